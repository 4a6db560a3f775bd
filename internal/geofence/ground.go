package geofence

import "slices"

// Terrain is a model of the ground.
type Terrain interface {
	// Ground is the least and the most height above the sea that the model has within radiusM of p,
	// without its own error. It is unknown where any of that is missing, and does not allocate.
	Ground(p Point, radiusM float64) Span
}

// TerrainErrorM is how far a terrain model's height may be from the truth, and
// TerrainSlipM how far its difference between two nearby places may be.
const TerrainErrorM, TerrainSlipM = 16, 5

// GroundRange bounds the ground under the points, with no model, by the extremes of their region.
func GroundRange(points ...Point) Span {
	const deadSeaM, everestM = -440, 8850
	for _, region := range []struct{ south, north, west, east, summitM float64 }{
		{26, 50, -99, -60, 2040},   // eastern North America: Mount Mitchell
		{-44, -11, 112, 154, 2230}, // Australia: Kosciuszko
		{49.5, 72, -11, 35, 2470},  // northern Europe: Galdhøpiggen
		{24, 50, -130, -60, 4425},  // contiguous United States: Mount Whitney
		{36, 72, -11, 35, 4810},    // Europe: Mont Blanc
	} {
		if !slices.ContainsFunc(points, func(p Point) bool {
			return p.Lat < region.south || p.Lat > region.north || p.Lng < region.west || p.Lng > region.east
		}) {
			return Between(deadSeaM, region.summitM)
		}
	}
	return Between(deadSeaM, everestM)
}
