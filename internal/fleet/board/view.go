package board

import (
	"cmp"
	"errors"
	"math"
	"net/url"
	"strconv"
	"strings"

	"skyagent/internal/geofence/vec"
)

// maxPixels is the finest that a view is resolved along its longer side.
const maxPixels = 1000

// point is a latitude and a longitude.
type point = [2]float64

// Box is an area in degrees. To cross the antimeridian, West or East runs past 180.
type Box struct {
	South float64 `json:"south"`
	West  float64 `json:"west"`
	North float64 `json:"north"`
	East  float64 `json:"east"`
}

func shortWay(degrees float64) float64 { return math.Remainder(degrees, 360) }

// boxOf encloses a line, whose every edge takes the short way round.
func boxOf(line ...point) Box {
	lng := line[0][1]
	b := Box{line[0][0], lng, line[0][0], lng}
	for _, p := range line[1:] {
		lng += shortWay(p[1] - lng)
		b = Box{min(b.South, p[0]), min(b.West, lng), max(b.North, p[0]), max(b.East, lng)}
	}
	return b
}

func (b Box) centre() point { return point{(b.South + b.North) / 2, (b.West + b.East) / 2} }

// beside moves b to the turn of the globe that is nearest other.
func (b Box) beside(other Box) Box {
	turn := 360 * math.Round((other.centre()[1]-b.centre()[1])/360)
	return Box{b.South, b.West + turn, b.North, b.East + turn}
}

func (b Box) meets(other Box) bool {
	b = b.beside(other)
	return b.South <= other.North && other.South <= b.North && b.West <= other.East && other.West <= b.East
}

// joined grows b, which may be nil, to take in other.
func (b *Box) joined(other Box) *Box {
	if b == nil {
		return &other
	}
	other = other.beside(*b)
	return &Box{min(b.South, other.South), min(b.West, other.West), max(b.North, other.North), max(b.East, other.East)}
}

// view is the part of the world that a map shows.
type view struct {
	Box
	perLat, perLng float64 // pixels in a degree
}

func parseView(query url.Values) (view, error) {
	pixels, err := strconv.ParseUint(cmp.Or(query.Get("pixels"), strconv.Itoa(maxPixels)), 10, 32)
	if err != nil || pixels == 0 {
		return view{}, errors.New("pixels must be a positive whole number")
	}
	var sides []float64
	for field := range strings.SplitSeq(cmp.Or(query.Get("box"), "-90,-180,90,180"), ",") {
		side, err := strconv.ParseFloat(field, 64)
		if err != nil || !(math.Abs(side) <= 720) {
			sides = nil
			break
		}
		sides = append(sides, side)
	}
	if len(sides) != 4 || sides[0] >= sides[2] || sides[1] >= sides[3] {
		return view{}, errors.New("write box=SOUTH,WEST,NORTH,EAST in degrees, with south under north and west under east")
	}
	return newView(Box{sides[0], sides[1], sides[2], sides[3]}, float64(min(pixels, maxPixels))), nil
}

func newView(b Box, pixels float64) view {
	const leastDegrees = 1e-4
	narrowing := max(math.Cos(b.centre()[0]*math.Pi/180), 0.01)
	perLat := pixels / max(b.North-b.South, (b.East-b.West)*narrowing, leastDegrees)
	return view{b, perLat, perLat * narrowing}
}

// place gives pixels east and north of the view's centre.
func (v view) place(p point) (x, y float64) {
	centre := v.centre()
	return shortWay(p[1]-centre[1]) * v.perLng, (p[0] - centre[0]) * v.perLat
}

// size is a box's longer side, in pixels.
func (v view) size(b Box) float64 { return max((b.North-b.South)*v.perLat, (b.East-b.West)*v.perLng) }

// sieve lets one point through in each square of the view.
type sieve struct {
	view
	side  float64 // in pixels
	taken map[[2]int]bool
}

func (v view) sieve(side float64) sieve { return sieve{v, side, map[[2]int]bool{}} }

func (s sieve) passes(p point) bool {
	x, y := s.place(p)
	square := [2]int{int(math.Floor(x / s.side)), int(math.Floor(y / s.side))}
	first := !s.taken[square]
	s.taken[square] = true
	return first
}

// add appends a dot for a box, at the point of the view that is nearest its centre, if there is room.
func (s sieve) add(dots []point, b Box) []point {
	p := b.beside(s.Box).centre()
	if p = (point{min(max(p[0], s.South), s.North), shortWay(min(max(p[1], s.West), s.East))}); s.passes(p) {
		dots = append(dots, point{math.Round(p[0]*1e6) / 1e6, math.Round(p[1]*1e6) / 1e6})
	}
	return dots
}

// within cuts a line into the runs that come into view.
func (v view) within(line []point) (runs [][]point) {
	if len(line) == 1 && boxOf(line[0]).meets(v.Box) {
		return [][]point{line}
	}
	from := 0
	for i := 1; i <= len(line); i++ {
		if i < len(line) && boxOf(line[i-1], line[i]).meets(v.Box) {
			continue
		}
		if i-from > 1 {
			runs = append(runs, line[from:i])
		}
		from = i
	}
	return runs
}

// thinned drops the points without which a line moves by under half a pixel (Douglas and Peucker).
func (v view) thinned(line []point) []point {
	const longestSpan = 512 // bounds the work on a line that splits badly
	kept := []point{line[0]}
	var keep func(span []point)
	keep = func(span []point) {
		a, b, worst, at := complex(v.place(span[0])), complex(v.place(span[len(span)-1])), 0.5*0.5, 0
		for i := 1; i < len(span)-1; i++ {
			p := complex(v.place(span[i]))
			if off := a - p + vec.Scaled(b-a, vec.NearestShare(a-p, b-p, 0, 1)); vec.Dot(off, off) > worst {
				worst, at = vec.Dot(off, off), i
			}
		}
		if at == 0 {
			kept = append(kept, span[len(span)-1])
			return
		}
		keep(span[:at+1])
		keep(span[at:])
	}
	for from := 0; from < len(line)-1; from += longestSpan {
		keep(line[from:min(from+longestSpan+1, len(line))])
	}
	return kept
}
