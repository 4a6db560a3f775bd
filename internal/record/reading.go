package record

import (
	"crypto/sha256"
	"math"
	"regexp"
	"slices"
	"strconv"
	"time"

	"skyagent/internal/geofence"
)

// GapMS is the longest time between two points that is not a gap.
const GapMS = 2000

const (
	dateStepMS = 2000
	// maxValue keeps signed nonsense within what a double holds exactly, so that every reader agrees on it.
	maxValue   = 1e12
	lastUnixMS = 253402300799999 // of the year 9999
)

// The guard's kinds of Event and its detail, as the format fixes them.
const (
	kindClear      = "clear"
	kindWarning    = "warning"
	kindBreach     = "breach"
	kindUnknown    = "unknown"
	kindPermit     = "permit"
	detailDoubtful = "doubtful"
)

var (
	noAccounts = sha256.Sum256(nil)
	// Decoders differ in how many marks they put for bad bytes, which this matches too.
	unreadable = regexp.MustCompile("\uFFFD+")
)

// Figures reads the segments that passed.
func (r *Record) Figures() Figures {
	g := reading{
		Figures: Figures{Breaches: []Breach{}, Permits: []Permit{}, Gaps: []Outage{}, Doubts: []Doubt{}},
		date:    r.firstDate(), inside: map[string]opened{},
	}
	g.Start = g.dateOf(0)
	var due uint64
	for _, segment := range r.Segments {
		if segment.Index != due {
			g.skip()
		}
		due = segment.Index + 1
		for _, entry := range segment.Entries {
			g.take(entry)
		}
	}
	g.finish(r)
	return g.Figures
}

// reading is Figures in the making. Times are milliseconds of flight.
type reading struct {
	Figures
	date   Date
	clock  int64 // the latest time so far
	filled int64 // the latest that a point or a gap accounts for

	last     *Point // on the earth
	unplaced []opened

	inside          map[string]opened // the open breaches, by zone
	insideAt        int64
	breachMS        int64
	stated          bool
	chainZones      bool
	fileZones       bool
	offset          *int64 // of the last usable Date
	implausible     bool
	blind, zoneless *opened // the open doubts of the state and of the zones
	silence         *opened // the last no_points
	silenceUntil    int64
}

// opened is an item of a list whose end is still to come.
type opened struct {
	index int
	at    int64
}

func bounded(value int64) int64 { return min(max(value, -maxValue), maxValue) }

func apart(a, b int64) int64 { return max(a-b, b-a) }

func seconds(ms int64) float64 { return float64(ms) / 1000 }

func (o opened) secondsTo(until int64) float64 { return seconds(max(until-o.at, 0)) }

func readable(text string) string { return unreadable.ReplaceAllLiteralString(text, "\uFFFD") }

func (d Date) usable() bool { return d.Source != 0 && d.UnixMS >= 0 && d.UnixMS <= lastUnixMS }

func (g *reading) dateOf(at int64) Time {
	unixMS := g.date.UnixMS + at - bounded(g.date.At)
	if !g.date.usable() || unixMS < 0 || unixMS > lastUnixMS {
		return Time{}
	}
	return Time{time.UnixMilli(unixMS).UTC()}
}

func (g *reading) span(at int64) Span { return Span{Start: g.dateOf(at), ElapsedS: seconds(at)} }

func (g *reading) doubt(kind DoubtKind, at int64, detail string) *opened {
	g.Doubts = append(g.Doubts, Doubt{kind, g.span(at), detail})
	return &opened{len(g.Doubts) - 1, at}
}

func (g *reading) endDoubt(open **opened, at int64) {
	if o := *open; o != nil {
		g.Doubts[o.index].DurationS, *open = o.secondsTo(at), nil
	}
}

func (g *reading) take(entry Entry) {
	switch e := entry.(type) {
	case Date:
		g.takeDate(e)
	case Point:
		e.At = bounded(e.At)
		g.takePoint(e)
	case Event:
		g.takeEvent(Event{bounded(e.At), e.Kind, readable(e.Zone), readable(e.Detail)})
	case Zones:
		if g.chainZones = e.Digest != (Hash{}) && e.Digest != noAccounts; g.chainZones {
			g.endDoubt(&g.zoneless, bounded(e.At))
		}
	case Gap:
		at, until := bounded(e.At), bounded(e.Until)
		g.fill(at, until)
		g.Gaps = append(g.Gaps, Outage{Span{g.dateOf(at), seconds(at), seconds(max(until-at, 0))}, readable(e.Reason)})
	}
}

func (g *reading) takeDate(d Date) {
	if g.date = d; !d.usable() {
		return
	}
	offset := d.UnixMS - bounded(d.At)
	if g.offset != nil && apart(offset, *g.offset) > dateStepMS {
		g.doubt(DoubtDateStep, bounded(d.At), strconv.FormatInt(offset-*g.offset, 10))
	}
	g.offset = &offset
}

// fill accounts for the time from at to until, and doubts a silence before it.
func (g *reading) fill(at, until int64) {
	if at-g.filled > GapMS {
		if g.silence == nil || g.silenceUntil != g.filled {
			g.silence = g.doubt(DoubtNoPoints, g.filled, "")
		}
		g.Doubts[g.silence.index].DurationS, g.silenceUntil = g.silence.secondsTo(at), at
	}
	g.filled, g.clock = max(g.filled, until), max(g.clock, until)
}

