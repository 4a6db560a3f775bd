// Package cut turns an outline into few pieces that fit on chain, cover all of it, and reach at most a
// tolerance beyond it. It does no I/O.
//
// It cleans the outline, redraws it with as few vertices as the tolerance
// allows, always on the outside, and slices that into pieces along diagonals.
package cut

import (
	"errors"
	"fmt"
	"slices"

	"skyagent/internal/chain/skychain"
	"skyagent/internal/geofence"
)

// MinToleranceM leaves room for rounding, and for a circle's polygon.
const MinToleranceM = 1.0

const (
	maxVertices = skychain.MaxVertices
	// reservedM of the tolerance goes to the margin and to drawing circles as polygons.
	reservedM = 0.45
	// maxRedrawnVertices bounds the slicing, which takes quadratic time.
	maxRedrawnVertices = 20_000
)

// ErrNoArea means that the outline encloses nothing.
var ErrNoArea = errors.New("its outline encloses no area")

var errTangled = errors.New("its outline is too tangled to cut: mend it in a GIS tool")

// Outline cuts the union of the polygons into rings of at most 10 vertices.
// Each is Filled or even-odd, as it says. The result depends on the input alone.
func Outline(polygons []geofence.Zone, toleranceM float64) (pieces [][]geofence.Point, err error) {
	if !(toleranceM >= MinToleranceM) {
		return nil, fmt.Errorf("the tolerance must be at least %g m", MinToleranceM)
	}
	for _, polygon := range polygons {
		for _, ring := range ringsOf(polygon) {
			if err := geofence.Validate(ring); err != nil {
				return nil, err
			}
		}
	}
	if len(polygons) == 1 && len(polygons[0].Holes) == 0 {
		if ring := geofence.Planar(polygons[0].Ring, 0); fitsAsItIs(ring) {
			return [][]geofence.Point{ring}, nil
		}
	}
	defer func() {
		if cause := recover(); cause != nil { // the clipping library reports by panic
			pieces, err = nil, fmt.Errorf("its outline could not be cut: %v", cause)
		}
	}()
	// A sliver thinner than the grid vanishes in cleaning; its edges are put back as strokes.
	drawn := polygons
	for range 3 {
		if pieces, err = cutParts(drawn, (toleranceM-reservedM)*0.99); err != nil {
			return nil, err
		}
		missed, err := uncoveredEdges(polygons, pieces)
		if err != nil || len(missed) == 0 {
			return pieces, err
		}
		drawn = slices.Concat(drawn, missed)
	}
	return nil, errTangled
}

func cutParts(polygons []geofence.Zone, toleranceM float64) (pieces [][]geofence.Point, err error) {
	for _, part := range partsOf(polygons) {
		rings, err := part.cut(toleranceM)
		if err != nil {
			return nil, err
		}
		for _, r := range rings {
			pieces = append(pieces, part.degrees(r))
		}
	}
	if len(pieces) == 0 {
		return nil, ErrNoArea
	}
	return pieces, nil
}

// IsSimple reports whether a short open ring neither crosses nor touches itself.
func IsSimple(ring []geofence.Point) bool { return geofence.IsSimple(onGrid(geofence.Planar(ring, 0))) }

// fitsAsItIs reports whether a ring can go on chain exactly as it was drawn.
func fitsAsItIs(points []geofence.Point) bool {
	if len(points) < 3 || len(points) > maxVertices {
		return false
	}
	r := onGrid(points)
	box := boundsOf([]ring{r})
	return box.west >= -halfTurn && box.east <= halfTurn && box.east-box.west < halfTurn && geofence.IsSimple(r)
}

// cut uses no more of the tolerance than it takes to get each island into one piece.
func (p *part) cut(toleranceM float64) ([]ring, error) {
	pieces, err := p.cutWithin(toleranceM)
	for try := 0; err == nil && try < 4 && len(pieces) <= len(p.rings); try++ {
		toleranceM /= 2
		tighter, tighterErr := p.cutWithin(toleranceM)
		if tighterErr != nil || len(tighter) > len(pieces) {
			break
		}
		pieces = tighter
	}
	return pieces, err
}

func (p *part) cutWithin(toleranceM float64) (pieces []ring, err error) {
	redrawn, vertices := make([]ring, len(p.grown)), 0
	for i, r := range p.grown {
		redrawn[i] = redraw(r, p.origin.Y, toleranceM)
		vertices += len(redrawn[i])
	}
	if vertices > maxRedrawnVertices {
		return nil, fmt.Errorf("it would need over %d pieces: raise --tolerance", maxRedrawnVertices/(maxVertices-2))
	}
	rings := p.unite(redrawn)
	pieces, ok := sliceAll(p.islands(rings))
	if !ok { // rings that touch at a point merge when grown
		pieces, ok = sliceAll(p.islands(grow(rings)))
	}
	// The pieces do not overlap, so a shortfall of area would be a hole in the cover.
	if !ok || areaOf(pieces) < areaOf(p.rings)*(1-1e-9) {
		return nil, errTangled
	}
	return pieces, nil
}
