package rig

import (
	"crypto/rand"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	sdk "github.com/gagliardetto/solana-go"
	computebudget "github.com/gagliardetto/solana-go/programs/compute-budget"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/geofence"
	"skyagent/internal/record"
	"skyagent/internal/sim/ledger"
)

// Aircraft puts flights on a ledger with no daemon and no waiting. A copy of the struct is a cloned card.
type Aircraft struct {
	Ledger *ledger.Ledger
	Serial string
	Key    solana.PrivateKey
	URL    string // for the roster

	Home geofence.Point // where its next flight starts
	Next time.Time      // and when; zero for an undated one. Each flight moves it to an hour after its end
	Head record.Hash    // of its last segment
	// Accounts is how many DroneLogs accounts go with each memo: 1 is the agent's default.
	Accounts int
}

// Sortie describes a flight. The zero value lasts two minutes and enters no zone.
type Sortie struct {
	Minutes  int      // a segment each
	Breaches []string // the zone entered in each of the first minutes, for 10 s
	Events   []record.Event
	CutShort bool
}

// NewAircraft has a new key with 1 SOL. It first flies 30 days ago, from Home.
func NewAircraft(chain *ledger.Ledger, serial string) *Aircraft {
	a := &Aircraft{Ledger: chain, Serial: serial, Key: sdk.NewWallet().PrivateKey, Home: Home, Next: time.Now().UTC().AddDate(0, 0, -30).Truncate(time.Hour)}
	chain.Fund(a.Owner(), solana.LamportsPerSOL)
	return a
}

// NewFleet makes SKY-001 and so on, 500 m apart, and publishes the sorties for each.
func NewFleet(chain *ledger.Ledger, drones int, sorties ...Sortie) (fleet []*Aircraft) {
	for i := range drones {
		a := NewAircraft(chain, fmt.Sprintf("SKY-%03d", i+1))
		a.Home = geofence.Offset(Home, float64(i/15*500), float64(i%15*500))
		for _, sortie := range sorties {
			a.Publish(a.Fly(sortie)...)
		}
		fleet = append(fleet, a)
	}
	return fleet
}

// Owner is its address.
func (a *Aircraft) Owner() solana.PublicKey { return a.Key.PublicKey() }

// Fly seals a flight's segments, with a point each second round a circle, and publishes none.
func (a *Aircraft) Fly(sortie Sortie) (sealed [][]byte) {
	minutes := sortie.Minutes
	if minutes == 0 {
		minutes = max(2, len(sortie.Breaches))
	}
	segment := record.Segment{Serial: a.Serial}
	rand.Read(segment.Flight[:])
	for minute := range minutes {
		segment.Index, segment.Previous, segment.Last = uint64(minute), a.Head, minute == minutes-1
		segment.Entries, segment.CutShort = a.entries(sortie, minute), segment.Last && sortie.CutShort
		if segment.Last && !segment.CutShort {
			segment.Entries = append(segment.Entries, record.Event{At: int64(minutes) * 60_000, Kind: record.KindDisarm})
		}
		rand.Read(segment.Salt[:])
		sealed = append(sealed, record.Seal(segment.Body(), a.Key))
		a.Head = record.HashOf(sealed[minute])
	}
	if !a.Next.IsZero() {
		a.Next = a.Next.Add(time.Duration(minutes)*time.Minute + time.Hour)
	}
	return sealed
}

func (a *Aircraft) entries(sortie Sortie, minute int) (entries []record.Entry) {
	if minute == 0 {
		entries = append(entries, record.Event{Kind: "clear"}, record.Zones{Slot: 1, Digest: record.Hash{1}})
		for _, event := range sortie.Events {
			entries = append(entries, event)
		}
	}
	if !a.Next.IsZero() {
		entries = append(entries, record.Date{UnixMS: a.Next.UnixMilli(), Source: record.FromGPS})
	}
	for second := minute * 60; second < (minute+1)*60; second++ {
		at, angle := int64(second)*1000, float64(second)/40
		p := geofence.Offset(a.Home, 200*math.Sin(angle), 200-200*math.Cos(angle))
		entries = append(entries, record.Point{
			At: at, LatE7: int64(math.Round(p.Lat * 1e7)), LngE7: int64(math.Round(p.Lng * 1e7)), HeightDM: 300, AltitudeDM: 800, SpeedDMS: 50, FixType: 3,
		})
		if minute < len(sortie.Breaches) && second%60 == 20 {
			entries = append(entries, record.Event{At: at, Kind: "breach", Zone: sortie.Breaches[minute]})
		} else if minute < len(sortie.Breaches) && second%60 == 30 {
			entries = append(entries, record.Event{At: at, Kind: "clear"})
		}
	}
	return entries
}

// Publish lands each segment whole, in a transaction of its own.
func (a *Aircraft) Publish(sealed ...[]byte) { a.publish(record.TrackMemo, sealed) }

// PublishDigests lands only each segment's hash.
func (a *Aircraft) PublishDigests(sealed ...[]byte) { a.publish(record.DigestMemo, sealed) }

func (a *Aircraft) publish(memo func([]byte) string, sealed [][]byte) {
	program := skychain.Program{ID: config.Default("").Chain.ProgramID}
	for _, segment := range sealed {
		instructions := []solana.Instruction{computebudget.NewSetComputeUnitLimitInstruction(computebudget.MAX_COMPUTE_UNIT_LIMIT).Build(), solana.Memo(memo(segment))}
		for i := range a.Accounts {
			log := skychain.Log{Serial: a.Serial, TimeUnix: a.Ledger.Slot()*100 + uint64(i), Lat: a.Home.Lat, Lng: a.Home.Lng}
			instruction, err := program.CreateLog(a.Owner(), log)
			if err != nil {
				panic(err)
			}
			instructions = append(instructions, instruction)
		}
		a.Ledger.Land(a.Key, instructions...)
	}
}

// WriteRoster lists the aircraft in a new file, and returns its path.
func WriteRoster(tb testing.TB, fleet ...*Aircraft) string {
	tb.Helper()
	rows := [][]string{{"serial", "owner", "url"}}
	for _, a := range fleet {
		rows = append(rows, []string{a.Serial, a.Owner().String(), a.URL})
	}
	file, err := os.Create(filepath.Join(tb.TempDir(), "roster.csv"))
	if err != nil {
		tb.Fatal(err)
	}
	defer file.Close()
	if err := csv.NewWriter(file).WriteAll(rows); err != nil {
		tb.Fatal(err)
	}
	return file.Name()
}
