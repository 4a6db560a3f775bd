package guard_test

import (
	"fmt"
	"maps"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"skyagent/internal/mavlink/wire"
)

func newTrial(seed int, stream uint64) *trial {
	c := &trial{rng: rand.New(rand.NewPCG(uint64(seed), stream))}
	c.hz, c.errorM = 4*math.Pow(12.5, c.rng.Float64()), c.between(0.5, 2.5)
	c.down, c.up, c.braking = c.between(0, 0.3), c.between(0, 0.3), c.between(2.5, 5)
	if c.rng.IntN(4) == 0 {
		c.down, c.up, c.braking = 0.3, 0.3, 2.5
	}
	switch seed % 4 {
	case 0:
		c.kind, c.vehicleType, c.holdMode, c.speed = "plane", wire.TypeFixedWing, 12, c.between(12, 35)
		c.radius = c.between(60, 200)
	case 1:
		c.kind, c.vehicleType, c.holdMode, c.speed = "rover", wire.TypeRover, 4, c.between(1, 10)
	default:
		c.kind, c.vehicleType, c.holdMode, c.speed = "copter", wire.TypeQuadrotor, 17, c.between(2, 25)
	}
	shapes := []outline{
		{0, 1, 1 + 1i, 1i},
		{0, 1, 0.5 + 0.3i},
		{0, 1, 1 + 1i, 0.7 + 1i, 0.7 + 0.3i, 0.3 + 0.3i, 0.3 + 1i, 1i},
		{0, 1, 1 + 0.005i, 0.005i},
	}
	scale := cmplx.Rect(c.between(100, 1200), c.between(0, 2*math.Pi))
	for _, corner := range shapes[c.rng.IntN(len(shapes))] {
		c.zone = append(c.zone, corner*scale)
	}
	return c
}

// room is enough to stop or orbit in, with a few seconds to spare.
func (c *trial) room() float64 {
	if c.radius > 0 {
		return 15 + 3*c.speed + max(c.radius+c.speed*c.speed/15, c.speed*c.speed/4)
	}
	return 15 + 3*c.speed + c.speed*c.speed/5
}

// edge picks one: its first corner, and the way to the next. The zone is on its right.
func (c *trial) edge() (corner, along complex128) {
	i := c.rng.IntN(len(c.zone))
	return c.zone[i], c.zone[(i+1)%len(c.zone)] - c.zone[i]
}

// aim sets a course that meets the zone: head-on, shallow, or at a corner.
func (c *trial) aim() {
	corner, along := c.edge()
	share, angle := c.between(0.1, 0.9), c.between(1.3, 1.84)
	switch c.rng.IntN(3) {
	case 1:
		angle = c.between(0.09, 0.5)
	case 2:
		share, angle = c.between(0, 0.003), c.between(0.2, 2.9)
	}
	c.heading = cmplx.Rect(1, cmplx.Phase(along)+angle)
	backM := 0.0
	for c.start = corner + along*complex(share, 0); c.zone.gap(c.start) < c.room(); backM += 2 {
		c.start -= 2 * c.heading
	}
	c.start -= c.heading * complex(2*c.speed, 0)
	c.seconds = backM/c.speed + 5
}

// pass sets a course that keeps clearM from the zone; half run parallel to an edge.
func (c *trial) pass(clearM float64) {
	c.seconds = 8
	for {
		corner, along := c.edge()
		c.heading = cmplx.Rect(1, cmplx.Phase(along))
		c.start = corner + along*complex(c.between(-0.2, 1), 0) - c.heading*complex(0, clearM*c.between(1, 1.5))
		if c.rng.IntN(2) == 0 {
			c.heading *= cmplx.Rect(1, -c.between(0, math.Pi))
		}
		keepsClear := true
		for m := 0.0; keepsClear && m < c.speed*c.seconds+4*c.room(); m += 10 {
			keepsClear = c.zone.gap(c.start+c.heading*complex(m, 0)) >= clearM
		}
		if keepsClear {
			return
		}
	}
}

// glitch throws the position or the velocity towards the zone for up to a second.
func (c *trial) glitch() {
	c.glitchAt, c.glitchFor = c.between(2, 4), c.between(0.02, 1)
	corner, along := c.edge()
	toZone := corner + along*(0.5+0.002i) - c.start - c.heading*complex(c.speed*c.glitchAt, 0)
	switch c.rng.IntN(3) {
	case 0:
		c.jump = toZone
	case 1:
		c.jump = cmplx.Rect(c.between(2, 40), cmplx.Phase(toZone))
	default:
		c.spike = cmplx.Rect(c.between(2, 40), cmplx.Phase(toZone))
	}
}

func (c *trial) String() string {
	return fmt.Sprintf("%s %.1f m/s, orbit %.0f m, %.0f Hz, error %.1f m, jump %.0f m, spike %.1f m/s for %.2f s",
		c.kind, c.speed, c.radius, c.hz, c.errorM, cmplx.Abs(c.jump), cmplx.Abs(c.spike), c.glitchFor)
}

func TestClosedLoopNeverEnters(t *testing.T) {
	t.Parallel()
	short := map[string][]float64{}
	for seed := range loopTrials {
		c := newTrial(seed, 1)
		c.aim()
		about, result := c.String(), c.fly(t)
		if result.closestM <= 0 || result.commands == 0 {
			t.Errorf("seed %d, %s: %+v", seed, about, result)
		}
		band := fmt.Sprintf("%s to %2.0f m/s", c.kind, 5*math.Ceil(c.speed/5))
		short[band] = append(short[band], result.closestM)
	}
	for _, band := range slices.Sorted(maps.Keys(short)) {
		m := slices.Sorted(slices.Values(short[band]))
		t.Logf("%s: %4d flights, closest approach min %.1f, median %.1f, max %.1f m", band, len(m), m[0], m[len(m)/2], m[len(m)-1])
	}
}

func TestClosedLoopCopterStopsNearTheEdge(t *testing.T) {
	t.Parallel()
	var short []float64
	for seed := range loopTrials / 20 {
		c := newTrial(4*seed+2, 2)
		c.speed = 15
		c.aim()
		short = append(short, c.fly(t).finalM)
	}
	slices.Sort(short)
	least, most := short[0], short[len(short)-1]
	t.Logf("a copter at 15 m/s ends min %.1f, median %.1f, max %.1f m short", least, short[len(short)/2], most)
	if least <= 0 || most > 60 {
		t.Error("want 0 to 60 m")
	}
}

func TestClosedLoopLeavesClearFlightsAlone(t *testing.T) {
	t.Parallel()
	for seed := range loopTrials {
		c := newTrial(seed, 3)
		if c.radius > 0 {
			c.pass(150)
		} else {
			c.pass(50)
		}
		if c.rng.IntN(2) == 0 {
			c.glitch()
		}
		if about, result := c.String(), c.fly(t); result.commands > 0 {
			t.Errorf("seed %d, %s: %+v", seed, about, result)
		}
	}
}
