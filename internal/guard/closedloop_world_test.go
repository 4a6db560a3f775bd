package guard_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
	"skyagent/internal/vehicle"
)

// Places and velocities are complex: metres north + i·east of latitude 45.
const loopLat, loopLng, perDegreeNorth, perDegreeEast = 45.0, 7.0, 111131.78, 78846.84

func loopPoint(p complex128) geofence.Point {
	return geofence.Point{Lat: loopLat + real(p)/perDegreeNorth, Lng: loopLng + imag(p)/perDegreeEast}
}

// outline is a zone in the plane.
type outline []complex128

// gap is the distance to the edge, negative inside.
func (o outline) gap(p complex128) float64 {
	nearest, sign, a := math.Inf(1), 1.0, o[len(o)-1]-p
	for _, corner := range o {
		b := corner - p
		d := b - a
		along := min(max(-real(a*cmplx.Conj(d))/real(d*cmplx.Conj(d)), 0), 1)
		foot := a + d*complex(along, 0)
		nearest = min(nearest, real(foot*cmplx.Conj(foot)))
		if (imag(a) > 0) != (imag(b) > 0) && real(a)-imag(a)*real(d)/imag(d) > 0 {
			sign = -sign
		}
		a = b
	}
	return sign * math.Sqrt(nearest)
}

// trial is one seeded flight.
type trial struct {
	rng                    *rand.Rand
	kind                   string
	vehicleType            uint8
	holdMode               uint32
	speed, braking, radius float64
	hz, down, up, errorM   float64
	zone                   outline
	start, heading         complex128
	seconds                float64

	glitchAt, glitchFor float64
	jump, spike         complex128
}

func (c *trial) between(low, high float64) float64 { return low + (high-low)*c.rng.Float64() }

func (c *trial) noise(sigma float64) complex128 {
	return complex(c.rng.NormFloat64()*sigma, c.rng.NormFloat64()*sigma)
}

type inTransit struct {
	due     float64
	bytes   []byte
	command *wire.CommandLong
}

type flightResult struct {
	commands         int
	closestM, finalM float64
}

// loop joins the physics to the guard by a link with delay.
type loop struct {
	*trial
	body     autopilot.Motion
	mode     uint32
	seq      uint8
	drift    complex128
	downlink []inTransit
	uplink   []inTransit
}

func (l *loop) place() complex128 {
	return complex((l.body.Lat-loopLat)*perDegreeNorth, (l.body.Lng-loopLng)*perDegreeEast)
}

func (l *loop) send(now float64, messages ...wire.Message) {
	bytes := make([]byte, 0, 48*len(messages))
	for _, m := range messages {
		bytes = wire.Append(bytes, wire.Header{Seq: l.seq, SystemID: 1, ComponentID: 1}, m)
		l.seq++
	}
	l.downlink = append(l.downlink, inTransit{due: now + l.down, bytes: bytes})
}

func (l *loop) sendStatus(now float64) {
	l.send(now,
		wire.Heartbeat{
			Type: l.vehicleType, Autopilot: wire.AutopilotArduPilot, CustomMode: l.mode,
			BaseMode: wire.ModeFlagCustom | wire.ModeFlagArmed, SystemStatus: wire.StateActive, MavlinkVersion: 3,
		},
		wire.GPSRawInt{FixType: wire.Fix3D, EPH: 80, Satellites: 14, HAccMM: uint32(l.errorM * 1000)},
		wire.EKFStatusReport{Flags: 0x2f | wire.EstimateAbsolutePosition},
		wire.ExtendedSysState{LandedState: wire.LandedInAir})
}

// sendFix adds an error that wanders over 20 s, white noise, and any glitch.
func (l *loop) sendFix(now float64) {
	const wanderS = 20
	keep := math.Exp(-1 / l.hz / wanderS)
	l.drift = l.drift*complex(keep, 0) + l.noise(0.65*l.errorM*math.Sqrt(1-keep*keep))
	p := l.place() + l.drift + l.noise(0.2*l.errorM)
	v := complex(l.body.VN, l.body.VE) + l.drift/wanderS + l.noise(0.1)
	if now >= l.glitchAt && now < l.glitchAt+l.glitchFor {
		p, v = p+l.jump, v+l.spike
	}
	at := loopPoint(p)
	l.send(now, wire.GlobalPositionInt{
		BootMs: uint32(60_000 + now*1000), Lat: int32(math.Round(at.Lat * 1e7)), Lon: int32(math.Round(at.Lng * 1e7)),
		AltMM: 150_000, RelativeAltMM: 50_000, VX: int16(real(v) * 100), VY: int16(imag(v) * 100),
	})
}

