package status

import (
	"fmt"
	"iter"
	"math"

	"skyagent/internal/geofence"
)

// ZoneList is the answer to GET /v1/zones.
type ZoneList struct {
	Summary  Zones      `json:"summary"`
	Sources  []Source   `json:"sources"`
	Gaps     []Gap      `json:"gaps"`
	Rejected []Rejected `json:"rejected"`
	Zones    []Piece    `json:"zones,omitzero"`
}

// Gap is where zones may be missing.
type Gap struct {
	Reason  string         `json:"reason"`
	Message string         `json:"message"`
	Ring    [][2]float64   `json:"ring,omitempty"` // none is everywhere
	Holes   [][][2]float64 `json:"holes,omitempty"`
}

// NewGap gives a gap its JSON form.
func NewGap(gap geofence.Gap) Gap {
	area := NewPiece(geofence.Zone{Ring: gap.Ring, Holes: gap.Holes})
	return Gap{gap.Reason, gap.Message, area.Ring, area.Holes}
}

// Lacks is the reverse of NewGap, for the whole list.
func (l ZoneList) Lacks() (all []geofence.Gap) {
	for _, gap := range l.Gaps {
		area := Piece{Ring: gap.Ring, Holes: gap.Holes}.Zone()
		all = append(all, geofence.Gap{Reason: gap.Reason, Message: gap.Message, Ring: area.Ring, Holes: area.Holes})
	}
	return all
}

// ChainSource is the chain's name among the sources.
const ChainSource = "chain"

// Source is the chain or a file.
type Source struct {
	Name  string `json:"name"`
	Zones int    `json:"zones"`
	AgeS  *int64 `json:"age_s"` // since the chain agreed, or the file was modified; nil when unknown
	OK    bool   `json:"ok"`

	Path    string `json:"path,omitempty"`
	Digest  string `json:"sha256,omitempty"` // of the file whose zones are in force
	Unread  int    `json:"unread,omitempty"` // parts of it
	Problem string `json:"problem,omitempty"`
}

// Nearest is the nearest zone, under a permit or not.
type Nearest struct {
	Zone      string  `json:"zone"`
	DistanceM float64 `json:"distance_m"`
}

// NearestTo returns nil if there is no zone at all.
func NearestTo(p geofence.Point, index *geofence.Index) *Nearest {
	hit, ok := index.Nearest(p, math.Inf(1), nil)
	if !ok {
		return nil
	}
	return &Nearest{geofence.Name(index.ID(hit.Zone)), math.Round(hit.DistanceM*100) / 100}
}

func (n Nearest) String() string {
	if n.DistanceM >= 10_000 {
		return fmt.Sprintf("%s, %.0f km", n.Zone, n.DistanceM/1000)
	}
	return fmt.Sprintf("%s, %.0f m", n.Zone, n.DistanceM)
}

// Piece is one NoFlyZone account, or one polygon of a file.
type Piece struct {
	PolygonID string         `json:"polygon_id"`
	Name      string         `json:"name"`
	ZoneID    uint64         `json:"zone_id,string"`
	Ring      [][2]float64   `json:"ring"` // latitude, longitude
	Holes     [][][2]float64 `json:"holes,omitempty"`
	Filled    bool           `json:"filled,omitempty"` // it covers all that its ring winds round, as in a file
	Source    string         `json:"source,omitempty"`

	Rules *geofence.Rules `json:"rules,omitempty"`
}

// NewPiece gives a zone its JSON form.
func NewPiece(zone geofence.Zone) Piece {
	p := Piece{PolygonID: zone.ID, Name: geofence.Name(zone.ID), ZoneID: zone.ZoneID, Ring: pairsOf(zone.Ring), Filled: zone.Filled, Rules: zone.Rules}
	for _, hole := range zone.Holes {
		p.Holes = append(p.Holes, pairsOf(hole))
	}
	return p
}

func pairsOf(ring []geofence.Point) [][2]float64 {
	pairs := make([][2]float64, len(ring))
	for i, vertex := range ring {
		pairs[i] = [2]float64{vertex.Lat, vertex.Lng}
	}
	return pairs
}

// Zone is the reverse of NewPiece.
func (p Piece) Zone() geofence.Zone {
	zone := geofence.Zone{ID: p.PolygonID, ZoneID: p.ZoneID, Ring: ringOf(p.Ring), Filled: p.Filled, Rules: p.Rules}
	for _, hole := range p.Holes {
		zone.Holes = append(zone.Holes, ringOf(hole))
	}
	return zone
}

func ringOf(pairs [][2]float64) []geofence.Point {
	ring := make([]geofence.Point, len(pairs))
	for i, vertex := range pairs {
		ring[i] = geofence.Point{Lat: vertex[0], Lng: vertex[1]}
	}
	return ring
}

// Rejected is an account that claims to be a zone but cannot be enforced.
type Rejected struct {
	Address string `json:"address"`
	Name    string `json:"name"`
	Reason  string `json:"reason"`
}

// Outlines yields the pieces in the index's form.
func (l ZoneList) Outlines() iter.Seq[geofence.Zone] {
	return func(yield func(geofence.Zone) bool) {
		for i := 0; i < len(l.Zones) && yield(l.Zones[i].Zone()); i++ {
		}
	}
}
