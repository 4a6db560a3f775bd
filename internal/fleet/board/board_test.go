package board

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/chain/skychain"
	"skyagent/internal/chain/solana"
	"skyagent/internal/config"
	"skyagent/internal/fleet"
	"skyagent/internal/guard"
	"skyagent/internal/record"
	"skyagent/internal/report"
	"skyagent/internal/sim/ledger"
	"skyagent/internal/sim/rig"
)

// operator runs boards against a ledger on synctest's clock.
type operator struct {
	*testing.T
	chain  *ledger.Ledger
	node   http.Handler
	cache  string
	routes http.Handler
}

func asOperator(t *testing.T, test func(*operator)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		chain := ledger.New(ledger.Options{SlotTime: 400 * time.Millisecond})
		test(&operator{T: t, chain: chain, node: chain, cache: t.TempDir()})
	})
}

func (o *operator) board(aircraft ...*rig.Aircraft) *Board {
	client, err := solana.New(solana.Options{URLs: []string{"http://rpc.test/?key=endpoint-secret"}, Transport: ledger.HandlerTransport(o.node)})
	if err != nil {
		o.Fatal(err)
	}
	reader := &fleet.Reader{Client: client, Program: skychain.Program{ID: config.Default("").Chain.ProgramID}, CacheDir: o.cache}
	for _, a := range aircraft {
		reader.Roster = append(reader.Roster, fleet.Member{Serial: a.Serial, Owner: a.Owner()})
	}
	return New(Options{Reader: reader})
}

func (o *operator) serve(aircraft ...*rig.Aircraft) (stop func()) {
	b := o.board(aircraft...)
	o.routes = b.Routes()
	ctx, cancel := context.WithCancel(o.Context())
	var running sync.WaitGroup
	running.Go(func() { b.Run(ctx) })
	stop = func() { cancel(); running.Wait() }
	o.Cleanup(stop)
	return stop
}

func (o *operator) request(method, path string) *httptest.ResponseRecorder {
	answer := httptest.NewRecorder()
	o.routes.ServeHTTP(answer, httptest.NewRequest(method, path, nil))
	return answer
}

func get[T any](o *operator, path string) (value T) {
	o.Helper()
	answer := o.request(http.MethodGet, path)
	if err := json.Unmarshal(answer.Body.Bytes(), &value); err != nil || answer.Code != http.StatusOK {
		o.Fatalf("%s: %d %s", path, answer.Code, answer.Body)
	}
	return value
}

func (o *operator) await(what string, holds func(Progress) bool) (p Progress) {
	o.Helper()
	for range 3600 {
		if p = get[Progress](o, "/v1/progress"); holds(p) {
			return p
		}
		time.Sleep(time.Second)
	}
	o.Fatalf("never saw %s: %+v", what, p)
	return p
}

func isRead(p Progress) bool { return p.AgeS != nil && p.Zones.Synced }

func (o *operator) requests() (all int) {
	for _, n := range o.chain.Requests() {
		all += n
	}
	return all
}

func TestTheBoardOutlastsItsEndpoint(t *testing.T) {
	asOperator(t, func(o *operator) {
		a := rig.NewFleet(o.chain, 1, rig.Sortie{})[0]
		o.chain.SetOffline(true)
		o.serve(a)
		p := o.await("the reason", func(p Progress) bool { return p.Error != "" && len(p.Zones.Problems) > 0 })
		row := get[fleet.Status](o, "/v1/status").Drones[0]
		if p.AgeS != nil || row.Flights != nil || row.Breaches != nil || !row.Has(NotRead) || get[Map](o, "/v1/map").ZonesKnown {
			o.Errorf("before any reading: %+v, %+v", p, row)
		}
		if code := o.request(http.MethodGet, "/v1/logbook.csv").Code; code != http.StatusServiceUnavailable {
			o.Errorf("a logbook of nothing read: HTTP %d", code)
		}

		o.chain.SetOffline(false)
		o.await("a reading", isRead)
		before := o.request(http.MethodGet, "/v1/status").Body.String()
		o.chain.SetOffline(true)
		time.Sleep(leastPause + 5*time.Second)
		if p = get[Progress](o, "/v1/progress"); p.Error == "" || strings.Contains(fmt.Sprint(p), "endpoint-secret") {
			o.Errorf("soon after the endpoint failed: %+v", p)
		}
		time.Sleep(10 * time.Minute)
		if after := o.request(http.MethodGet, "/v1/status").Body.String(); after != before || *get[Progress](o, "/v1/progress").AgeS < 600 {
			o.Errorf("the last reading was not kept with its age:\n%s\n%s", before, after)
		}

		o.chain.SetOffline(false)
		a.Publish(a.Fly(rig.Sortie{Breaches: []string{"Stadium"}})...)
		time.Sleep(2 * time.Minute)
		row, after := get[fleet.Status](o, "/v1/status").Drones[0], get[Progress](o, "/v1/progress")
		if *row.Flights != 2 || *row.Breaches != 1 || after.Error != "" || len(after.Zones.Problems) > 0 || after.MapRevision == p.MapRevision || after.StatusRevision == p.StatusRevision {
			o.Errorf("after the outage: %+v, %+v", row, after)
		}
	})
}

