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
	var aircraft vehicle.State
	broken, jumpedS := true, math.Inf(-1)
	for _, p := range r.Track().Positions {
		if math.Abs(p.Lat) > 90 || math.Abs(p.Lng) > 180 {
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
		} else if math.Abs(p.HeightM) < vehicle.DriftM || f.elapsedS <= gapS && !joinedInFlight(figures) {
			// The record does not hold home. Without the take-off, a height above it says nothing of the ground here.
			aircraft.Heights.TakeOff = vehicle.Spot{Known: true, At: f.place, AltMSL: p.AltitudeM - p.HeightM}
		}
		var source vehicle.GroundSource
		aircraft.Fix.AltMSL, aircraft.Fix.AltRel = p.AltitudeM, p.HeightM
		f.height, source = aircraft.Height(f.place, 0, terrain)
		f.byHome, f.jumpedS = source == vehicle.ByHome, jumpedS
		track, broken = append(track, f), false
	}
	return track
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
