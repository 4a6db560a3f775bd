package bench

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/logger"
	"skyagent/internal/logger/upload"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/clock"
	"skyagent/internal/vehicle"
)

const (
	fixPeriod     = 100 * time.Millisecond
	orbitFixes    = 3000
	settlingFixes = 100 // arming and the first verdict are events, which allocate
	orbitRadiusM  = 150.0
	orbitSpeedMS  = 10.0
)

// orbit is what an autopilot sends, fix by fix, as it flies round a point.
type orbit [][]byte

func recordOrbit(centre geofence.Point, radiusM float64) orbit {
	return recordFlight(centre, func(s float64) (place, velocity, target complex128) {
		way := cmplx.Rect(1, s*orbitSpeedMS/radiusM)
		return way * complex(radiusM, 0), way * orbitSpeedMS * 1i, 0
	})
}

// recordLegs flies to and fro between two targets that lie so far north + 1i * east of the centre, and as far the other way.
func recordLegs(centre geofence.Point, end complex128) orbit {
	return recordFlight(centre, func(s float64) (place, velocity, target complex128) {
		rate := orbitSpeedMS / cmplx.Abs(end)
		sin, cos := math.Sincos(s * rate)
		return end * complex(sin, 0), end * complex(rate*cos, 0), end * complex(math.Copysign(1, cos), 0)
	})
}

func recordFlight(centre geofence.Point, at func(seconds float64) (place, velocity, target complex128)) orbit {
	frames, header := make(orbit, orbitFixes), wire.Header{SystemID: 1, ComponentID: 1}
	for i := range frames {
		elapsed := time.Duration(i) * fixPeriod
		bootMs := 60_000 + uint32(elapsed.Milliseconds())
		messages := []wire.Message{
			wire.Heartbeat{Type: 2, Autopilot: 3, BaseMode: wire.ModeFlagArmed | 1, CustomMode: 3, SystemStatus: 4},
			wire.GPSRawInt{FixType: 3, Satellites: 14, HAccMM: 900},
			wire.SystemTime{UnixUsec: uint64(time.Unix(1_800_000_000, 0).Add(elapsed).UnixMicro()), BootMs: bootMs},
			wire.ExtendedSysState{LandedState: 2},
			wire.HomePosition{Lat: int32(centre.Lat * 1e7), Lon: int32(centre.Lng * 1e7)},
		}
		if elapsed%time.Second != 0 {
			messages = nil
		}
		place, velocity, target := at(elapsed.Seconds())
		if to := geofence.Offset(centre, real(target), imag(target)); target != 0 {
			messages = append(messages, wire.PositionTarget{Lat: int32(to.Lat * 1e7), Lon: int32(to.Lng * 1e7)})
		}
		p := geofence.Offset(centre, real(place), imag(place))
		for _, m := range append(messages, wire.GlobalPositionInt{
			BootMs: bootMs, Lat: int32(p.Lat * 1e7), Lon: int32(p.Lng * 1e7), AltMM: 150_000, RelativeAltMM: 50_000,
			VX: int16(100 * real(velocity)), VY: int16(100 * imag(velocity)),
		}) {
			frames[i] = wire.Append(frames[i], header, m)
		}
	}
	return frames
}

// orbitsNearZones pass 60 to 100 m from a zone: clear, but near enough that the
// guard has edges to measure.
func orbitsNearZones(tb testing.TB, zoneCount, n int) (index *geofence.Index, orbits []orbit) {
	zones := Zones(zoneCount)
	index = buildGeofence(tb, zones)
	for _, p := range Queries(zones, 1000*n) {
		if hit, ok := index.Nearest(p, orbitRadiusM+100, nil); ok && hit.DistanceM > orbitRadiusM+60 {
			if orbits = append(orbits, recordOrbit(p, orbitRadiusM)); len(orbits) == n {
				return index, orbits
			}
		}
	}
	tb.Fatalf("only %d places to fly", len(orbits))
	return nil, nil
}

// legsTowardsZones turn 52 to 62 m short of a zone, at which their velocity points.
func legsTowardsZones(tb testing.TB, zoneCount, n int) (index *geofence.Index, legs []orbit) {
	const halfM = 50 // so that the look-ahead reaches past the end
	zones := Zones(zoneCount)
	index = buildGeofence(tb, zones)
	for _, p := range Queries(zones, 1000*n) {
		if hit, ok := index.Nearest(p, halfM+62, nil); ok && hit.DistanceM > halfM+52 && len(legs) < n {
			legs = append(legs, recordLegs(p, complex(geofence.Displacement(p, hit.Point))*complex(halfM/hit.DistanceM, 0)))
		}
	}
	return index, legs
}

// orbitsUnderZones are under a floor all the way, or most of it.
func orbitsUnderZones(tb testing.TB, zoneCount, n int) (index *geofence.Index, orbits []orbit) {
	zones := WithRules(Zones(zoneCount))
	index = buildGeofence(tb, zones)
	for _, p := range Queries(zones, 1000*n) {
		if _, under := index.Containing(p, nil); under && len(orbits) < n {
			orbits = append(orbits, recordOrbit(p, orbitRadiusM))
		}
	}
	return index, orbits
}

// fixPath is the daemon's path from bytes to a verdict, without the port.
type fixPath struct {
	parser  wire.Parser
	vehicle *vehicle.Tracker
	guard   *guard.Guard
	logger  *logger.Logger
	zones   guard.Zones
	now     time.Time
	ahead   orbit
	state   *vehicle.State
	out     guard.Output
}