func (l *loop) obey(now float64, c *wire.CommandLong) {
	if c.Command == wire.CmdSetMode && uint32(c.Params[1]) == l.holdMode && l.mode != l.holdMode {
		l.mode = l.holdMode
		l.body.StartHold(autopilot.Hold{LagS: l.between(0.1, 0.3), RadiusM: l.radius * float64(1-2*l.rng.IntN(2))})
		// Long enough to stop, or to reach the orbit and fly right round it.
		l.seconds = now + 1 + l.speed/l.braking
		if l.radius > 0 {
			l.seconds = now + 8*max(l.radius, l.speed*l.speed/9.81)/l.speed
		}
	}
	l.send(now, wire.CommandAck{Command: c.Command, Result: wire.ResultAccepted, TargetSystem: 1, TargetComponent: 191})
}

func (c *trial) index(t *testing.T) *geofence.Index {
	t.Helper()
	zone, builder := geofence.Zone{ID: "Zone", ZoneID: 1}, geofence.NewBuilder(0, 0)
	for _, corner := range c.zone {
		zone.Ring = append(zone.Ring, loopPoint(corner))
	}
	if err := builder.Add(zone); err != nil {
		t.Fatal(err)
	}
	return builder.Build()
}

func (c *trial) fly(t *testing.T) flightResult {
	t.Helper()
	from, v := loopPoint(c.start), c.heading*complex(c.speed, 0)
	l := &loop{trial: c, mode: 10, drift: c.noise(0.65 * c.errorM), body: autopilot.Motion{
		Lat: from.Lat, Lng: from.Lng, Height: 50, WantHeight: 50, Acceleration: c.braking,
		VN: real(v), VE: imag(v), WantVN: real(v), WantVE: imag(v),
	}}
	if c.kind == "copter" {
		l.mode = 3 // AUTO, as 10 is for the others
	}
	g := guard.New(guard.Settings{
		WarnDistanceM: 50, Lookahead: 10 * time.Second, Action: guard.Hold,
		BrakingMS2: 2.5, LinkDelay: 600 * time.Millisecond, LoiterRadiusM: c.radius,
	})
	vehicle, zones, epoch := vehicle.NewTracker(), guard.Zones{Index: c.index(t), Synced: true}, time.Unix(1e9, 0)
	result := flightResult{closestM: math.Inf(1)}
	var parser wire.Parser
	var clock time.Time
	hear := func(f *wire.Frame) {
		if vehicle.Handle(clock, f) {
			g.Hear(f)
		}
	}
	for now, nextFix, nextStatus := 0.0, 0.0, 0.0; now < c.seconds; {
		if now >= nextStatus {
			l.sendStatus(now)
			nextStatus++
		}
		if now >= nextFix {
			l.sendFix(now)
			nextFix += 1 / c.hz
		}
		for ; len(l.downlink) > 0 && l.downlink[0].due <= now; l.downlink = l.downlink[1:] {
			clock = epoch.Add(time.Duration(now * 1e9))
			parser.Feed(l.downlink[0].bytes, hear)
			if out := g.Step(guard.Input{Now: clock, Vehicle: vehicle.State(clock), Zones: zones}); out.Command != nil {
				command := *out.Command
				l.uplink = append(l.uplink, inTransit{due: now + c.up, command: &command})
				result.commands++
			}
		}
		for ; len(l.uplink) > 0 && l.uplink[0].due <= now; l.uplink = l.uplink[1:] {
			l.obey(now, l.uplink[0].command)
		}
		if l.mode == l.holdMode && c.radius > 0 {
			c.hz = min(c.hz, 10) // the orbit is long, and no longer depends on the fixes
		}
		next := min(nextFix, nextStatus, now+0.1)
		for _, queue := range [2][]inTransit{l.downlink, l.uplink} {
			if len(queue) > 0 {
				next = min(next, queue[0].due)
			}
		}
		l.body.Step(next - now)
		result.finalM = c.zone.gap(l.place())
		// Half the step is taken off, so that a thin zone cannot be missed between two.
		result.closestM = min(result.closestM, result.finalM-math.Hypot(l.body.VN, l.body.VE)*(next-now)/2)
		now = next
	}
	return result
}
