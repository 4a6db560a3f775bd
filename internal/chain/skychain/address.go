// Package skychain binds the SkyChain program: its addresses, account layouts,
// instructions and errors. It does no I/O.
package skychain

import (
	"encoding/binary"
	"fmt"

	"github.com/gagliardetto/solana-go"
)

// MaxSeedBytes bounds a serial and a polygon_id, because both are address seeds.
const MaxSeedBytes = solana.MaxSeedLength

// Program is one deployment of SkyChain.
type Program struct {
	ID solana.PublicKey
}

// AuthorityAddress is where the program stores who may publish zones.
func (p Program) AuthorityAddress() (solana.PublicKey, error) {
	return p.derive([]byte("authority"))
}

// ZoneAddress is where the polygon with this polygon_id lives.
func (p Program) ZoneAddress(polygonID string) (solana.PublicKey, error) {
	if err := checkSeed("polygon_id", polygonID); err != nil {
		return solana.PublicKey{}, err
	}
	return p.derive([]byte("no_fly_zone"), []byte(polygonID))
}

// LogAddress is where owner's log for this serial and second lives. The time is
// big-endian here, though little-endian everywhere else.
func (p Program) LogAddress(serial string, owner solana.PublicKey, timeUnix uint64) (solana.PublicKey, error) {
	if err := checkSeed("serial", serial); err != nil {
		return solana.PublicKey{}, err
	}
	return p.derive([]byte("drone_log"), []byte(serial), owner[:], binary.BigEndian.AppendUint64(nil, timeUnix))
}

func (p Program) derive(seeds ...[]byte) (solana.PublicKey, error) {
	address, _, err := solana.FindProgramAddress(seeds, p.ID)
	return address, err
}

func checkSeed(what, value string) error {
	if len(value) > MaxSeedBytes {
		return fmt.Errorf("%s %q is %d bytes, but an address seed holds at most %d: shorten it", what, value, len(value), MaxSeedBytes)
	}
	return nil
}
