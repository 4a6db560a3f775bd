package audit

import (
	"cmp"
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

// longestLegM is beyond any two points that a line could say something about.
const longestLegM = 100_000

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
	takeOff, offM := groundOf(r, positions, figures, terrain)
	aircraft := vehicle.State{Heights: vehicle.Heights{TakeOff: takeOff}}
	// A gap goes by its times, wherever it is stored.
	gaps := slices.SortedFunc(slices.Values(figures.Gaps), func(a, b record.Outage) int { return cmp.Compare(a.ElapsedS, b.ElapsedS) })
	broken, jumpedS, gapEndS := true, math.Inf(-1), math.Inf(-1)
	for _, p := range positions {
		if !onEarth(p) {
			broken = true
			continue
		}
		f := fix{elapsedS: p.Elapsed.Seconds(), place: geofence.Point{Lat: p.Lat, Lng: p.Lng}, speedMS: p.SpeedMS, accuracyM: p.AccuracyM}
		if year := p.Time.Year(); year >= 1970 && year <= 9999 && !figures.Start.IsZero() {
			f.date = p.Time
		}
		for ; len(gaps) > 0 && gaps[0].ElapsedS < f.elapsedS; gaps = gaps[1:] {
			gapEndS = max(gapEndS, rounded(endOf(gaps[0].Span)))
		}
		if len(track) > 0 {
			last := &track[len(track)-1]
			tookS, legM := f.elapsedS-last.elapsedS, geofence.Distance(last.place, f.place)
			inGap := tookS > gapS && (p.AfterGap || gapEndS > rounded(last.elapsedS))
			f.joined = !broken && !inGap && tookS >= 0 && legM <= longestLegM
			if legM > max(anySpeedMS, 2*last.speedMS, 2*f.speedMS)*max(tookS, 0)+jumpSlackM {
				jumpedS = f.elapsedS
			}
		}
		var source vehicle.GroundSource
		aircraft.Fix.AltMSL, aircraft.Fix.AltRel = p.AltitudeM, p.HeightM
		f.height, source = aircraft.Height(f.place, offM, terrain)
		f.byHome, f.jumpedS = source == vehicle.ByHome, jumpedS
		track, broken = append(track, f), false
	}
	return track
}

func onEarth(p record.Position) bool { return math.Abs(p.Lat) <= 90 && math.Abs(p.Lng) <= 180 }

// groundOf finds a place whose ground is level with home, or is within offM of one: the take-off, or else the landing.
// The record does not hold home itself, and without such a place a height above it says nothing of the ground.
func groundOf(r *record.Record, positions []record.Position, figures *record.Figures, terrain geofence.Terrain) (spot vehicle.Spot, offM float64) {
	if len(positions) == 0 {
		return spot, 0
	}
	under := func(p record.Position) vehicle.Spot {
		return vehicle.Spot{Known: onEarth(p), At: geofence.Point{Lat: p.Lat, Lng: p.Lng}, AltMSL: p.AltitudeM - p.HeightM}
	}
	first, last, final := positions[0], positions[len(positions)-1], r.Segments[len(r.Segments)-1]
	fromArming := r.Segments[0].Index == 0 && !joinedInFlight(figures)
	switch lateS := first.Elapsed.Seconds(); {
	case math.Abs(first.HeightM) < vehicle.DriftM, fromArming && lateS <= gapS:
		return under(first), 0
	case math.Abs(last.HeightM) < vehicle.DriftM && final.Last && !final.CutShort:
		return under(last), 0
	case fromArming && terrain == nil:
		return under(first), lateS * max(leastSpeedMS, speedMargin*first.SpeedMS)
	}
	return spot, 0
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