func TestAnEndpointThatTellsOnlyItsSlotReplacesNoReading(t *testing.T) {
	asOperator(t, func(o *operator) {
		failAt := time.Now().Add(time.Minute)
		o.node = ledger.Faulty(o.chain, func(method string) (fault ledger.Fault) {
			if time.Now().After(failAt) && (method == "getMultipleAccounts" || method == "getBalance" || method == "getSignaturesForAddress") {
				return ledger.RPCError(-32603, "out of credits", nil)
			}
			return fault
		})
		o.serve(rig.NewFleet(o.chain, 2, rig.Sortie{})...)
		p := o.await("the failure", func(p Progress) bool { return p.Error != "" })
		if row := get[fleet.Status](o, "/v1/status").Drones[1]; !strings.Contains(p.Error, "out of credits") || row.Lamports == nil || len(row.Problems) > 0 {
			o.Errorf("%+v, %+v", p, row)
		}
	})
}

func TestAReadingThatStandsStillIsNamedAndAged(t *testing.T) {
	asOperator(t, func(o *operator) {
		o.node = o.chain.Endpoint(ledger.Public)
		o.serve(rig.NewFleet(o.chain, 20)...)
		o.await("the middle", func(p Progress) bool { return p.Reading != nil && p.Reading.Done > 5 })
		o.chain.SetOffline(true)
		time.Sleep(45 * time.Second)
		if p := get[Progress](o, "/v1/progress"); p.Reading.WaitedS < 40 {
			o.Errorf("a stall is not told: %+v", p.Reading)
		}
		o.chain.SetOffline(false)
		if p := o.await("a reading", isRead); *p.AgeS < 45 || p.Error != "" {
			o.Errorf("the first rows were read before the outage, yet all is %d s old: %+v", *p.AgeS, p)
		}
	})
}

// The race detector is half of this test.
func TestRoutesAnswerWhileReadingsChange(t *testing.T) {
	asOperator(t, func(o *operator) {
		a := rig.NewFleet(o.chain, 1, rig.Sortie{})[0]
		var asking sync.WaitGroup
		var flightPath atomic.Pointer[string]
		o.node = ledger.Faulty(o.chain, func(string) (none ledger.Fault) {
			if path := flightPath.Load(); path != nil {
				asking.Go(func() {
					for _, path := range []string{"/v1/status", "/v1/progress", "/v1/map", "/v1/extent", "/v1/flights", "/v1/logbook.csv", *path + "record", *path + "report"} {
						if code := o.request(http.MethodGet, path).Code; code != http.StatusOK {
							o.Errorf("%s: HTTP %d", path, code)
						}
					}
				})
			}
			return none
		})
		stop := o.serve(a)
		o.await("a reading", isRead)
		flightPath.Store(new(fmt.Sprintf("/v1/flights/%s/%s/", a.Owner(), get[struct{ Flights []struct{ Key string } }](o, "/v1/flights").Flights[0].Key)))
		o.putZones(2)
		a.Publish(a.Fly(rig.Sortie{})...)
		o.await("the news", func(p Progress) bool { return p.Zones.Count == 2 && get[Map](o, "/v1/map").Flights == 2 })
		stop()
		synctest.Wait()
		asking.Wait()
	})
}

func TestAStatusThatComesBackHasANewRevision(t *testing.T) {
	asOperator(t, func(o *operator) {
		b := o.board(rig.NewAircraft(o.chain, "A"))
		var revisions []string
		for _, state := range []guard.Level{guard.Breach, guard.Clear, guard.Breach, guard.Breach} {
			b.publish(func() { b.live[0] = &fleet.Live{Contact: fleet.Answered, State: state} })
			revisions = append(revisions, b.progress().StatusRevision)
		}
		// A page that saw the first revision may have fetched the second status.
		if revisions[2] == revisions[0] || revisions[3] != revisions[2] {
			o.Error(revisions)
		}
	})
}

func TestAPublicEndpointBearsTwoHundredDrones(t *testing.T) {
	asOperator(t, func(o *operator) {
		o.node = o.chain.Endpoint(ledger.Public)
		o.serve(rig.NewFleet(o.chain, 200)...)
		o.await("progress", func(p Progress) bool { return p.Reading != nil && p.Reading.Done > 50 && p.AgeS == nil })
		o.await("a reading", isRead)
		before := o.requests()
		const watched = 20 * time.Minute
		time.Sleep(watched)
		p, rate := get[Progress](o, "/v1/progress"), float64(o.requests()-before)/watched.Seconds()
		if o.Logf("%.2f requests a second", rate); rate > 1 || p.Error != "" || *p.AgeS > 900 {
			o.Errorf("%+v, %d s old", p, *p.AgeS)
		}
	})
}

