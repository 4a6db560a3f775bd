// Package inspect decodes one SkyChain account for a person. It sends no transaction.
package inspect

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/geofence"
)

// Report is all that can be said of one address.
type Report struct {
	Address  solana.PublicKey  `json:"address"`
	Cluster  string            `json:"cluster"`
	Slot     uint64            `json:"slot"`
	Kind     string            `json:"kind"` // zone, old_circle, log, authority, unknown, foreign or absent
	Valid    bool              `json:"valid"`
	OwnedBy  *solana.PublicKey `json:"owned_by,omitempty"`
	Lamports uint64            `json:"lamports,string"`

	Zone      *inspectedZone    `json:"zone,omitempty"`
	Circle    *inspectedCircle  `json:"circle,omitempty"`
	Log       *inspectedLog     `json:"log,omitempty"`
	Authority *solana.PublicKey `json:"authority,omitempty"`

	AddressMatches *bool  `json:"address_matches"` // nil when it cannot be told
	Enforced       *bool  `json:"enforced,omitempty"`
	Reason         string `json:"reason,omitempty"`
	Offset         *int   `json:"offset,omitempty"`
	DataHex        string `json:"data_hex,omitempty"`

	program  skychain.Program
	logOwner *solana.PublicKey
	Data     []byte `json:"-"`
}

type inspectedZone struct {
	PolygonID string           `json:"polygon_id"`
	ZoneID    uint64           `json:"zone_id,string"`
	Owner     solana.PublicKey `json:"owner"`
	Ring      [][2]chainFloat  `json:"ring"` // latitude, longitude

	Rules      *geofence.Rules `json:"rules,omitempty"`
	StaleRules bool            `json:"stale_rules,omitempty"`
}

type inspectedCircle struct {
	ZoneID  uint64           `json:"zone_id,string"`
	Lat     chainFloat       `json:"lat"`
	Lng     chainFloat       `json:"lng"`
	RadiusM uint32           `json:"radius_m"`
	Owner   solana.PublicKey `json:"owner"`
}

type inspectedLog struct {
	Serial   string     `json:"serial"`
	TimeUnix uint64     `json:"time_unix,string"`
	Time     string     `json:"time,omitempty"`
	Lat      chainFloat `json:"lat"`
	Lng      chainFloat `json:"lng"`
}

// chainFloat is any 64 bits. JSON has no NaN or infinity, so those become strings.
type chainFloat float64

func (f chainFloat) MarshalJSON() ([]byte, error) {
	if v := float64(f); math.IsNaN(v) || math.IsInf(v, 0) {
		return json.Marshal(fmt.Sprint(v))
	}
	return json.Marshal(float64(f))
}

// Account reads an address. logOwner, if given, is who must have written a log.
func Account(ctx context.Context, client *solana.Client, cluster string, program skychain.Program, address solana.PublicKey, logOwner *solana.PublicKey) (*Report, error) {
	accounts, slot, err := client.Accounts(ctx, 0, address)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", address, err)
	}
	r := &Report{Address: address, Cluster: cluster, Slot: slot, program: program, logOwner: logOwner}
	r.describe(accounts[0])
	return r, nil
}

func (r *Report) describe(account *solana.Account) {
	if account == nil {
		r.Kind, r.Reason = "absent", fmt.Sprintf("no finalized account has this address on %s", r.Cluster)
		return
	}
	r.OwnedBy, r.Lamports, r.Data = &account.Owner, account.Lamports, account.Data
	if account.Owner != r.program.ID {
		r.Kind, r.Reason = "foreign", fmt.Sprintf("not a SkyChain account: another program owns it, and SkyChain's is taken to be %s", r.program.ID)
		if r.Address == r.program.ID {
			r.Reason = "this is the SkyChain program itself, not one of its accounts"
		}
		return
	}
	err := r.decode()
	if r.Valid = err == nil; r.Valid {
		return
	}
	r.Reason = err.Error()
	if layout, ok := errors.AsType[*skychain.LayoutError](err); ok {
		r.Offset, r.DataHex = &layout.Offset, hex.EncodeToString(r.Data)
	}
}

func (r *Report) decode() error {
	switch {
	case skychain.IsZone(r.Data):
		err := r.decodeZone()
		r.Enforced = new(err == nil)
		return err
	case bytes.HasPrefix(r.Data, skychain.LogDiscriminator):
		return r.decodeLog()
	case bytes.HasPrefix(r.Data, skychain.AuthorityDiscriminator):
		r.Kind = "authority"
		wallet, err := skychain.DecodeAuthority(r.Data)
		if err == nil {
			r.Authority = &wallet
			r.compare(r.program.AuthorityAddress())
		}
		return err
	}
	r.Kind = "unknown"
	return &skychain.LayoutError{Err: errors.New("not the discriminator of a NoFlyZone, DroneLogs or Authority account")}
}

func (r *Report) compare(derived solana.PublicKey, err error) {
	r.AddressMatches = new(err == nil && derived == r.Address)
}

// decodeZone fails exactly when the cache would set the account aside.
func (r *Report) decodeZone() error {
	r.Kind = "zone"
	var zone skychain.Zone
	used, err := skychain.DecodeZone(r.Data, &zone)
	if errors.Is(err, skychain.ErrOldCircle) {
		r.decodeCircle()
		return fmt.Errorf("%w; the authority must publish it again as a polygon", err)
	}
	if err != nil {
		return err
	}
	r.Zone = &inspectedZone{zone.ID, zone.ZoneID, zone.Owner, [][2]chainFloat{}, zone.Rules, zone.StaleRules}
	for _, p := range zone.Ring {
		r.Zone.Ring = append(r.Zone.Ring, [2]chainFloat{chainFloat(p.Lat), chainFloat(p.Lng)})
	}
	r.compare(r.program.ZoneAddress(zone.ID))
	if err := geofence.NewBuilder(1, 0).Add(zone.Zone); err != nil {
		const countBytes, vertexBytes = 4, 16
		return &skychain.LayoutError{Offset: used - vertexBytes*len(zone.Ring) - countBytes, Err: fmt.Errorf("the polygon is unusable: %w", err)}
	}
	return nil
}

func (r *Report) decodeCircle() {
	word := func(at int) uint64 { return binary.LittleEndian.Uint64(r.Data[at:]) }
	r.Kind = "old_circle"
	r.Circle = &inspectedCircle{
		ZoneID: word(8), Lat: chainFloat(math.Float64frombits(word(16))), Lng: chainFloat(math.Float64frombits(word(24))),
		RadiusM: binary.LittleEndian.Uint32(r.Data[32:]), Owner: solana.PublicKey(r.Data[36:]),
	}
	// A circle's seed was its zone_id, where a polygon's is its polygon_id.
	r.compare(r.program.ZoneAddress(string(r.Data[8:16])))
}

func (r *Report) decodeLog() error {
	r.Kind = "log"
	log, err := skychain.DecodeLog(r.Data)
	if err != nil {
		return err
	}
	r.Log = &inspectedLog{Serial: log.Serial, TimeUnix: log.TimeUnix, Lat: chainFloat(log.Lat), Lng: chainFloat(log.Lng)}
	if log.TimeUnix <= skychain.LastDatedSecond {
		r.Log.Time = time.Unix(int64(log.TimeUnix), 0).UTC().Format(time.RFC3339)
	}
	if r.logOwner != nil {
		if r.compare(r.program.LogAddress(log.Serial, *r.logOwner, log.TimeUnix)); !*r.AddressMatches {
			return fmt.Errorf("the address does not show that %s wrote this log", r.logOwner)
		}
	}
	return nil
}
