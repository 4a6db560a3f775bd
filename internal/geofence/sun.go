package geofence

import "math"

// sunSlack, in degrees of the sun's height, covers the formula's error, and a publisher who
// reckons the event at a place up to about 80 km away.
const sunSlack = 1

// sunEvent bounds an event of the day that begins at midnight, if the day certainly has it.
func sunEvent(event Event, midnight int64, at Point) (earliest, latest int64, ok bool) {
	const (
		j2000                   = 946_728_000
		secondsPerDegree        = daySeconds / 360
		horizon, civil, oblique = -0.833, -6, 23.438
	)
	noon := float64(midnight) + math.Mod(daySeconds/2-at.Lng*secondsPerDegree-float64(midnight%daySeconds)+4*daySeconds, daySeconds)
	height, side := horizon, -1.0
	if event == Dawn || event == Dusk {
		height = civil
	}
	if event == Sunset || event == Dusk {
		side = 1
	}
	// The Astronomical Almanac's short series for the sun, good to 0.01°.
	days := (noon-j2000)/daySeconds + side/4
	sinAnomaly, cosAnomaly := math.Sincos((357.529 + 0.98560028*days) * radians)
	mean := 280.459 + 0.98564736*days
	sin, cos := math.Sincos((mean + 1.915*sinAnomaly + 0.040*sinAnomaly*cosAnomaly) * radians)
	noon -= math.Remainder(mean-math.Atan2(math.Cos(oblique*radians)*sin, cos)/radians, 360) * secondsPerDegree
	sinDeclination := math.Sin(oblique*radians) * sin
	sinLat, cosLat := math.Sincos(at.Lat * radians)
	when := func(height float64) float64 {
		cosHour := (math.Sin(height*radians) - sinLat*sinDeclination) / (cosLat * math.Sqrt(1-sinDeclination*sinDeclination))
		return noon + side*math.Acos(cosHour)/radians*secondsPerDegree
	}
	a, b := when(height-sunSlack), when(height+sunSlack)
	return int64(min(a, b)), int64(max(a, b)), event <= Dusk && !math.IsNaN(a+b)
}
