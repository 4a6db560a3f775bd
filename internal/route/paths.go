package route

import (
	"fmt"

	"skyagent/internal/geofence"
)

// followPaths takes each path for a flight of its own, with its first stop for home.
func (m Mission) followPaths() (Route, error) {
	w := newWalk(m, Craft{})
	w.route.drawn = true
	w.noteHeight("A drawn or recorded path does not say how high it will be flown, so zones hold at every height: give --height.")
	var lengthM float64
	for _, note := range m.Notes {
		w.note("%s", note)
	}
	if len(m.Paths) == 1 {
		w.note("The file gives no home, so the first point stands in for it.")
	} else {
		w.note("The file holds %d separate paths. Each was checked as a flight of its own, with the way home to its first point; no way from one to the next was checked.", len(m.Paths))
	}
	for _, path := range m.Paths {
		var p progress
		for i, stop := range path {
			if err := CheckPoint(stop.At); err != nil {
				return Route{}, fmt.Errorf("%s: %w", stop.Label, err)
			}
			if i == 0 {
				p.home = stop
				w.climb(Item{Label: stop.Label}, stop.At, Band{})
			} else {
				lengthM += geofence.Distance(p.here.At, stop.At)
				w.add(Leg{From: p.here, To: stop, Kind: "path"})
			}
			p.here = stop
		}
		if len(path) == 1 {
			w.add(Leg{From: p.home, To: p.home, Kind: "point"})
		}
		lengthM += geofence.Distance(p.here.At, p.home.At)
		w.returnHome(&p)
	}
	w.route.Duration = generous(lengthM / slowSpeed)
	err := w.checkLengths()
	return w.route, err
}
