package geofence

// Planar returns a valid ring as an open one whose longitudes never jump,
// starting near refLng, so that plane geometry gives the index's answers.
func Planar(ring []Point, refLng float64) []Point { return appendPlanar(nil, ring, refLng) }
