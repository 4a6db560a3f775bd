package audit

import (
	"math"
	"slices"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/record"
	"skyagent/internal/vehicle"
)

// As the guard has them: a leg is a jump if it outruns both twice the reported speed and anySpeedMS by jumpSlackM.
const (
	anySpeedMS = 60
	jumpSlackM = 5
)

const gapS = record.GapMS / 1000.0

// fix is a point of the record that is on the earth.
type fix struct {
	elapsedS           float64
	date               time.Time // zero if undated
	place              geofence.Point
	height             geofence.Height
	byHome             bool // the ground is taken to be level with the take-off
	speedMS, accuracyM float64
	joined             bool    // a line from the fix before stands for the way flown
	jumpedS            float64 // when the position last jumped
}

func trackOf(r *record.Record, figures *record.Figures, terrain geofence.Terrain) (track []fix) {
	positions := r.Track().Positions
	aircraft := vehicle.State{Heights: vehicle.Heights{TakeOff: groundOf(r, positions, figures)}}
	broken, jumpedS := true, math.Inf(-1)
	for _, p := range positions {
		if !onEarth(p) {
			broken = true
			continue
		}
		f := fix{elapsedS: p.Elapsed.Seconds(), place: geofence.Point{Lat: p.Lat, Lng: p.Lng}, speedMS: p.SpeedMS, accuracyM: p.AccuracyM}
		if year := p.Time.Year(); year >= 1970 && year <= 9999 {
			f.date = p.Time
		}
		if len(track) > 0 {
			last := &track[len(track)-1]
			tookS := f.elapsedS - last.elapsedS
			f.joined = !broken && !p.AfterGap && tookS >= 0
			if geofence.Distance(last.place, f.place) > max(anySpeedMS, 2*last.speedMS, 2*f.speedMS)*max(tookS, 0)+jumpSlackM {
				jumpedS = f.elapsedS
			}
		}
		var source vehicle.GroundSource
		aircraft.Fix.AltMSL, aircraft.Fix.AltRel = p.AltitudeM, p.HeightM
		f.height, source = aircraft.Height(f.place, 0, terrain)
		f.byHome, f.jumpedS = source == vehicle.ByHome, jumpedS
		track, broken = append(track, f), false
	}
	return track
}

func onEarth(p record.Position) bool { return math.Abs(p.Lat) <= 90 && math.Abs(p.Lng) <= 180 }

// groundOf finds a place whose ground is level with home: the take-off, or else the landing.
// The record does not hold home itself, and without such a place a height above it says nothing of the ground.
func groundOf(r *record.Record, positions []record.Position, figures *record.Figures) vehicle.Spot {
	if len(positions) == 0 {
		return vehicle.Spot{}
	}
	p := positions[0]
	known := math.Abs(p.HeightM) < vehicle.DriftM || p.Elapsed.Seconds() <= gapS && !joinedInFlight(figures)
	if final := r.Segments[len(r.Segments)-1]; !known && final.Last && !final.CutShort {
		p = positions[len(positions)-1]
		known = math.Abs(p.HeightM) < vehicle.DriftM
	}
	return vehicle.Spot{Known: known && onEarth(p), At: geofence.Point{Lat: p.Lat, Lng: p.Lng}, AltMSL: p.AltitudeM - p.HeightM}
}

func joinedInFlight(figures *record.Figures) bool {
	return slices.ContainsFunc(figures.Gaps, func(g record.Outage) bool { return g.ElapsedS == 0 && g.DurationS == 0 })
}

// dateAt dates a moment near the fix.
func (f *fix) dateAt(elapsedS float64) time.Time {
	return later(f.date, elapsedS-f.elapsedS)
}

// later leaves an unknown date unknown.
func later(date time.Time, seconds float64) time.Time {
	if date.IsZero() {
		return date
	}
	return date.Add(time.Duration(math.Round(seconds*1000)) * time.Millisecond)
}

func spanOf(start time.Time, fromS, toS float64) record.Span {
	return record.Span{Start: record.Time{Time: start}, ElapsedS: rounded(fromS), DurationS: rounded(toS - fromS)}
}

func rounded(seconds float64) float64 { return math.Round(seconds*1000) / 1000 }

// towards is a share of the way to another fix: straight in latitude and longitude, and the short way round.
func (f *fix) towards(to *fix, share float64) fix {
	if share == 1 {
		return *to
	}
	mix := func(a, b float64) float64 { return a + (b-a)*share }
	mixSpans := func(a, b geofence.Span) geofence.Span {
		return geofence.Span{Low: mix(a.Low, b.Low), High: mix(a.High, b.High), Known: a.Known && b.Known}
	}
	between := fix{elapsedS: mix(f.elapsedS, to.elapsedS), height: eachDatum(&f.height, &to.height, mixSpans)}
	between.date = f.dateAt(between.elapsedS)
	between.place = geofence.Point{
		Lat: mix(f.place.Lat, to.place.Lat),
		Lng: math.Remainder(f.place.Lng+share*math.Remainder(to.place.Lng-f.place.Lng, 360), 360),
	}
	return between
}

func eachDatum(a, b *geofence.Height, join func(a, b geofence.Span) geofence.Span) geofence.Height {
	return geofence.Height{Ground: join(a.Ground, b.Ground), Sea: join(a.Sea, b.Sea), Pressure: join(a.Pressure, b.Pressure)}
}
