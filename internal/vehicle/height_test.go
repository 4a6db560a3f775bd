package vehicle

import (
	"math"
	"testing"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
)

const kilometreE7 = 89_945

func (r *rig) flyAt(km int32, seaM, homeM float64) {
	r.wait(60_000)
	r.send(r.beat)
	r.send(wire.GPSRawInt{FixType: 3})
	r.send(wire.GlobalPositionInt{BootMs: r.bootMs, Lat: homeLat + km*kilometreE7, Lon: homeLon, AltMM: int32(seaM * 1000), RelativeAltMM: int32(homeM * 1000)})
}

func (r *rig) wantGround(terrain geofence.Terrain, source GroundSource, low, high float64) {
	r.t.Helper()
	s := r.v.State(r.now)
	h, got := s.Height(s.Fix.Place(), 0, terrain)
	if got != source || h.Ground.Known && math.Abs(h.Ground.Low-low)+math.Abs(h.Ground.High-high) > 0.1 {
		r.t.Errorf("got %+v by %s, want %v to %v by %s", h.Ground, got, low, high, source)
	}
}

func tookOff(t *testing.T) *rig {
	r := newRig(t)
	r.flyAt(0, 400, 0)
	r.beat.BaseMode = wire.ModeFlagArmed
	return r
}

func TestTheAllowanceGrowsFromWhereItTookOff(t *testing.T) {
	r := tookOff(t)
	r.flyAt(0, 430, 30)
	r.wantGround(nil, ByHome, 27, 33)
	r.flyAt(1, 430, 30)
	r.wantGround(nil, ByHome, 12, 48)
	r.send(wire.HomePosition{Lat: homeLat + kilometreE7, Lon: homeLon})
	r.flyAt(1, 430, 0) // home was set here, in the air
	r.wantGround(nil, ByHome, -18, 48)
}

func TestAStartInFlightWaitsForHome(t *testing.T) {
	r := newRig(t)
	r.beat.BaseMode = wire.ModeFlagArmed
	r.flyAt(1, 430, 1)
	r.wantGround(nil, ByNothing, 0, 0)
	r.send(wire.HomePosition{Lat: homeLat, Lon: homeLon})
	r.wantGround(nil, ByHome, -17, 19)
}

func TestOnlyAFreshValidReportOfThisPlaceCounts(t *testing.T) {
	r := tookOff(t)
	r.flyAt(0, 430, 30)
	r.send(wire.TerrainReport{Lat: homeLat, Lon: homeLon, CurrentHeight: 70})
	r.send(wire.TerrainReport{Lat: homeLat + kilometreE7, Lon: homeLon, CurrentHeight: 70, Spacing: 100})
	r.wantGround(nil, ByHome, 27, 33)
	for _, absurd := range []float64{-200, 1e30, math.Inf(1), math.Inf(-1), math.NaN()} {
		r.send(wire.TerrainReport{Lat: homeLat, Lon: homeLon, CurrentHeight: float32(absurd), Spacing: 100})
		r.wantGround(nil, ByHome, 27, 33)
	}
	r.send(wire.TerrainReport{Lat: homeLat, Lon: homeLon, CurrentHeight: 70, Spacing: 100})
	r.wantGround(nil, ByReport, 62, 78)
	r.wait(4000)
	r.wantGround(nil, ByHome, 27, 78)
}

// twoLevels is the ground at home, and elsewhere.
type twoLevels [2]float64

func (g twoLevels) Ground(p geofence.Point, _ float64) geofence.Span {
	if p.Lat == degrees(homeLat) {
		return geofence.Between(g[0], g[0])
	}
	return geofence.Between(g[1], g[1])
}

func TestTerrainIsAsSureAsItAgreesAtTheStart(t *testing.T) {
	r := tookOff(t)
	r.flyAt(1, 430, 30)
	r.wantGround(twoLevels{400, 350}, ByTerrain, 72, 88)
	r.wantGround(twoLevels{360, 350}, ByTerrain, 32, 88)
	r.wantGround(twoLevels{math.NaN(), 350}, ByTerrain, 49, 111)
	r.wantGround(twoLevels{400, math.NaN()}, ByNothing, 0, 0)
	r.wantGround(twoLevels{math.NaN(), math.NaN()}, ByHome, 12, 48)
}

func TestAFlightLevelGoesByTheBarometerWhileThereIsOne(t *testing.T) {
	r := tookOff(t)
	frozen := wire.ScaledPressure{AbsoluteHPa: 965.98} // 400 m in the standard atmosphere
	r.send(frozen)
	r.flyAt(0, 1000, 600)
	r.send(frozen)
	for _, width := range []float64{60, 1530} {
		h, _ := r.v.State(r.now).Height(geofence.Point{}, 0, nil)
		if p := h.Pressure; p.Low > 973 || p.High < 1027 || math.Abs(p.High-p.Low-width) > 1 {
			t.Errorf("got %+v, want %v m wide", p, width)
		}
		r.wait(4000)
	}
}

func TestTheVerticalSpeedIsTurnedOverOnlyIfTheAltitudeKeepsContradictingIt(t *testing.T) {
	for _, sent := range []int16{-200, 200} {
		r := tookOff(t)
		for i := range int32(40) {
			r.wait(200)
			r.send(wire.GlobalPositionInt{BootMs: r.bootMs, Lat: homeLat, Lon: homeLon, AltMM: 400*i - 20_000*(i/20), VZ: sent})
			if got := r.v.State(r.now).Fix.VD; got != -2 && (i > 6 || sent < 0) {
				t.Fatalf("sent %d, and fix %d has %v", sent, i, got)
			}
		}
	}
}
