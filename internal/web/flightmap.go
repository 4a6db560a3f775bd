package web

import (
	"cmp"
	"math"
	"slices"

	"skyagent/internal/cache"
	"skyagent/internal/geofence"
	"skyagent/internal/record"
)

// FlightMap is the answer to GET /v1/flights/ID/map.
type FlightMap struct {
	Centre    *[2]float64 `json:"centre"`   // null if no position is on record
	ExtentM   float64     `json:"extent_m"` // from the centre to the farthest position
	Whole     bool        `json:"whole"`    // the record runs to the end of the flight
	Track     []Stretch   `json:"track"`
	Breaches  []Breach    `json:"breaches"`
	Zones     []MapPiece  `json:"zones"` // today's, nearest the centre first
	Truncated bool        `json:"truncated"`
}

// Stretch is an unbroken part of a track, all in breach or all not.
type Stretch struct {
	Breach bool         `json:"breach"`
	Points [][2]float64 `json:"points"`
}

// Breach is an entry into a zone.
type Breach struct {
	Zone     string      `json:"zone"`
	ElapsedS float64     `json:"elapsed_s"`
	Doubtful bool        `json:"doubtful"`
	At       *[2]float64 `json:"at"` // null if no position is on record
}

const maxMapPieces = 1000

// PiecesNear finds the pieces that a map shows, nearest first.
func PiecesNear(index *geofence.Index, centre [2]float64, radiusM float64) (hits []geofence.Hit, truncated bool) {
	index.VisitWithin(geofence.Point{Lat: centre[0], Lng: centre[1]}, radiusM, nil, func(hit geofence.Hit) bool {
		hits = append(hits, hit)
		return true
	})
	slices.SortFunc(hits, func(a, b geofence.Hit) int { return cmp.Compare(a.DistanceM, b.DistanceM) })
	return hits[:min(len(hits), maxMapPieces)], len(hits) > maxMapPieces
}

// mapFlight takes in the zones to radiusM from the flight's centre, or as far as a screen that fits the flight shows.
func mapFlight(recordFile []byte, space *cache.Airspace, advisory geofence.Kinds, radiusM float64) FlightMap {
	const screenExtents = 3
	signed := record.VerifyFile(recordFile)
	track, figures := signed.Track(), signed.Figures()
	m := FlightMap{Whole: signed.Verdict == record.Whole, Track: StretchesOf(track, figures.Breaches), Breaches: []Breach{}, Zones: []MapPiece{}}
	for _, b := range figures.Breaches {
		breach := Breach{Zone: b.Zone, ElapsedS: b.ElapsedS, Doubtful: b.Doubtful}
		if b.Place != nil {
			breach.At = &[2]float64{b.Place.Lat, b.Place.Lng}
		}
		m.Breaches = append(m.Breaches, breach)
	}
	if len(track.Positions) == 0 {
		return m
	}
	centre, extentM := enclose(track.Positions)
	m.Centre, m.ExtentM = &[2]float64{centre.Lat, centre.Lng}, math.Ceil(extentM)
	permitted := map[string]bool{}
	for _, permit := range figures.Permits {
		permitted[permit.Zone] = true
	}
	var hits []geofence.Hit
	hits, m.Truncated = PiecesNear(space.Index, *m.Centre, max(radiusM, screenExtents*extentM))
	for _, hit := range hits {
		piece := space.Piece(hit.Zone)
		m.Zones = append(m.Zones, MapPiece{Piece: piece, Permitted: permitted[piece.Name], Effect: lastingEffect(piece.Rules, advisory), RulesText: piece.Rules.String()})
	}
	return m
}

// lastingEffect is what can be said of a zone at no one height or time.
func lastingEffect(rules *geofence.Rules, advisory geofence.Kinds) Effect {
	switch force := rules.Force(advisory); {
	case force == geofence.Informative:
		return Informative
	case force == geofence.Advisory:
		return Advisory
	case rules != nil && !rules.Equal(&geofence.Rules{Kind: rules.Kind, Doubt: rules.Doubt}):
		return Limited
	}
	return Binds
}

func enclose(positions []record.Position) (centre geofence.Point, radiusM float64) {
	first := geofence.Point{Lat: positions[0].Lat, Lng: positions[0].Lng}
	var south, north, west, east float64
	for _, p := range positions {
		n, e := geofence.Displacement(first, geofence.Point{Lat: p.Lat, Lng: p.Lng})
		south, north, west, east = min(south, n), max(north, n), min(west, e), max(east, e)
	}
	centre = geofence.Offset(first, (south+north)/2, (west+east)/2)
	for _, p := range positions {
		radiusM = max(radiusM, geofence.Distance(centre, geofence.Point{Lat: p.Lat, Lng: p.Lng}))
	}
	return centre, radiusM
}

// StretchesOf cuts a track at each gap, and where a breach begins or ends.
func StretchesOf(track *record.Track, breaches []record.Breach) []Stretch {
	stretches := []Stretch{}
	for i, p := range track.Positions {
		inBreach := slices.ContainsFunc(breaches, func(b record.Breach) bool { return b.Holds(p.Elapsed) })
		here, joined := [2]float64{p.Lat, p.Lng}, i > 0 && !p.AfterGap
		if joined {
			last := &stretches[len(stretches)-1]
			last.Points = append(last.Points, here)
		}
		if !joined || stretches[len(stretches)-1].Breach != inBreach {
			stretches = append(stretches, Stretch{inBreach, [][2]float64{here}})
		}
	}
	return stretches
}
