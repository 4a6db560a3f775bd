package audit

import (
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"skyagent/internal/files/flightlog"
	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/logger"
	"skyagent/internal/logger/upload"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/clock"
	"skyagent/internal/record"
	"skyagent/internal/sim/testenv"
	"skyagent/internal/status/health"
	"skyagent/internal/vehicle"
)

// recordsOf runs a recording through the guard and the logger, as the daemon would.
func recordsOf(t *testing.T, name string, index *geofence.Index) (records []*record.Record) {
	t.Helper()
	log, err := os.Open(testenv.Shared(t, "data/"+name))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	dir, stop := t.TempDir(), make(chan struct{})
	l := logger.New(logger.Options{
		Dir: dir, OnBoard: true, Offline: true, MaxBytes: 64 << 20,
		Options: upload.Options{Serial: "SKY-001", FlushInterval: time.Minute, Clock: clock.New(clock.System{}), Health: &health.Board{}},
	})
	var running sync.WaitGroup
	running.Go(func() { l.Run(t.Context(), key, stop) })
	tracker, g := vehicle.NewTrackerWithID(0), guard.New(guard.Settings{WarnDistanceM: 20})
	_, err = flightlog.Read(log, func(now time.Time, f *wire.Frame) error {
		if tracker.Handle(now, f); f.MessageID == wire.IDGlobalPositionInt || f.MessageID == wire.IDHeartbeat {
			state := tracker.State(now)
			out := g.Step(guard.Input{Now: now, UTC: state.Fix.UTC, Vehicle: state, Zones: guard.Zones{Index: index, Synced: true}})
			l.Observe(now, state, &out, logger.ZoneSet{Digest: record.Hash{1}})
		}
		return nil
	})
	close(stop)
	if running.Wait(); err != nil {
		t.Fatal(err)
	}
	if err := logger.ReadLogbook(dir, func(book logger.Logbook) error {
		flights, err := book.Flights()
		for _, flight := range flights {
			if flight, err = book.Flight(flight.ID); err != nil {
				break
			}
			records = append(records, record.VerifyFile(flight.Record))
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	return records
}

// The guard sees every fix and the audit one a second, by other code. With the same zones they must agree.
func TestRealFlightsAuditAsTheGuardJudgedThem(t *testing.T) {
	for _, name := range []string{"tlogs/copter_real_v1_canberra.tlog", "tlogs/quadplane_sitl_v1_canberra.tlog", "firmware/copter-rc-failsafe-rtl-across.tlog"} {
		longest := slices.MaxFunc(recordsOf(t, name, nil), func(a, b *record.Record) int { return a.Summary().Points - b.Summary().Points })
		var zones []geofence.Zone
		positions := longest.Track().Positions
		for i, id := range []string{"A", "B", "C"} {
			p := positions[(i+1)*len(positions)/4]
			at := func(north, east float64) geofence.Point {
				return geofence.Offset(geofence.Point{Lat: p.Lat, Lng: p.Lng}, north, east)
			}
			zones = append(zones, geofence.Zone{ID: id, Ring: []geofence.Point{at(-15, -15), at(-15, 15), at(15, 15), at(15, -15)}})
		}
		index, err := geofence.NewIndex(slices.Values(zones))
		if err != nil {
			t.Fatal(err)
		}
		found := 0
		for _, r := range recordsOf(t, name, index) {
			report, figures := judged(t, r, nil, zones...), r.Figures()
			found += min(len(report.Breaches), len(figures.Breaches))
			if t.Logf("%s: %d breaches by the drone, %d afresh", name, len(figures.Breaches), len(report.Breaches)); len(report.Differences) > 0 {
				t.Errorf("%s: %+v\nthe drone had %+v", name, report.Differences, figures.Breaches)
			}
			for _, doubt := range figures.Doubts {
				if doubt.Kind != record.DoubtUnknown && doubt.Kind != record.DoubtCutShort && doubt.Kind != record.DoubtUndated {
					t.Errorf("%s: an honest record draws the doubt %+v", name, doubt)
				}
			}
		}
		if found < len(zones) {
			t.Errorf("%s: only %d breaches", name, found)
		}
	}
}
