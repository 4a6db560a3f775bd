// Package missionfile reads a ground station's mission files, and drawn or recorded paths. It knows nothing of zones.
package missionfile

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"skyagent/internal/files/charset"
	"skyagent/internal/platform/durable"
	"skyagent/internal/route"
)

const (
	maxPlanBytes = 32 << 20
	maxPlanItems = 65535 // MAVLink counts a mission's items in 16 bits
)

var (
	errNotPlan   = errors.New("not a QGroundControl .plan, a QGC WPL 110 waypoint file, GPX, or KML with a path; a file of zones goes after --zones")
	errPlanItems = fmt.Errorf("the mission is over the limit of %d items", maxPlanItems)
)

// Read reads a QGroundControl plan, a WPL 110 waypoint file, GPX, KML or KMZ, whatever its name.
func Read(path string) (route.Mission, error) {
	data, err := durable.ReadUpTo(path, maxPlanBytes)
	if err != nil {
		return route.Mission{}, fmt.Errorf("reading the plan: %w", err)
	}
	mission, err := parsePlan(data)
	if err != nil {
		return route.Mission{}, fmt.Errorf("%s: %w", path, err)
	}
	return mission, nil
}

// finite is 0 for a number that is left out or absurd.
func finite(v float64) float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return 0
	}
	return v
}

func parsePlan(data []byte) (mission route.Mission, err error) {
	if len(data) > maxPlanBytes {
		return mission, fmt.Errorf("the file is over the limit of %d MiB for a plan", maxPlanBytes>>20)
	}
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		return parseKMZ(data)
	}
	text, err := charset.Decode(data)
	if err != nil {
		return mission, err
	}
	text = bytes.TrimRight(text, "\x1a")
	switch start := bytes.TrimSpace(text); {
	case bytes.HasPrefix(start, []byte("<")):
		return parseDrawing(text)
	case bytes.HasPrefix(start, []byte("{")):
		mission, err = parseQGCPlan(text)
	default:
		mission, err = parseWaypoints(string(text))
	}
	switch {
	case err != nil:
		return mission, err
	case len(mission.Items) == 0:
		return mission, errors.New("the file holds no mission items; a fence or a home alone is not a route")
	case len(mission.Items) > maxPlanItems:
		return mission, errPlanItems
	}
	return mission, nil
}
