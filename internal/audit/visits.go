package audit

import (
	"cmp"
	"math"
	"slices"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/record"
)

const (
	// A leg is judged in steps, so that its height and time are those of where it meets a zone.
	stepS    = 0.1
	maxSteps = 100

	straightS  = 5  // over a longer leg the aircraft need not have flown straight
	jumpDoubtS = 30 // how long a jump casts doubt on what follows
	// sunDoubt is more than geofence widens hours that go by the sun, outside the polar regions.
	sunDoubt = 30 * time.Minute
)

const levelGround = "with no terrain tiles, the ground was taken to be nearly level with the take-off; in hills, or from a roof, pass --terrain DIR"

// visit is a Breach in the making.
type visit struct {
	piece               int // the first that was met, or else the first that was in no doubt
	entry               fix
	untilS              float64
	firstLeg, lastLeg   int
	certain             bool
	certainS, countedTo float64
	doubt               string
}

// ends gives the way to a fix, which is the fix alone if the track is broken before it.
func (j *judge) ends(leg int) (a, b *fix) {
	if b = &j.track[leg]; b.joined {
		return &j.track[leg-1], b
	}
	return b, b
}

func (j *judge) fly(leg int) {
	a, b := j.ends(leg)
	if !b.joined {
		clear(j.latest)
	}
	pieces := j.piecesAlong(a, b)
	steps := min(max(math.Ceil((b.elapsedS-a.elapsedS)/stepS), 1), maxSteps)
	for step, from := 1.0, *a; step <= steps && len(pieces) > 0; step++ {
		to := a.towards(b, step/steps)
		height := eachDatum(&from.height, &to.height, geofence.Span.Union)
		for _, piece := range pieces {
			rules := j.Index.Rules(piece)
			if rules.Gap(&height) != 0 || !rules.InForce(from.date, from.dateAt(to.elapsedS), from.place) {
				continue
			}
			if hit, ok := j.Index.FirstAlong(from.place, to.place, func(other int) bool { return other != piece }); ok {
				doubt := cmp.Or(legDoubt(a, b), rules.InDoubt(&height, from.date), hoursDoubt(rules, &from))
				j.visitOf(piece, leg, from, hit.Point).extend(piece, leg, from.elapsedS, to.elapsedS, doubt)
			}
		}
		from = to
	}
}

// piecesAlong lists those that a leg meets over the ground, at whatever height and time.
func (j *judge) piecesAlong(a, b *fix) (pieces []int) {
	for {
		hit, ok := j.Index.FirstAlong(a.place, b.place, func(piece int) bool { return j.bindsNobody(piece) || slices.Contains(pieces, piece) })
		if !ok {
			return pieces
		}
		pieces = append(pieces, hit.Zone)
		if r := j.Index.Rules(hit.Zone); r != nil && b.byHome && (r.Floor.Datum == geofence.Ground && r.Floor.M > 0 || r.Ceiling.Datum == geofence.Ground) {
			addOnce(&j.Notes, levelGround)
		}
	}
}

func legDoubt(a, b *fix) string {
	switch {
	case b.elapsedS-b.jumpedS <= jumpDoubtS:
		return "the position had just jumped"
	case b.elapsedS-a.elapsedS > straightS:
		return "the points are far apart in time, and it may not have flown straight"
	}
	return ""
}

// hoursDoubt tells hours that certainly hold from those that geofence widened, which it does round
// sunrise and sunset, and to the whole of a day that may lack them.
func hoursDoubt(rules *geofence.Rules, f *fix) string {
	if rules == nil || len(rules.Times) == 0 {
		return ""
	}
	for _, w := range rules.Times {
		holdsAfter := func(wait time.Duration) bool {
			return (&geofence.Rules{Times: []geofence.Window{w}}).InForce(f.date.Add(wait), f.date.Add(wait), f.place)
		}
		if !holdsAfter(0) {
			continue
		}
		if w.From.Event == geofence.Midnight && w.To.Event == geofence.Midnight {
			return ""
		}
		w.Start, w.End, w.Days = 0, 0, 0 // only the sun is in doubt
		for wait := sunDoubt; wait < 24*time.Hour && holdsAfter(-sunDoubt) && holdsAfter(sunDoubt); wait += sunDoubt {
			if !holdsAfter(wait) {
				return ""
			}
		}
	}
	return "it may be outside the zone's hours"
}

// visitOf goes on with the zone's visit if that lasted until from, and else begins one.
func (j *judge) visitOf(piece, leg int, from fix, met geofence.Point) *visit {
	v := j.latest[j.name(piece)]
	if v == nil || v.untilS < from.elapsedS {
		from.place = met
		v = &visit{piece: piece, entry: from, firstLeg: leg, countedTo: from.elapsedS}
		j.visits, j.latest[j.name(piece)] = append(j.visits, v), v
	}
	return v
}

func (v *visit) extend(piece, leg int, fromS, toS float64, doubt string) {
	if v.untilS, v.lastLeg, v.doubt = toS, leg, cmp.Or(v.doubt, doubt); doubt != "" {
		return
	}
	if !v.certain {
		v.certain, v.piece = true, piece
	}
	v.certainS, v.countedTo = v.certainS+toS-max(fromS, v.countedTo), toS // two pieces may hold one step
}

func (j *judge) breachOf(v *visit) Breach {
	b := Breach{
		Zone: j.name(v.piece), Span: spanOf(v.entry.date, v.entry.elapsedS, v.untilS), Rules: j.Index.Rules(v.piece).String(),
		Place: record.Place{Lat: math.Round(v.entry.place.Lat*1e7) / 1e7, Lng: math.Round(v.entry.place.Lng*1e7) / 1e7},
	}
	switch {
	case !v.certain:
		b.Doubtful, b.Doubt = true, v.doubt
	case j.grazes(v):
		b.Doubtful, b.Doubt = true, "it is inside by less than the GPS's stated accuracy"
	default:
		b.CertainS = rounded(v.certainS)
	}
	return b
}

// grazes reports whether the track would miss the zone if it were moved, in some direction, by its own accuracy.
func (j *judge) grazes(v *visit) bool {
	const directions = 8
	name := j.name(v.piece)
	meets := func(north, east float64) bool {
		moved := func(f *fix) geofence.Point { return geofence.Offset(f.place, north*f.accuracyM, east*f.accuracyM) }
		for leg := max(v.firstLeg-1, 0); leg <= min(v.lastLeg+1, len(j.track)-1); leg++ {
			a, b := j.ends(leg)
			if _, ok := j.Index.FirstAlong(moved(a), moved(b), func(piece int) bool { return j.name(piece) != name }); ok {
				return true
			}
		}
		return false
	}
	for i := range directions {
		if !meets(math.Sincos(2 * math.Pi * float64(i) / directions)) {
			return true
		}
	}
	return false
}
