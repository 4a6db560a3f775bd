package geofence

import "math"

const (
	// cellReach, in degrees, is a little more than from a cell's middle to its corner.
	cellReach = 0.71
	// maxCoverWork is how many edges, at worst, may be read to make a cover.
	maxCoverWork = 1 << 24
)

// cover names, for some cells of one degree each way, a zone that holds the
// whole cell. It is only a shortcut, and says nothing of the other cells.
type cover [][]uint32 // by row from the south, then column from the west: the zone plus one

func newCover(x *Index) (c cover) {
	work := 0
	for leaf, o := range x.outlines {
		if o == nil {
			continue
		}
		sw, ne := o.bounds.corners()
		south, north := int(math.Ceil(max(sw.Lat, -polarLat))), int(math.Floor(min(ne.Lat, polarLat)))
		west, east := int(math.Ceil(max(sw.Lng, -180))), int(math.Floor(min(ne.Lng, 180)))
		if south >= north || west >= east {
			continue
		}
		edges := o.edges()
		for lat := south; lat < north; lat++ {
			for lng := west; lng < east; lng++ {
				middle := Point{float64(lat) + 0.5, float64(lng) + 0.5}
				if work++; work > maxCoverWork {
					return c
				}
				if _, known := c.zoneAt(middle); known {
					continue
				}
				if work += edges; x.contains(leaf, noTurn, middle) && !o.passesWithin(cellReach, middle) {
					c.set(lat+90, lng+180, x.zoneAt(leaf))
				}
			}
		}
	}
	return c
}

func (c *cover) set(row, column, zone int) {
	if *c == nil {
		*c = make(cover, 180)
	}
	if (*c)[row] == nil {
		(*c)[row] = make([]uint32, 360)
	}
	(*c)[row][column] = uint32(zone) + 1
}

func (c cover) zoneAt(p Point) (zone int, ok bool) {
	if c == nil || !(math.Abs(p.Lat) < polarLat && math.Abs(p.Lng) < 180) {
		return 0, false
	}
	row, column := c[int(p.Lat+90)], int(p.Lng+180)
	if column >= len(row) {
		return 0, false
	}
	return int(row[column]) - 1, row[column] != 0
}
