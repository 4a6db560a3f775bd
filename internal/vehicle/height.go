package vehicle

import (
	"math"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
)

// GroundSource says how the height above the ground is known.
type GroundSource string

// The sources, best first.
const (
	ByTerrain GroundSource = "terrain_dir"
	ByReport  GroundSource = "autopilot"
	ByHome    GroundSource = "home"
	ByWheels  GroundSource = "surface"
	ByNothing GroundSource = "none"
)

// The errors of a height, in metres.
const (
	SeaErrorM = 15 // a GPS origin and a barometer; or twice the reported accuracy, if that is more
	DriftM    = 3  // of the height above home
	// HomeSlope is how far the ground is taken to rise or fall for each metre from home.
	HomeSlope = 0.015

	pressureErrorM = 30 // 2.5 hPa in the sensor, and the airflow round it
	reportSlope    = 0.05
	placeErrorM    = 30 // of the position, and of the model's grid

	heightLife = 3500 * time.Millisecond
)

// Spot is a place on the ground.
type Spot struct {
	Known  bool
	At     geofence.Point
	AltMSL float64
}

// Heights is what is known of the height, beside the fix's own.
type Heights struct {
	TakeOff  Spot          // where it last stood
	Reported Spot          // the autopilot's terrain model, lately
	Earlier  Spot          // its last answer in this flight
	Weather  geofence.Span // the pressure altitude less the altitude
}

type heightData struct {
	Heights
	reportAt, pressureAt time.Time
	lastHPa              float64
	last                 Fix
	agreedM              float64 // how far the altitude has lately moved as the vertical speed said

	report wire.TerrainReport
	baro   wire.ScaledPressure
}

// hear reports whether the frame was about the height.
func (h *heightData) hear(now time.Time, f *wire.Frame, fix *Fix) bool {
	switch r := &h.report; {
	case f.Decode(r):
		// An answer to a ground station's question is of another place.
		const sameM, deepestM, lowestLandM = 200, 30, 500
		if at := (geofence.Point{Lat: degrees(r.Lat), Lng: degrees(r.Lon)}); geofence.Distance(at, fix.Place()) <= sameM {
			// Without data it sends no spacing, and stale heights.
			overM := float64(r.CurrentHeight)
			h.Reported, h.reportAt = Spot{r.Spacing != 0 && overM > -deepestM && fix.AltMSL-overM > -lowestLandM, at, fix.AltMSL - overM}, now
			if h.Reported.Known {
				h.Earlier = h.Reported
			}
		}
	case f.Decode(&h.baro):
		// A barometer that has failed may repeat its last reading while the aircraft climbs.
		if hPa := float64(h.baro.AbsoluteHPa); hPa == h.lastHPa {
			h.pressureAt = now
		} else if hPa > 10 && hPa < 1100 && fix.Doubt == Trusted && !fix.At.IsZero() {
			metres := 44_331*(1-math.Pow(hPa/1013.25, 0.1903)) - fix.AltMSL
			h.Weather, h.pressureAt, h.lastHPa = geofence.Between(metres, metres).Widened(pressureErrorM), now, hPa
		}
	default:
		return false
	}
	return true
}

// note keeps the ground's own height, since home can be moved in flight, and then lies in the air.
func (h *heightData) note(fix *Fix, standing bool) {
	if standing && fix.Doubt == Trusted && math.Abs(fix.AltRel) < DriftM {
		h.TakeOff, h.Earlier = Spot{true, fix.Place(), fix.AltMSL - fix.AltRel}, Spot{}
	}
}

// orient turns over a vertical speed that the altitude keeps contradicting. Some ArduPilot releases send it upwards.
func (h *heightData) orient(fix *Fix) {
	const provenM, keptM = 2, 4
	if dt := bootDelta(fix.BootMs, h.last.BootMs).Seconds(); !h.last.At.IsZero() && dt > 0 && dt < 2 {
		saidM, movedM := -fix.VD*dt, fix.AltMSL-h.last.AltMSL
		h.agreedM += math.Copysign(min(math.Abs(saidM), math.Abs(movedM)), saidM*movedM)
		h.agreedM = min(max(h.agreedM, -keptM), keptM)
	}
	if h.last = *fix; h.agreedM < -provenM {
		fix.VD = -fix.VD
	}
}

