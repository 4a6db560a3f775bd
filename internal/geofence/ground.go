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

// regions reach from their summit down to their polders, deserts or the lignite pit at Hambach. Other quarries are left out.
var regions = [...]struct{ south, north, west, east, lowestM, highestM float64 }{
	{51.4, 54, 2, 6.8, -30, 150},       // most of the Netherlands
	{50, 52.9, -2, 2, -30, 350},        // the south and east of England
	{52.5, 57.8, 2, 35, -30, 400},      // the North European Plain, Denmark, the south of Sweden
	{57, 64.5, 21, 32, -30, 400},       // Estonia, and Finland short of its north
	{49.4, 54, 2, 7.3, -330, 850},      // the Low Countries, to the Hunsrück
	{49.8, 61, -11, 2, -30, 1350},      // Britain and Ireland: Ben Nevis
	{59.5, 70.1, 21, 32, -30, 1450},    // Finland, and Norway round Halti
	{48.2, 55, -5.2, 18.5, -330, 1610}, // from the Alps to the sea: Sněžka
	{49.5, 72, -11, 35, -330, 2470},    // northern Europe: Galdhøpiggen
	{36, 72, -11, 35, -330, 4810},      // Europe: Mont Blanc
	{24, 32, -97, -79, -30, 300},       // the Gulf coast and Florida
	{38, 49, -96, -82.5, -30, 750},     // the Midwest
	{24, 50, -98, -60, -30, 2040},      // eastern North America: Mount Mitchell
	{24, 50, -130, -60, -90, 4425},     // contiguous United States: Death Valley, Mount Whitney
	{-44, -11, 112, 154, -30, 2230},    // Australia: Kosciuszko
}

// GroundRange bounds the ground under the points and between them, with no model, by the extremes of the regions that hold them all.
func GroundRange(points ...Point) Span {
	const deadSeaM, everestM = -450, 8850
	span := Between(deadSeaM, everestM)
	for _, region := range &regions {
		if len(points) > 0 && !slices.ContainsFunc(points, func(p Point) bool {
			return !(p.Lat >= region.south && p.Lat <= region.north && p.Lng >= region.west && p.Lng <= region.east)
		}) {
			span = Between(max(span.Low, region.lowestM), min(span.High, region.highestM))
		}
	}
	return span
}
