package bench

import (
	"math"
	"net/http"
	"os"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/fleet"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
)

// readRoster is one run of `fleet status`, 100 ms from the endpoint.
func readRoster(t *testing.T, node http.Handler, cache string, roster []fleet.Member) (s *fleet.Status, requests map[string]int, longestSilence time.Duration) {
	requests = map[string]int{}
	counted := ledger.Faulty(node, func(method string) ledger.Fault {
		requests[method]++
		requests["all"]++
		_ = backoff.Sleep(t.Context(), 100*time.Millisecond)
		return ledger.None
	})
	client, err := solana.New(solana.Options{URLs: []string{"http://rpc.test"}, Transport: ledger.HandlerTransport(counted)})
	if err != nil {
		t.Fatal(err)
	}
	reader := &fleet.Reader{Client: client, Program: skychain.Program{ID: config.Default("").Chain.ProgramID}, Roster: roster, CacheDir: cache}
	shown := time.Now()
	if s, err = reader.Read(t.Context(), func(int, int) { longestSilence, shown = max(longestSilence, time.Since(shown)), time.Now() }); err != nil {
		t.Fatal(err)
	}
	return s, requests, longestSilence
}

func TestRosterOfTwoHundred(t *testing.T) {
	notUnderRace(t)
	readTwoHundred(t, 1, ledger.Public)
}

func TestRosterOfTwoHundredWithLongFlights(t *testing.T) {
	longRun(t)
	readTwoHundred(t, 20, slices.DeleteFunc(slices.Clone(ledger.Profiles), func(p ledger.Profile) bool { return p.Frozen })...)
}

func readTwoHundred(t *testing.T, minutes int, profiles ...ledger.Profile) {
	synctest.Test(t, func(t *testing.T) {
		chain, sorties := ledger.New(ledger.Options{SlotTime: 400 * time.Millisecond}), slices.Repeat([]rig.Sortie{{Minutes: minutes}}, 10)
		sorties[3].Breaches = []string{"Stadium"}
		var roster []fleet.Member
		for _, a := range rig.NewFleet(chain, 200, sorties...) {
			roster = append(roster, fleet.Member{Serial: a.Serial, Owner: a.Owner()})
		}
		time.Sleep(time.Minute)
		for _, profile := range profiles {
			node, cache := chain.Endpoint(profile), t.TempDir()
			for run := 1; run <= 2; run++ {
				started := time.Now()
				_, sentBefore := chain.Bytes()
				s, requests, silence := readRoster(t, node, cache, roster)
				_, sent := chain.Bytes()
				t.Logf("%s, run %d: %s, %.1f MB, at most %s between drones, %v", profile.Name, run, time.Since(started).Round(time.Second), float64(sent-sentBefore)/1e6, silence.Round(time.Second), requests)
				for _, d := range s.Drones {
					if d.Partial || *d.Flights != 10 || *d.Breaches != 1 || len(d.Problems) > 0 || d.RateAssumed {
						t.Fatalf("%+v", d)
					}
				}
				if run == 2 && requests["all"] > 2*len(roster) || silence > 30*time.Second {
					t.Errorf("run %d is too costly, or too silent", run)
				}
			}
		}
	})
}

// Whole agents fly here, and the reader is given nothing but the chain.
func TestRosterFindsACloneAndAWithheldFlight(t *testing.T) {
	notUnderRace(t)
	synctest.Test(t, func(t *testing.T) {
		chain := simChain(false)
		fly := func(d *simDrone, publish string, length time.Duration) {
			d.config.Log.Publish = publish
			d.start()
			defer d.stop()
			simWait(10 * time.Second)
			d.fly(length)
			simWait(25 * time.Second)
		}
		honest, cloned, withholding := newSimDrone(t, chain, "honest"), newSimDrone(t, chain, "cloned"), newSimDrone(t, chain, "withholding")
		fly(honest, "track", 11*time.Minute)

		fly(cloned, "track", 10*time.Second)
		twin, twinConfig := *cloned, *cloned.config
		twin.config, twinConfig.StateDir = &twinConfig, t.TempDir()
		if err := os.CopyFS(twinConfig.StateDir, os.DirFS(cloned.config.StateDir)); err != nil {
			t.Fatal(err)
		}
		fly(cloned, "track", 10*time.Second)
		fly(&twin, "track", 10*time.Second)

		for _, publish := range []string{"track", "off", "track"} {
			fly(withholding, publish, 10*time.Second)
		}
		var roster []fleet.Member
		for _, d := range []*simDrone{honest, cloned, withholding} {
			roster = append(roster, fleet.Member{Serial: d.config.Serial, Owner: d.owner})
		}
		s, _, _ := readRoster(t, chain.Endpoint(ledger.Public), "", roster)
		for i, want := range [][]fleet.Code{nil, {fleet.ClonedKey}, {fleet.MissingFlight}} {
			var codes []fleet.Code
			for _, p := range s.Drones[i].Problems {
				codes = append(codes, p.Code)
			}
			if !slices.Equal(codes, want) || *s.Drones[i].Flights != []int{1, 3, 2}[i] {
				t.Errorf("%+v", s.Drones[i])
			}
		}
		paid := float64(simFunds-chain.Balance(honest.owner)) * 60 / 11
		if d := s.Drones[0]; d.RateAssumed || math.Abs(float64(d.LamportsPerHour)/paid-1) > 0.1 {
			t.Errorf("it paid %.0f lamports an hour, and the reader says %d", paid, d.LamportsPerHour)
		}
	})
}
