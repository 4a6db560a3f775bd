package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"skyagent/internal/cache"
	"skyagent/internal/geofence"
	"skyagent/internal/platform/clock"
	"skyagent/internal/record"
	"skyagent/internal/status"
)

// Zones are drawn behind the track. They are no part of the record, and the page says so.
type Zones struct {
	Index   *geofence.Index
	Origin  string          // ends the sentence "They are ...", as in "those of the registry"
	Sources []status.Source // may be empty. Their paths stay off the page
	Lacks   []geofence.Gap  // where zones may be missing
}

// ZonesOfFiles are those that a command has read, under these conditions.
func ZonesOfFiles(space *cache.Airspace, where []string) *Zones {
	list, origin := space.List(clock.New(clock.Host())), "from files chosen by whoever made this page"
	if len(where) > 0 {
		origin += ", where " + strings.Join(where, " and ")
	}
	return &Zones{Index: space.Index, Origin: origin, Sources: list.Sources, Lacks: list.Lacks()}
}

// ZonesOfDrone are those that a drone has now.
func ZonesOfDrone(serial string, list status.ZoneList) (*Zones, error) {
	index, err := geofence.NewIndex(list.Outlines())
	zones := &Zones{Index: index, Origin: "those that the drone " + serial + " had when this page was made", Sources: list.Sources, Lacks: list.Lacks()}
	if len(list.Rejected) > 0 {
		zones.Lacks = append(zones.Lacks, geofence.Gap{Reason: "some accounts of the registry are unusable"})
	}
	return zones, err
}

// The page holds the zones that its map can show, but for a long flight only those along the way.
const (
	minReachM, maxReachM   = 1000, 5000
	maxPieces, maxVertices = 2000, 100_000
)

// pageZones is Zones in page/zones.js.
type pageZones struct {
	Origin  string      `json:"origin"`
	Made    time.Time   `json:"made"`
	Sources []string    `json:"sources"`
	Lacks   []string    `json:"lacks"`
	ReachM  float64     `json:"reach_m"`
	LeftOut int         `json:"left_out"`
	Pieces  []pagePiece `json:"pieces"` // nearest first
}

type pagePiece struct {
	status.Piece
	RulesText string `json:"rules_text"`
}

func (z *Zones) near(recordFile []byte) *pageZones {
	if z == nil {
		return nil
	}
	places := placesOf(record.VerifyFile(recordFile).Track())
	page := &pageZones{Origin: z.Origin, Made: time.Now().UTC(), Sources: []string{}, ReachM: reachOf(places), Pieces: []pagePiece{}}
	vertices := 0
	for _, i := range within(z.Index, places, page.ReachM) {
		if len(page.Pieces) == maxPieces || vertices > maxVertices {
			page.LeftOut++
			continue
		}
		piece := status.NewPiece(z.Index.Zone(i))
		vertices += len(piece.Ring) + len(slices.Concat(piece.Holes...))
		page.Pieces = append(page.Pieces, pagePiece{piece, piece.Rules.String()})
	}
	for _, source := range z.Sources {
		page.Sources = append(page.Sources, describeSource(source))
	}
	page.Lacks = z.lacksNear(places, page.ReachM)
	return page
}

func describeSource(source status.Source) string {
	text := source.Name
	switch {
	case source.Digest != "":
		text += ", sha256:" + source.Digest
	case source.Name == status.ChainSource && source.AgeS != nil:
		text = fmt.Sprintf("the registry on chain, as read %s before that", time.Duration(*source.AgeS)*time.Second)
	case source.Name == status.ChainSource:
		text = "the registry on chain, of unknown age"
	}
	return text
}

// lacksNear says why zones may be missing from the map.
func (z *Zones) lacksNear(places []geofence.Point, reachM float64) []string {
	lacks := []string{}
	for _, source := range z.Sources {
		if !source.OK {
			lacks = append(lacks, source.Name+" could not be read in full")
		}
	}
	for _, gap := range z.Lacks {
		area, err := geofence.NewIndex(slices.Values([]geofence.Zone{{Ring: gap.Ring, Holes: gap.Holes, Filled: true}}))
		if reason := gap.Reason; !slices.Contains(lacks, reason) && (err != nil || len(within(area, places, reachM)) > 0) { // one with no ring is everywhere
			lacks = append(lacks, reason)
		}
	}
	return lacks
}

const stepM = 100

// placesOf thins the track to about a place each step.
func placesOf(track *record.Track) (places []geofence.Point) {
	for _, p := range track.Positions {
		here := geofence.Point{Lat: p.Lat, Lng: p.Lng}
		if math.Abs(p.Lat) <= 90 && math.Abs(p.Lng) <= 180 && (places == nil || geofence.Distance(places[len(places)-1], here) > stepM) {
			places = append(places, here)
		}
	}
	return places
}

func reachOf(places []geofence.Point) float64 {
	reachM := float64(minReachM)
	for _, p := range places {
		reachM = max(reachM, 2*geofence.Distance(places[0], p))
	}
	return min(math.Ceil(reachM/1000)*1000, maxReachM)
}

// within finds the zones near any of the places, nearest first.
func within(index *geofence.Index, places []geofence.Point, reachM float64) []int {
	nearest := map[int]float64{}
	for _, p := range places {
		index.VisitWithin(p, reachM+stepM, nil, func(hit geofence.Hit) bool {
			if known, ok := nearest[hit.Zone]; !ok || hit.DistanceM < known {
				nearest[hit.Zone] = hit.DistanceM
			}
			return true
		})
	}
	return slices.SortedFunc(maps.Keys(nearest), func(a, b int) int { return cmp.Or(cmp.Compare(nearest[a], nearest[b]), a-b) })
}
