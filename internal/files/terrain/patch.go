package terrain

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"

	"skyagent/internal/geofence"
)

const (
	patchesPerDegree = 30
	patchSeconds     = 3600 / patchesPerDegree
	patchesRound     = 360 * patchesPerDegree

	void     = math.MinInt16
	summitM  = 9000
	maxCells = 200 // that one question reads of one patch
)

// relief is the lowest and the highest ground of an area. A void, being the least number, stays in low.
type relief struct{ low, high int16 }

var noRelief = relief{math.MaxInt16, math.MinInt16}

func (r relief) with(s relief) relief { return relief{min(r.low, s.low), max(r.high, s.high)} }

func reliefOf(post []byte) relief {
	metres := int16(binary.BigEndian.Uint16(post))
	if metres > summitM {
		metres = void
	}
	// Some tiles give the sea bed, so the surface over a negative post may be as high as the sea.
	return relief{metres, max(metres, 0)}
}

// grid has its southern row first.
type grid struct {
	side  int
	cells []relief
}

func newGrid(side int, cell func(row, column int) relief) grid {
	g := grid{side, make([]relief, side*side)}
	for i := range g.cells {
		g.cells[i] = cell(i/side, i%side)
	}
	return g
}

func (g *grid) over(b box) relief {
	all := noRelief
	for row := b.south; row <= b.north; row++ {
		for _, cell := range g.cells[row*g.side+b.west : row*g.side+b.east+1] {
			all = all.with(cell)
		}
	}
	return all
}

// patch is a square of a tile, and never changes. Each level has cells twice as wide as the one before.
type patch struct {
	from   tile
	levels [4]grid
}

func (c corner) tile() corner {
	return corner{floorDiv(c.south, patchesPerDegree), floorDiv(c.west, patchesPerDegree)}
}

func (t tile) read(c corner) (*patch, error) {
	file, err := os.Open(t.path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	side := t.cells / patchesPerDegree
	south, west := (c.south-c.tile().south*patchesPerDegree)*side, (c.west-c.tile().west*patchesPerDegree)*side
	stride := 2 * (side + 1)
	posts := make([]byte, stride*(side+1))
	for row := range side + 1 {
		if _, err := file.ReadAt(posts[row*stride:][:stride], int64(2*((t.cells-south-row)*(t.cells+1)+west))); err != nil {
			return nil, fmt.Errorf("%s cannot be read: %w", t.path, err)
		}
	}
	p := &patch{from: t}
	p.levels[0] = newGrid(side, func(row, column int) relief {
		at := posts[row*stride+2*column:]
		return reliefOf(at).with(reliefOf(at[2:])).with(reliefOf(at[stride:])).with(reliefOf(at[stride+2:]))
	})
	for i := 1; i < len(p.levels); i++ {
		p.levels[i] = newGrid(side>>i, func(row, column int) relief {
			return p.levels[i-1].over(box{2 * row, 2*row + 1, 2 * column, 2*column + 1})
		})
	}
	return p, nil
}

// over takes seconds of arc from the patch's corner. A large box is rounded outwards, to cost little.
func (p *patch) over(b box) relief {
	b = box{max(b.south, 0), min(b.north, patchSeconds-1), max(b.west, 0), min(b.east, patchSeconds-1)}
	if p.levels[0].side != patchSeconds {
		b = b.divided(3)
	}
	level := 0
	for ; level < len(p.levels)-1 && (b.north-b.south+1)*(b.east-b.west+1) > maxCells; level++ {
		b = b.divided(2)
	}
	return p.levels[level].over(b)
}

// box is a range of cells, with both ends inside. Its longitudes run on past the antimeridian.
type box struct{ south, north, west, east int }

// boxRound is in seconds of arc. There is none across a pole.
func boxRound(p geofence.Point, radiusM float64) (b box, ok bool) {
	const leastDegreeM = 110_574
	dLat := max(radiusM, 0) / leastDegreeM
	poleward := math.Abs(p.Lat) + dLat
	dLng := dLat / math.Cos(poleward*math.Pi/180)
	seconds := func(degrees float64) int { return int(math.Floor(degrees * 3600)) }
	return box{seconds(p.Lat - dLat), seconds(p.Lat + dLat), seconds(p.Lng - dLng), seconds(p.Lng + dLng)},
		poleward < 90 && dLng < 180 && math.Abs(p.Lng) <= 360
}

func (b box) divided(by int) box {
	return box{floorDiv(b.south, by), floorDiv(b.north, by), floorDiv(b.west, by), floorDiv(b.east, by)}
}

func floorDiv(a, b int) int {
	if a < 0 {
		a -= b - 1
	}
	return a / b
}

func patchAt(south, west int) corner {
	return corner{south, west - floorDiv(west+patchesRound/2, patchesRound)*patchesRound}
}

// ground takes in every post of every cell within the radius. find gives nil for a patch that it lacks.
func ground(at geofence.Point, radiusM float64, find func(corner) *patch) geofence.Span {
	b, ok := boxRound(at, radiusM)
	if !ok {
		return geofence.Span{}
	}
	all, patches := noRelief, b.divided(patchSeconds)
	for south := patches.south; south <= patches.north; south++ {
		for west := patches.west; west <= patches.east; west++ {
			p := find(patchAt(south, west))
			if p == nil {
				return geofence.Span{}
			}
			y, x := south*patchSeconds, west*patchSeconds
			if all = all.with(p.over(box{b.south - y, b.north - y, b.west - x, b.east - x})); all.low == void {
				return geofence.Span{}
			}
		}
	}
	return geofence.Span{Low: float64(all.low), High: float64(all.high), Known: true}
}