func (h *heightData) at(now time.Time) Heights {
	all := h.Heights
	all.Reported.Known = all.Reported.Known && Fresh(now, h.reportAt, heightLife)
	all.Weather.Known = all.Weather.Known && Fresh(now, h.pressureAt, heightLife)
	return all
}

// Origin is where the flight began: as it was seen, or else home.
func (s *State) Origin() Spot {
	if s.Heights.TakeOff.Known || !s.HasHome {
		return s.Heights.TakeOff
	}
	return Spot{true, geofence.Point{Lat: s.HomeLat, Lng: s.HomeLng}, s.Fix.AltMSL - s.Fix.AltRel}
}

// Height bounds the height that the vehicle has, or would have in level flight within radiusM of another place. terrain may be nil.
func (s *State) Height(at geofence.Point, radiusM float64, terrain geofence.Terrain) (geofence.Height, GroundSource) {
	fix := &s.Fix
	altitude := geofence.Between(fix.AltMSL, fix.AltMSL)
	h := geofence.Height{Sea: altitude.Widened(max(SeaErrorM, 2*fix.AltAccuracyM))}
	h.Pressure = geofence.PressureAt(h.Sea)
	if read := altitude.Plus(s.Heights.Weather); read.Known && read.Low > h.Pressure.Low && read.High < h.Pressure.High {
		h.Pressure = read
	}
	var source GroundSource
	if h.Ground, source = s.aboveGround(at, radiusM, h.Sea, terrain); !h.Ground.Known {
		source = ByNothing
	}
	return h, source
}

func (s *State) aboveGround(at geofence.Point, radiusM float64, sea geofence.Span, terrain geofence.Terrain) (geofence.Span, GroundSource) {
	if s.Type == wire.TypeRover || s.Type == wire.TypeBoat {
		return geofence.Between(0, 0), ByWheels
	}
	fix, origin := &s.Fix, s.Origin()
	altitude := geofence.Between(fix.AltMSL, fix.AltMSL)
	// Home and the take-off differ if one was moved or corrected, and either may be right.
	climbed := geofence.Between(fix.AltRel, fix.AltMSL-origin.AltMSL)
	var start geofence.Span
	if terrain != nil {
		ground := terrain.Ground(at, radiusM+placeErrorM)
		start = terrain.Ground(origin.At, 0)
		if ground.Known && origin.Known && start.Known {
			// Where the model and the autopilot disagree at the start, it is by the error of one, or by a roof.
			return altitude.Union(climbed.Plus(start)).Minus(ground).Widened(DriftM + geofence.TerrainSlipM), ByTerrain
		} else if ground.Known {
			return sea.Minus(ground).Widened(geofence.TerrainErrorM), ByTerrain
		}
	}
	over := func(r *Spot, slope float64) geofence.Span {
		return geofence.Between(fix.AltMSL-r.AltMSL, fix.AltMSL-r.AltMSL).Widened(DriftM + geofence.TerrainSlipM + slope*(geofence.Distance(r.At, at)+radiusM))
	}
	if s.Heights.Reported.Known {
		return over(&s.Heights.Reported, reportSlope), ByReport
	}
	// A model that fails on the way is no sign of level ground: its voids lie in the steepest.
	climbed.Known = climbed.Known && origin.Known && !start.Known
	if climbed = climbed.Widened(DriftM + HomeSlope*(geofence.Distance(origin.At, at)+radiusM)); s.Heights.Earlier.Known {
		climbed = climbed.Union(over(&s.Heights.Earlier, HomeSlope))
	}
	return climbed, ByHome
}

// ReturnClimb is the most that a return straight home would climb, if the parameters have been read and it does not follow the ground.
func (s *State) ReturnClimb() (metres float64, known bool) {
	p := &s.Params
	return max(max(p.value[returnHeightM], p.value[hoverReturnM])-s.Fix.AltRel, p.value[returnClimbM]), p.heard[returnHeightM] && p.value[returnByTerrain] == 0
}