// newFixPath returns a path that is already in steady flight.
func newFixPath(index *geofence.Index, action guard.Action, flight orbit) *fixPath {
	p := &fixPath{
		vehicle: vehicle.NewTracker(),
		guard:   guard.New(guard.Settings{WarnDistanceM: 50, Lookahead: 10 * time.Second, Action: action, BrakingMS2: 2.5, HeightMarginM: 10}),
		logger:  logger.New(logger.Options{Options: upload.Options{Clock: new(clock.Clock)}, AccountInterval: time.Minute}),
		zones:   guard.Zones{Index: index, Synced: true},
		now:     time.Now(),
		ahead:   flight,
	}
	for range settlingFixes {
		p.next()
	}
	return p
}

func (p *fixPath) next() {
	p.now = p.now.Add(fixPeriod)
	p.parser.Feed(p.ahead[0], p.onFrame)
	p.ahead = p.ahead[1:]
}

func (p *fixPath) onFrame(frame *wire.Frame) {
	p.vehicle.Handle(p.now, frame)
	p.guard.Hear(frame)
	if frame.MessageID != wire.IDGlobalPositionInt && frame.MessageID != wire.IDHeartbeat {
		return
	}
	p.state = p.vehicle.State(p.now)
	p.out = p.guard.Step(guard.Input{Now: p.now, UTC: p.state.Fix.UTC, Vehicle: p.state, Zones: p.zones})
	p.logger.Observe(p.now, p.state, &p.out, logger.ZoneSet{Slot: 1})
}

// nextAt makes sure that what is measured is a full verdict, in the air.
func (p *fixPath) nextAt(tb testing.TB, level guard.Level) {
	p.next()
	if s := p.state; p.out.Verdict.Level != level || !s.Airborne || !s.Fix.At.Equal(p.now) || s.Fix.UTC.IsZero() {
		tb.Fatalf("not in steady flight at %s: %+v, %+v", level, p.out.Verdict, *s)
	}
}

func timeFixes(b *testing.B, index *geofence.Index, action guard.Action, level guard.Level, orbits ...orbit) {
	path, flown := &fixPath{}, 0
	b.ReportAllocs()
	for b.Loop() {
		if len(path.ahead) == 0 {
			b.StopTimer()
			path = newFixPath(index, action, orbits[flown%len(orbits)])
			flown++
			b.StartTimer()
		}
		path.nextAt(b, level)
	}
}

func BenchmarkFix(b *testing.B) {
	for _, action := range []guard.Action{guard.Warn, guard.Hold} {
		for _, zones := range []int{100, fullZones} {
			b.Run(fmt.Sprintf("%s/zones=%d", action, zones), func(b *testing.B) {
				index, orbits := orbitsNearZones(b, zones, 32)
				timeFixes(b, index, action, guard.Clear, orbits...)
			})
		}
		b.Run(fmt.Sprintf("%s/on-legs", action), func(b *testing.B) {
			index, legs := legsTowardsZones(b, fullZones, 32)
			timeFixes(b, index, action, guard.Clear, legs...)
		})
		b.Run(fmt.Sprintf("%s/under-rules", action), func(b *testing.B) {
			index, orbits := orbitsUnderZones(b, fullZones, 32)
			timeFixes(b, index, action, guard.Clear, orbits...)
		})
	}
}

// BenchmarkFixByALongRing follows the shore at a steady distance, so that every fix has it to measure.
func BenchmarkFixByALongRing(b *testing.B) {
	const bayFixes = 500 // which end short of its mouth
	for _, shore := range shores {
		index := buildGeofence(b, island(shore.roughM))
		for _, flight := range []struct {
			name  string
			level guard.Level
			orbit orbit
		}{
			{"near", guard.Warning, recordOrbit(islandCentre, islandRadiusM+20)},
			{"beyond", guard.Clear, recordOrbit(islandCentre, islandRadiusM+70)},
			{"bay-near", guard.Warning, recordOrbit(bayCentre, bayRadiusM-20)[:bayFixes]},
			{"bay-beyond", guard.Clear, recordOrbit(bayCentre, bayRadiusM-70)[:bayFixes]},
			{"inside", guard.Breach, recordOrbit(islandCentre, islandRadiusM-shore.roughM-20)},
		} {
			for _, action := range []guard.Action{guard.Warn, guard.Hold} {
				b.Run(fmt.Sprintf("%s/%s/%s", action, shore.name, flight.name), func(b *testing.B) {
					timeFixes(b, index, action, flight.level, flight.orbit)
				})
			}
		}
	}
}

func TestAFixDoesNotAllocate(t *testing.T) {
	t.Run("near zones", func(t *testing.T) { expectNoAllocation(t, orbitsNearZones) })
	t.Run("under rules", func(t *testing.T) { expectNoAllocation(t, orbitsUnderZones) })
}

func expectNoAllocation(t *testing.T, flights func(testing.TB, int, int) (*geofence.Index, []orbit)) {
	index, orbits := flights(t, 1000, 4)
	for _, action := range []guard.Action{guard.Warn, guard.Hold} {
		for _, flight := range orbits {
			// One run of many fixes, since an average would round a rare allocation away.
			// The count is the whole process's, so only one that recurs is ours.
			const fixes = (orbitFixes - settlingFixes) / 2
			count := func() float64 {
				path := newFixPath(index, action, flight)
				return testing.AllocsPerRun(1, func() {
					for range fixes {
						path.nextAt(t, guard.Clear)
					}
				})
			}
			if n := min(count(), count()); n != 0 {
				t.Errorf("%s: %v allocations in %d fixes", action, n, fixes)
			}
		}
	}
}
