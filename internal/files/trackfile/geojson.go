package trackfile

import (
	"encoding/json"
	"io"
	"time"

	"skyagent/internal/platform/words"
	"skyagent/internal/record"
)

type object = map[string]any

func writeGeoJSON(w io.Writer, t *record.Track) error {
	features := trackFeatures(t)
	for _, m := range marks(t) {
		features = append(features, feature("Point", coordinates(t.Positions[m.position]), object{
			"role": "note", "name": m.label(), "event": m.Kind, "zone": m.Zone, "detail": m.Detail,
			"time": stampOrNull(m.Time), "elapsed_s": seconds(m.Elapsed),
		}))
	}
	text, err := json.Marshal(object{"type": "FeatureCollection", "features": features})
	if err == nil {
		_, err = w.Write(append(words.EscapeJSON(text), '\n'))
	}
	return err
}

// trackFeatures gives one feature for all the lines, then a Point for each position that is on none.
func trackFeatures(t *record.Track) []object {
	part := func(geometry string, places, times any) object {
		return feature(geometry, places, object{"role": "track", "flight": t.ID, "serial": t.Serial, "times": times})
	}
	lone := []object{}
	var lines, lineTimes []any
	for _, run := range split(t.Positions, acrossGapOrAntimeridian) {
		var places, times []any
		for _, p := range run {
			places, times = append(places, coordinates(p)), append(times, stampOrNull(p.Time))
		}
		if len(run) == 1 {
			lone = append(lone, part("Point", places[0], times))
		} else {
			lines, lineTimes = append(lines, places), append(lineTimes, times)
		}
	}
	switch len(lines) {
	case 0:
		return lone
	case 1:
		return append([]object{part("LineString", lines[0], lineTimes[0])}, lone...)
	}
	return append([]object{part("MultiLineString", lines, lineTimes)}, lone...)
}

func feature(geometry string, places any, properties object) object {
	return object{"type": "Feature", "geometry": object{"type": geometry, "coordinates": places}, "properties": properties}
}

func coordinates(p record.Position) []float64 {
	if p.Bare {
		return []float64{p.Lng, p.Lat}
	}
	return []float64{p.Lng, p.Lat, p.AltitudeM}
}

func stampOrNull(date time.Time) any {
	if date.IsZero() {
		return nil
	}
	return stamp(date)
}