func (o *operator) putZones(n int) {
	for i := range n {
		o.chain.PutZone(fmt.Sprint("Zone ", i), uint64(i), rig.Box(float64(300*i), float64(300*i+200)))
	}
}

func TestASecondStartScansNothing(t *testing.T) {
	asOperator(t, func(o *operator) {
		a, ownZones := rig.NewAircraft(o.chain, "A"), filepath.Join(o.cache, cache.FileName)
		if err := os.WriteFile(ownZones, []byte("a drone's"), 0o600); err != nil {
			o.Fatal(err)
		}
		o.putZones(50)
		stop := o.serve(a)
		o.await("the zones", isRead)
		stop()
		scans := o.chain.Requests()["getProgramAccounts"]
		o.chain.PutZone("New", 99, rig.Box(-500, -300))
		o.serve(a)
		o.await("the new zone", func(p Progress) bool { return p.Zones.Count == 51 })
		kept, _ := os.ReadFile(ownZones)
		if again := o.chain.Requests()["getProgramAccounts"] - scans; scans == 0 || again != 0 || string(kept) != "a drone's" {
			o.Errorf("%d scans, then %d; the folder's own zones.db holds %.20q", scans, again, kept)
		}
	})
}

func TestARefusedScanIsNotAnOpenSky(t *testing.T) {
	asOperator(t, func(o *operator) {
		o.putZones(3)
		o.node = o.chain.Endpoint(ledger.Profile{NoScans: true})
		o.serve(rig.NewFleet(o.chain, 1, rig.Sortie{})...)
		p := o.await("the refusal", func(p Progress) bool { return p.AgeS != nil && len(p.Zones.Problems) > 0 })
		if m := get[Map](o, "/v1/map"); p.Zones.Synced || m.ZonesKnown || m.Flights != 1 {
			o.Errorf("%+v, %+v", p, m)
		}
	})
}

func TestEachFlightCanBeTakenAway(t *testing.T) {
	asOperator(t, func(o *operator) {
		o.putZones(1)
		aircraft := rig.NewFleet(o.chain, 2, rig.Sortie{})
		a := aircraft[0]
		sealed := a.Fly(rig.Sortie{Breaches: []string{"=Zone 0"}})
		a.Publish(sealed...)
		o.serve(aircraft...)
		o.await("a reading", isRead)
		before := o.requests()

		listed := get[struct{ Flights []struct{ Key string } }](o, "/v1/flights?serial=SKY-001&owner="+a.Owner().String()).Flights
		path, want := fmt.Sprintf("/v1/flights/%s/%s/", a.Owner(), listed[0].Key), record.File(a.Owner(), sealed)
		page := o.request(http.MethodGet, path+"report").Body.Bytes()
		inReport, _ := report.Extract(page)
		if got := o.request(http.MethodGet, path+"record").Body.Bytes(); len(listed) != 2 || !bytes.Equal(got, want) || !bytes.Equal(inReport, want) || !bytes.Contains(page, []byte(`"Zone 0"`)) {
			o.Errorf("the newest of %d flights is not as flown, or its report lacks the zone", len(listed))
		}
		if m := get[Map](o, "/v1/map?box=45.49,-73.51,45.51,-73.48&flight="+listed[0].Key); m.Flights != 1 || len(m.Track) != 3 || !m.Track[1].Breach || len(m.Breaches) != 1 || len(m.Zones) != 1 {
			o.Errorf("its map: %+v", m)
		}
		for path, rows := range map[string]int{"/v1/logbook.csv": 4, "/v1/logbook.csv?to=1999-01-01": 1} {
			if text := o.request(http.MethodGet, path).Body.String(); strings.Count(text, "\n") != rows || strings.Contains(text, ",=Zone") {
				o.Errorf("%s:\n%s", path, text)
			}
		}
		for request, code := range map[string]int{
			"GET /v1/flights/" + aircraft[1].Owner().String() + "/" + listed[0].Key + "/record": 404, "GET /v1/logbook.csv?from=May": 400,
			"GET /v1/map?pixels=0": 400, "GET /v1/map?box=1,2,3": 400, "GET /v1/map?box=NaN,0,1,1": 400, "GET /v1/map?box=2,0,1,1": 400,
			"POST /v1/status": 405, "POST /v1/zones/sync": 404, "DELETE " + path + "record": 405,
		} {
			method, path, _ := strings.Cut(request, " ")
			if got := o.request(method, path).Code; got != code {
				o.Errorf("%s: HTTP %d, want %d", request, got, code)
			}
		}
		if asked := o.requests() - before; asked > 0 {
			o.Errorf("serving made %d requests of the chain", asked)
		}
	})
}
