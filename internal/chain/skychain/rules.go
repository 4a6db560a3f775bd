package skychain

import (
	"encoding/binary"
	"math"
	"strings"

	"skyagent/internal/geofence"
)

// What the chain can say of a doubt, having no room for its words.
const (
	DoubtUnread  = "the publisher could not read all of its rules"
	DoubtWidened = "its rules were widened to fit the chain"
	DoubtUnknown = "its rules are in a form that only a later skyagent reads"
)

const (
	rulesVersion = 1
	rulesRoom    = blockBytes - headBytes

	unreadFlag, widenedFlag = 1 << 4, 1 << 5
	events                  = int64(geofence.Dusk) + 1
	maxInstant              = 1 << 40
	anySecond               = 2 // most instants are on a minute, or one second before
)

// A window's first byte says which fields differ from those of the window before.
const (
	hasStart = 1 << iota
	hasEnd
	hasOffset
	hasDays
	hasFrom
	hasTo
	isWindow = 1 << 7
)

// Fit returns the rules as the chain gives them back, and whether they had to be widened.
func Fit(r *geofence.Rules) (stored *geofence.Rules, widened bool) {
	if r.Equal(nil) {
		return nil, false
	}
	body, widened := encodeRules(r)
	return new(decodeRules(body, nil)), widened
}

// encodeRules returns at most rulesRoom bytes, of rules that hold wherever and whenever these do.
func encodeRules(r *geofence.Rules) (body []byte, widened bool) {
	body = []byte{byte(r.Kind), 0}
	if int(r.Kind) >= len(geofence.KindNames) {
		body[0], widened = byte(geofence.Unspecified), true
	}
	for i, limit := range []geofence.Limit{r.Floor, r.Ceiling} {
		if limit.Datum > geofence.Pressure || !isFinite(limit.M) {
			widened = true
		} else if limit.Datum != geofence.NoDatum {
			body[1] |= byte(limit.Datum) << (2 * i)
			body = binary.LittleEndian.AppendUint32(body, math.Float32bits(limit.M))
		}
	}
	times, exact := fitWindows(r.Times, rulesRoom-len(body))
	if widened = widened || !exact; widened || strings.HasSuffix(r.Doubt, DoubtWidened) {
		body[1] |= widenedFlag
	}
	if r.Doubt != "" && r.Doubt != DoubtWidened {
		body[1] |= unreadFlag
	}
	return appendWindows(body, times), widened
}

func isFinite(m float32) bool { return math.Abs(float64(m)) <= math.MaxFloat32 }

func appendWindows(b []byte, windows []geofence.Window) []byte {
	var before geofence.Window
	var minute int64
	for _, w := range windows {
		head := len(b)
		b = append(b, isWindow)
		put := func(field byte, differs bool, value int64) {
			if differs {
				b[head] |= field
				b = binary.AppendVarint(b, value)
			}
		}
		putInstant := func(field byte, instant, before geofence.Instant) {
			if instant != before {
				early := remainder(-int64(instant), 60)
				next := (int64(instant) + early) / 60
				if put(field, true, 3*(next-minute)+min(early, anySecond)); early >= anySecond {
					b = append(b, byte(early))
				}
				minute = next
			}
		}
		putInstant(hasStart, w.Start, before.Start)
		putInstant(hasEnd, w.End, before.End)
		put(hasOffset, w.OffsetMin != before.OffsetMin, int64(w.OffsetMin))
		if w.Days != before.Days {
			b[head] |= hasDays
			b = append(b, byte(w.Days))
		}
		put(hasFrom, w.From != before.From, events*int64(w.From.Minutes)+int64(w.From.Event))
		put(hasTo, w.To != before.To, events*int64(w.To.Minutes)+int64(w.To.Event))
		before = w
	}
	return b
}

var (
	unknownRules = geofence.Rules{Doubt: DoubtUnknown}
	doubts       = [4]string{"", DoubtUnread, DoubtWidened, DoubtUnread + ", and " + DoubtWidened}
)

// decodeRules takes missing bytes at the end for zeroes. What it does not know holds always.
func decodeRules(body []byte, times []geofence.Window) geofence.Rules {
	var padded [rulesRoom]byte
	copy(padded[:], body)
	in := rulesReader{rest: padded[:]}
	kind, flags := in.byte(), in.byte()
	r := geofence.Rules{Kind: geofence.Kind(kind), Times: times[:0], Doubt: doubts[flags>>4&3]}
	r.Floor, r.Ceiling = in.limit(flags&3), in.limit(flags>>2&3)
	for w := (geofence.Window{}); len(in.rest) > 0 && in.rest[0] != 0 && !in.bad; {
		in.window(&w)
		r.Times = append(r.Times, w)
	}
	if in.bad || flags>>6 != 0 || int(kind) >= len(geofence.KindNames) {
		return unknownRules
	}
	return r
}

type rulesReader struct {
	rest   []byte
	minute int64 // of the last instant
	bad    bool
}

func (r *rulesReader) require(ok bool) { r.bad = r.bad || !ok }

func (r *rulesReader) byte() (b byte) {
	if r.require(len(r.rest) > 0); !r.bad {
		b, r.rest = r.rest[0], r.rest[1:]
	}
	return b
}

func (r *rulesReader) limit(datum byte) geofence.Limit {
	if datum == 0 {
		return geofence.Limit{}
	}
	m := math.Float32frombits(binary.LittleEndian.Uint32(r.rest))
	r.rest = r.rest[4:]
	r.require(isFinite(m))
	return geofence.Limit{M: m, Datum: geofence.Datum(datum)}
}

func (r *rulesReader) number() int64 {
	value, n := binary.Varint(r.rest)
	r.require(n > 0 && max(value, -(value+1)) < maxInstant)
	r.rest = r.rest[max(n, 0):]
	return value
}

func (r *rulesReader) minutes(value int64) int16 {
	r.require(value == int64(int16(value)))
	return int16(value)
}

func (r *rulesReader) instant() geofence.Instant {
	value := r.number()
	early := remainder(value, 3)
	if r.minute += (value - early) / 3; early == anySecond {
		early = int64(r.byte())
	}
	instant := geofence.Instant(60*r.minute - early)
	r.require(isStorable(instant))
	return instant
}

// remainder is never negative.
func remainder(n, by int64) int64 { return (n%by + by) % by }

func isStorable(i geofence.Instant) bool { return -maxInstant < i && i < maxInstant }

func (r *rulesReader) moment() geofence.Moment {
	value := r.number()
	event := remainder(value, events)
	return geofence.Moment{Event: geofence.Event(event), Minutes: r.minutes((value - event) / events)}
}

// window changes the window before into the next.
func (r *rulesReader) window(w *geofence.Window) {
	head := r.byte()
	r.require(head>>6 == isWindow>>6)
	if head&hasStart != 0 {
		w.Start = r.instant()
	}
	if head&hasEnd != 0 {
		w.End = r.instant()
	}
	if head&hasOffset != 0 {
		w.OffsetMin = r.minutes(r.number())
	}
	if head&hasDays != 0 {
		w.Days = geofence.Days(r.byte())
	}
	if head&hasFrom != 0 {
		w.From = r.moment()
	}
	if head&hasTo != 0 {
		w.To = r.moment()
	}
}
