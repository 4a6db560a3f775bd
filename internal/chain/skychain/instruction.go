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

// CreateZone builds one create_no_fly_zone, which also edits a zone in place. It leaves the rules' bytes as they are.
func (p Program) CreateZone(authority solana.PublicKey, zone geofence.Zone) (solana.Instruction, error) {
	address, err := p.ZoneAddress(zone.ID)
	if err != nil {
		return nil, err
	}
	record, err := p.AuthorityAddress()
	if err != nil {
		return nil, err
	}
	data := appendRing(binary.LittleEndian.AppendUint64(appendString([]byte(createZoneTag), zone.ID), zone.ZoneID), zone.Ring)
	return p.instruction(data, solana.Meta(address).WRITE(), solana.Meta(record), payer(authority), system()), nil
}

// WriteZone builds what gives a zone its ring and its rules. That is a pair of instructions if it has
// rules, or with blank, which removes old ones. A pair must go in one transaction.
func (p Program) WriteZone(authority solana.PublicKey, zone geofence.Zone, blank bool) (instructions []solana.Instruction, err error) {
	if len(zone.Ring) == 0 || len(zone.Ring) > MaxVertices || len(zone.Holes) > 0 {
		return nil, fmt.Errorf("zone %q must be one ring of at most %d vertices", zone.ID, MaxVertices)
	}
	for _, ring := range Rings(zone, blank) {
		instruction, err := p.CreateZone(authority, geofence.Zone{ID: zone.ID, ZoneID: zone.ZoneID, Ring: ring})
		if err != nil {
			return nil, err
		}
		instructions = append(instructions, instruction)
	}
	return instructions, nil
}

// Rings are those of WriteZone's instructions.
func Rings(zone geofence.Zone, blank bool) [][]geofence.Point {
	if zone.Rules.Equal(nil) && !blank {
		return [][]geofence.Point{zone.Ring}
	}
	return [][]geofence.Point{carrier(zone), zone.Ring}
}

func appendRing(b []byte, ring []geofence.Point) []byte {
	b = binary.LittleEndian.AppendUint32(b, uint32(len(ring)))
	for _, vertex := range ring {
		b = appendFloats(b, vertex.Lat, vertex.Lng)
	}
	return b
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
