package skychain

import (
	"encoding/binary"
	"fmt"

	"github.com/gagliardetto/solana-go"

	"skyagent/internal/geofence"
)

const (
	createLogTag    = "\x49\xfa\x27\x03\x0e\x6d\x25\xf2"
	createZoneTag   = "\x32\xf4\xa9\x12\x99\xc3\x4a\xc2"
	deleteZoneTag   = "\x75\xbf\xf5\x82\xf7\x0c\x6e\xe1"
	setAuthorityTag = "\x85\xfa\x25\x15\x6e\xa3\x1a\x79"
)

// CreateLog builds create_drone_log.
func (p Program) CreateLog(owner solana.PublicKey, log Log) (solana.Instruction, error) {
	address, err := p.LogAddress(log.Serial, owner, log.TimeUnix)
	if err != nil {
		return nil, err
	}
	data := appendString([]byte(createLogTag), log.Serial)
	data = appendFloats(binary.LittleEndian.AppendUint64(data, log.TimeUnix), log.Lat, log.Lng)
	return p.instruction(data, solana.Meta(address).WRITE(), payer(owner), system()), nil
}

// CreateZone builds create_no_fly_zone, which also edits a zone in place.
func (p Program) CreateZone(authority solana.PublicKey, zone geofence.Zone) (solana.Instruction, error) {
	if len(zone.Ring) > MaxVertices || len(zone.Holes) > 0 {
		return nil, fmt.Errorf("zone %q must be one ring of at most %d vertices", zone.ID, MaxVertices)
	}
	address, err := p.ZoneAddress(zone.ID)
	if err != nil {
		return nil, err
	}
	record, err := p.AuthorityAddress()
	if err != nil {
		return nil, err
	}
	data := binary.LittleEndian.AppendUint64(appendString([]byte(createZoneTag), zone.ID), zone.ZoneID)
	data = binary.LittleEndian.AppendUint32(data, uint32(len(zone.Ring)))
	for _, vertex := range zone.Ring {
		data = appendFloats(data, vertex.Lat, vertex.Lng)
	}
	return p.instruction(data, solana.Meta(address).WRITE(), solana.Meta(record), payer(authority), system()), nil
}

// DeleteZone builds delete_no_fly_zone. The rent goes back to the owner, who
// must therefore also pay the fee: that is what makes the account writable.
func (p Program) DeleteZone(owner solana.PublicKey, polygonID string) (solana.Instruction, error) {
	address, err := p.ZoneAddress(polygonID)
	if err != nil {
		return nil, err
	}
	data := appendString([]byte(deleteZoneTag), polygonID)
	return p.instruction(data, solana.Meta(address).WRITE(), solana.Meta(owner).SIGNER()), nil
}

// SetAuthority builds set_authority.
func (p Program) SetAuthority(admin, newAuthority solana.PublicKey) (solana.Instruction, error) {
	record, err := p.AuthorityAddress()
	if err != nil {
		return nil, err
	}
	data := append([]byte(setAuthorityTag), newAuthority[:]...)
	return p.instruction(data, solana.Meta(record).WRITE(), payer(admin), system()), nil
}

func (p Program) instruction(data []byte, accounts ...*solana.AccountMeta) solana.Instruction {
	return solana.NewInstruction(p.ID, accounts, data)
}

func payer(key solana.PublicKey) *solana.AccountMeta { return solana.Meta(key).WRITE().SIGNER() }
func system() *solana.AccountMeta                    { return solana.Meta(solana.SystemProgramID) }
