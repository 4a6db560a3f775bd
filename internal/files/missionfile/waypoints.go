package missionfile

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"skyagent/internal/geofence"
	"skyagent/internal/platform/words"
	"skyagent/internal/route"
)

var waypointColumns = [...]string{"index", "current", "frame", "command", "param1", "param2", "param3", "param4", "latitude", "longitude", "altitude", "autocontinue"}

func parseWaypoints(text string) (mission route.Mission, err error) {
	line, rows, inOrder := 0, -1, true
	for row := range strings.Lines(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)) {
		line++
		if row, _, _ = strings.Cut(row, "#"); strings.TrimSpace(row) == "" {
			continue
		}
		if rows++; rows == 0 {
			if err := checkWaypointHeader(row); err != nil {
				return mission, err
			}
			continue
		}
		if rows > maxPlanItems {
			return mission, errPlanItems
		}
		item, err := parseWaypoint(row)
		if err != nil {
			return mission, fmt.Errorf("line %d: %w", line, err)
		}
		inOrder = inOrder && item.JumpID == rows-1
		// Mission Planner writes command 0 for a home that is not set yet.
		if rows == 1 && item.JumpID == 0 && item.Frame == 0 && (item.Command == route.Waypoint || item.Command == 0) {
			mission.Home, mission.HomeAltM = item.At, finite(item.AltM)
		} else {
			mission.Items = append(mission.Items, item)
		}
	}
	if !inOrder && slices.ContainsFunc(mission.Items, func(it route.Item) bool { return it.Command == route.Jump }) {
		return mission, errors.New("the rows are not numbered 0, 1, 2 and so on, so the target of a jump is unclear: renumber them")
	}
	return mission, nil
}

func checkWaypointHeader(row string) error {
	switch header := strings.ToUpper(strings.Join(strings.Fields(row), " ")); {
	case header == "QGC WPL 110", header == "QGC WPL 120":
		return nil
	case strings.HasPrefix(header, "QGC WPL"):
		return fmt.Errorf("the header is %.30q: save the mission as QGC WPL 110, with tabs between the columns", header)
	}
	return errNotPlan
}

func parseWaypoint(row string) (route.Item, error) {
	if strings.Contains(row, ",") {
		return route.Item{}, errors.New("a comma: write decimal points, not decimal commas, and put tabs between the columns")
	}
	fields := strings.Fields(strings.ReplaceAll(row, "\u2212", "-"))
	var v [len(waypointColumns)]float64
	if len(fields) != len(v) {
		return route.Item{}, fmt.Errorf("%s, where a waypoint has %d: is the file cut short, or a cell empty?", words.Count(len(fields), "column"), len(v))
	}
	for i, field := range fields {
		var err error
		if v[i], err = strconv.ParseFloat(field, 64); err != nil {
			return route.Item{}, fmt.Errorf("%s %.30q is not a number", waypointColumns[i], field)
		}
		if i < 4 && (v[i] != math.Trunc(v[i]) || v[i] < 0 || v[i] > math.MaxUint16) {
			return route.Item{}, fmt.Errorf("%s %.30q is not a whole number from 0 to 65535", waypointColumns[i], field)
		}
	}
	return route.Item{
		Label: fmt.Sprint("item ", int(v[0])), JumpID: int(v[0]), Frame: int(v[2]), Command: int(v[3]),
		Params: [4]float64(v[4:8]), At: geofence.Point{Lat: v[8], Lng: v[9]}, AltM: v[10],
	}, nil
}
