package zonefile

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"skyagent/internal/geofence"
)

// readPoly reads Mission Planner's drawn polygon: a latitude and a longitude to a line.
func (f *findings) readPoly(in input, text io.Reader) error {
	var ring []geofence.Point
	unended, saved := false, false
	err := f.eachLine(text, func(l line) error {
		saved = saved || strings.HasPrefix(l.text, "#saved by")
		content, _, _ := strings.Cut(l.text, "#")
		fields := strings.Fields(content)
		if len(fields) == 0 {
			return nil
		}
		// Older versions write the decimal comma of the computer's language.
		lat, latErr := strconv.ParseFloat(strings.Replace(fields[0], ",", ".", 1), 64)
		lng, lngErr := strconv.ParseFloat(strings.Replace(fields[len(fields)-1], ",", ".", 1), 64)
		p := geofence.Point{Lat: lat, Lng: lng}
		switch {
		case len(fields) != 2 || latErr != nil || lngErr != nil:
			return fmt.Errorf("line %d: %.40q is not a latitude, a space and a longitude, as Mission Planner saves them", l.number, l.text)
		case errors.Is(whyOutOfRange(p), errSwapped):
			return fmt.Errorf("line %d: %w", l.number, errFenceSwapped)
		case len(ring) == maxFileVertices:
			return errVertices
		}
		ring, unended = append(ring, p), l.unended
		return nil
	})
	last := len(ring) - 1
	switch open := last > 0 && ring[0] != ring[last]; {
	case err != nil:
		return err
	case in.hasExt(".fen") || open && last > 3 && ring[1] == ring[last]:
		return fmt.Errorf("it is a return point and a fence: %w", errInclusionFence)
	case open && (unended || saved): // Mission Planner always closes it
		defer f.cutShort("its outline does not close; if it is whole, repeat the first point at the end")
	}
	name := filepath.Base(in.name)
	f.newNamedArea(strings.TrimSuffix(name, filepath.Ext(name))).addPolygon([]shape{{points: ring}}, nil)
	return nil
}
