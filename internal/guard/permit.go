package guard

import (
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"skyagent/internal/geofence"
)

// Permit is the operator's authorisation to fly in a zone, by name or by zone_id.
type Permit struct {
	Zone       string
	ZoneID     *uint64
	Start, End time.Time
	Reference  string
}

// Covers reports whether the permit is for this piece.
func (p *Permit) Covers(id string, zoneID uint64) bool {
	if p.ZoneID != nil {
		return *p.ZoneID == zoneID
	}
	zone := Plain(p.Zone)
	return zone == Plain(geofence.Name(id)) || zone == Plain(id)
}

// Plain evens out what cannot be seen: the kind and number of spaces, and the two ways to type "ü".
// It allocates only for a name that has such things.
func Plain(name string) string {
	odd := func(r rune) bool { return r != ' ' && unicode.IsSpace(r) || !unicode.IsGraphic(r) }
	if name = strings.TrimSpace(name); strings.Contains(name, "  ") || strings.ContainsFunc(name, odd) {
		name = strings.Join(strings.FieldsFunc(name, func(r rune) bool { return r == ' ' || odd(r) }), " ")
	}
	return norm.NFC.String(name)
}

// ValidAt reports whether the permit holds at utc. Without a trusted time,
// which is the zero time, none does.
func (p *Permit) ValidAt(utc time.Time) bool {
	return !utc.IsZero() && !utc.Before(p.Start) && utc.Before(p.End)
}

// Permitted reports whether a permit for a piece of the index holds at utc.
func Permitted(permits []Permit, utc time.Time, index *geofence.Index, piece int) bool {
	return slices.ContainsFunc(permits, func(p Permit) bool { return p.ValidAt(utc) && p.Covers(index.ID(piece), index.ZoneID(piece)) })
}

// permitUse remembers the permit that the aircraft is flying under.
type permitUse struct {
	zone, reference string
	hold            hold
}

func (u *permitUse) update(now time.Time, a *airspace, here geofence.Point) {
	if len(a.valid) == 0 {
		return
	}
	found, settled := false, u.hold.active(now)
	a.index.VisitWithin(here, marginM, nil, func(hit geofence.Hit) bool {
		permit := a.permitFor(hit.Zone)
		if permit == nil {
			return true
		}
		name := a.name(hit.Zone)
		if !settled && hit.DistanceM == 0 {
			*u, settled = permitUse{zone: name, reference: permit.Reference}, true
		}
		if name == u.zone && settled {
			u.hold.note(now, hit.DistanceM)
			found = true
		}
		return true
	})
	if !found || !u.hold.active(now) {
		*u = permitUse{}
	}
}
