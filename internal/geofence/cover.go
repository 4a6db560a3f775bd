package geofence

import "math"

const (
	cellsPerDegree = 2
	// cellReach, in degrees, is a little more than from a cell's middle to its corner.
	cellReach = 0.71 / cellsPerDegree
	// Cells are numbered from the equator and the prime meridian, up to these either way.
	halfRows, halfColumns = polarLat * cellsPerDegree, 180 * cellsPerDegree
	// The cells and edges that may be read to make a cover: in all, and for each edge of the zones.
	maxCoverWork, coverWorkPerEdge = 1 << 24, 512
)

// cover names, for some cells of a coarse grid, a zone that holds the whole
// cell. It is only a shortcut, and says nothing of the other cells.
type cover []*[2 * halfColumns]uint32 // the zone plus one; a row with none is nil

func newCover(x *Index) (c cover) {
	work, budget := 0, 0
	for _, o := range x.outlines {
		if o != nil {
			budget = min(budget+coverWorkPerEdge*min(o.edges(), maxCoverWork/coverWorkPerEdge), maxCoverWork)
		}
	}
	for leaf, o := range x.outlines {
		if o == nil {
			continue
		}
		sw, ne := o.bounds.corners()
		south, north := cellsBetween(sw.Lat, ne.Lat, halfRows)
		west, east := cellsBetween(sw.Lng, ne.Lng, halfColumns)
		edges := o.edges()
		for row := south; row < north; row++ {
			for column := west; column < east; column++ {
				if work++; work > budget {
					return c
				}
				middle := Point{(float64(row) + 0.5) / cellsPerDegree, (float64(column) + 0.5) / cellsPerDegree}
				if _, known := c.zoneAt(middle); known {
					continue
				}
				work += edges
				// No edge comes into this cell or the next few, so all are on one side.
				if spare := o.degreesToEdge(middle) - cellReach; spare > 0 {
					last := min(column+int(spare*cellsPerDegree), east-1)
					if x.contains(leaf, noTurn, middle) {
						c.fill(row, column, last, x.zoneAt(leaf))
					}
					work, column = work+last-column, last
				}
			}
		}
	}
	return c
}

// cellsBetween returns the first whole cell between two bounds, and the one after the last.
func cellsBetween(from, to, half float64) (first, end int) {
	return int(max(math.Ceil(from*cellsPerDegree), -half)), int(min(math.Floor(to*cellsPerDegree), half))
}

func (c *cover) fill(row, first, last, zone int) {
	if *c == nil {
		*c = make(cover, 2*halfRows)
	}
	cells := &(*c)[halfRows+row]
	if *cells == nil {
		*cells = new([2 * halfColumns]uint32)
	}
	for column := first; column <= last; column++ {
		(*cells)[halfColumns+column] = uint32(zone) + 1
	}
}

func (c cover) zoneAt(p Point) (zone int, ok bool) {
	row, column := p.Lat*cellsPerDegree+halfRows, p.Lng*cellsPerDegree+halfColumns
	if row >= 0 && row < float64(len(c)) && column >= 0 && column < 2*halfColumns && c[int(row)] != nil {
		zone = int(c[int(row)][int(column)])
	}
	return zone - 1, zone != 0
}