func (g *reading) takePoint(p Point) {
	g.fill(p.At, p.At)
	onEarth := p.LatE7 >= -90e7 && p.LatE7 <= 90e7 && p.LngE7 >= -180e7 && p.LngE7 <= 180e7
	if !g.implausible && (!onEarth || g.last != nil && p.At < g.last.At) {
		g.implausible = true
		g.doubt(DoubtImplausible, p.At, "")
	}
	if !g.stated && g.blind == nil {
		g.blind = g.doubt(DoubtNoState, p.At, "")
	}
	if !g.chainZones && !g.fileZones && g.zoneless == nil {
		g.zoneless = g.doubt(DoubtNoZones, p.At, "")
	}
	if !onEarth {
		return
	}
	heightM, altitudeM := float64(bounded(p.HeightDM))/10, float64(bounded(p.AltitudeDM))/10
	if g.last == nil {
		g.Place, g.TopHeightM, g.TopAltitudeM = new(Place(p.place())), new(heightM), new(altitudeM)
	} else {
		g.DistanceM += geofence.Distance(g.last.place(), p.place())
	}
	*g.TopHeightM, *g.TopAltitudeM = max(*g.TopHeightM, heightM), max(*g.TopAltitudeM, altitudeM)
	for _, breach := range g.unplaced {
		if g.last == nil || apart(p.At, breach.at) < apart(g.last.At, breach.at) {
			g.Breaches[breach.index].Place = new(Place(p.place()))
		}
	}
	g.last, g.unplaced = &p, nil
}

func (g *reading) takeEvent(e Event) {
	g.clock = max(g.clock, e.At)
	switch e.Kind {
	case kindClear, kindWarning:
		g.enterState(e.At)
		g.endBreaches(e.At, Left)
	case kindUnknown:
		g.enterState(e.At)
		g.endBreaches(e.At, UntilUnknown)
		g.blind = g.doubt(DoubtUnknown, e.At, e.Detail)
	case kindBreach:
		g.enterState(e.At)
		g.beginBreach(e)
	case kindPermit:
		g.Permits = append(g.Permits, Permit{e.Zone, g.dateOf(e.At), seconds(e.At), e.Detail})
	case KindSource:
		g.fileZones = true
		g.endDoubt(&g.zoneless, e.At)
	case KindMoved:
		g.doubt(DoubtMoved, e.At, e.Detail)
	}
}

func (g *reading) enterState(at int64) {
	g.stated = true
	g.endDoubt(&g.blind, at)
}

func (g *reading) beginBreach(e Event) {
	breach := Breach{Zone: e.Zone, Span: g.span(e.At), Doubtful: e.Detail == detailDoubtful, Overlaps: len(g.inside) > 0}
	if !breach.Doubtful {
		breach.Doubt = e.Detail
	}
	if g.last != nil {
		breach.Place = new(Place(g.last.place()))
	}
	if breach.Overlaps {
		g.Breaches[len(g.Breaches)-1].Overlaps = true // any other that is open is marked already
	} else {
		g.insideAt = e.At
	}
	if earlier, again := g.inside[e.Zone]; again {
		g.endBreach(earlier, e.At, Left)
	}
	open := opened{len(g.Breaches), e.At}
	g.Breaches, g.unplaced, g.inside[e.Zone] = append(g.Breaches, breach), append(g.unplaced, open), open
}

func (g *reading) endBreach(open opened, at int64, how Ending) {
	g.Breaches[open.index].DurationS, g.Breaches[open.index].Until = open.secondsTo(at), how
}

func (g *reading) endBreaches(at int64, how Ending) {
	if len(g.inside) == 0 {
		return
	}
	for _, open := range g.inside {
		g.endBreach(open, at, how)
	}
	g.breachMS, g.inside = bounded(g.breachMS+max(at-g.insideAt, 0)), map[string]opened{}
}

// skip passes over missing segments, which may hold any change of state.
func (g *reading) skip() {
	g.endBreaches(g.clock, UntilMissing)
	g.endDoubt(&g.blind, g.clock)
	g.stated = false
	g.doubt(DoubtMissing, g.clock, "")
}

func (g *reading) finish(r *Record) {
	var final Segment
	if n := len(r.Segments); n > 0 {
		final = *r.Segments[n-1]
	}
	ending := UntilCut
	if final.Last && !final.CutShort {
		ending = Disarmed
	}
	g.endBreaches(g.clock, ending)
	g.endDoubt(&g.blind, g.clock)
	g.endDoubt(&g.zoneless, g.clock)
	g.fill(g.clock, g.clock)
	g.End, g.DurationS, g.BreachS = g.dateOf(g.clock), seconds(g.clock), seconds(g.breachMS)
	g.DistanceM = math.Round(g.DistanceM*10) / 10

	throughout := func(kind DoubtKind, holds bool) {
		if holds {
			g.Doubts = append(g.Doubts, Doubt{Kind: kind, Span: Span{g.Start, 0, g.DurationS}})
		}
	}
	throughout(DoubtNoTrack, g.Place == nil)
	throughout(DoubtUndated, g.Start.IsZero() || g.End.IsZero())
	throughout(DoubtCutShort, final.CutShort)
	throughout(DoubtKind(r.Verdict), r.Verdict != Whole)
	g.Watched = len(g.Gaps) == 0 && !slices.ContainsFunc(g.Doubts, func(d Doubt) bool { return d.Kind.HidesBreaches() })
}
