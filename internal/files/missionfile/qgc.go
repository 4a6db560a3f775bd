package missionfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"

	"skyagent/internal/geofence"
	"skyagent/internal/platform/words"
	"skyagent/internal/route"
	"skyagent/internal/vehicle"
)

const qgcFirmwareArduPilot, qgcFirmwarePX4 = 3, 12

type qgcPlan struct {
	FileType string
	Mission  *struct {
		FirmwareType, VehicleType qgcInt
		CruiseSpeed, HoverSpeed   any
		PlannedHomePosition       qgcNumbers
		Items                     []qgcItem
	}
	RallyPoints struct{ Points []qgcNumbers }
}

type qgcItem struct {
	Type, ComplexItemType string
	Command, Frame        *qgcInt
	DoJumpID              qgcInt
	Params                qgcNumbers
	Coordinate            qgcNumbers // older plans keep the position apart from four params

	TransectStyleComplexItem struct{ Items []qgcItem }

	LandingApproachCoordinate, LoiterCoordinate, LandCoordinate        qgcNumbers
	LoiterRadius                                                       *float64
	UseLoiterToAlt                                                     *bool
	AltitudesAreRelative, LoiterAltitudeRelative, LandAltitudeRelative *bool // the last two in older plans
}

// qgcInt also takes 16.0, as scripts write it.
type qgcInt int

func (n *qgcInt) UnmarshalJSON(text []byte) error {
	var v float64
	if err := json.Unmarshal(text, &v); err != nil || v != math.Trunc(v) || math.Abs(v) > math.MaxInt32 {
		return fmt.Errorf("%.30q stands where the plan needs a whole number, without quotes", text)
	}
	*n = qgcInt(v)
	return nil
}

// qgcNumbers has null where MAVLink has NaN.
type qgcNumbers []*float64

func (n qgcNumbers) at(i int) float64 {
	if i >= len(n) || n[i] == nil {
		return math.NaN()
	}
	return *n[i]
}

func (n qgcNumbers) point() geofence.Point { return geofence.Point{Lat: n.at(0), Lng: n.at(1)} }

// position is point for an array that must be a whole position, since decimal
// commas leave valid JSON with more numbers.
func (n qgcNumbers) position(what string) (geofence.Point, error) {
	if len(n) < 2 || len(n) > 3 {
		return geofence.Point{}, fmt.Errorf("%s has %s, not latitude, longitude and altitude: look for decimal commas", what, words.Count(len(n), "number"))
	}
	if err := route.CheckPoint(n.point()); err != nil {
		return geofence.Point{}, fmt.Errorf("%s: %w", what, err)
	}
	return n.point(), nil
}

func parseQGCPlan(text []byte) (mission route.Mission, err error) {
	var plan qgcPlan
	if err := json.Unmarshal(text, &plan); err != nil {
		return mission, explainPlanJSON(text, err)
	}
	switch {
	case plan.Mission == nil && (plan.FileType == "GeoFence" || plan.FileType == "Plan"):
		return mission, errors.New("the file holds no mission; a fence is not a route")
	case plan.Mission == nil:
		return mission, errNotPlan
	}
	mission.PX4, mission.ArduPilot = plan.Mission.FirmwareType == qgcFirmwarePX4, plan.Mission.FirmwareType == qgcFirmwareArduPilot
	if home := plan.Mission.PlannedHomePosition; !math.IsNaN(home.at(0)) || !math.IsNaN(home.at(1)) {
		if mission.Home, err = home.position("plannedHomePosition"); err != nil {
			return mission, err
		}
		mission.HomeAltM = finite(home.at(2))
	}
	mission.Kinds = plan.kinds()
	mission.ReturnM, mission.SpeedMS = plan.habits()
	mission.CruiseMS, _ = plan.Mission.CruiseSpeed.(float64)
	for _, numbers := range plan.RallyPoints.Points {
		at, err := numbers.position("a rally point")
		if err != nil {
			return mission, err
		}
		mission.Rally, mission.RallyM = append(mission.Rally, at), max(mission.RallyM, finite(numbers.at(2)))
	}
	for i, item := range plan.Mission.Items {
		expanded, err := item.expand(i + 1)
		if err != nil {
			return mission, fmt.Errorf("item %d: %w", i+1, err)
		}
		mission.Items = append(mission.Items, expanded...)
	}
	return mission, nil
}

// kinds is 0 if the plan does not say, as with a generic vehicle.
func (p *qgcPlan) kinds() vehicle.Kinds {
	const rover, boat = 10, 11
	mavType := p.Mission.VehicleType
	kinds := (&vehicle.State{Type: uint8(min(max(mavType, 0), math.MaxUint8))}).Kinds()
	if kinds == vehicle.Wheels && mavType != rover && mavType != boat {
		return 0
	}
	return kinds
}

// habits are the vehicle's default return height, or 0, and a slow speed. The plan's own speeds are never sent to it.
func (p *qgcPlan) habits() (returnM, speedMS float64) {
	const (
		arduCopterReturnM, px4CopterReturnM, planeReturnM = 15, 60, 100
		copterMS, planeMS                                 = 5, 12
	)
	speedMS, stated := copterMS, []any{p.Mission.CruiseSpeed, p.Mission.HoverSpeed}
	switch p.kinds() {
	case vehicle.Wings:
		speedMS, stated = planeMS, stated[:1]
		returnM = map[qgcInt]float64{qgcFirmwareArduPilot: planeReturnM, qgcFirmwarePX4: planeReturnM}[p.Mission.FirmwareType]
	case vehicle.Rotors:
		returnM = map[qgcInt]float64{qgcFirmwareArduPilot: arduCopterReturnM, qgcFirmwarePX4: px4CopterReturnM}[p.Mission.FirmwareType]
	}
	for _, value := range stated {
		if speed, _ := value.(float64); speed > 0 {
			speedMS = min(speedMS, speed)
		}
	}
	return returnM, speedMS
}

func explainPlanJSON(text []byte, err error) error {
	line := func(offset int64) int { return 1 + bytes.Count(text[:min(offset, int64(len(text)))], []byte("\n")) }
	if bad, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d: the plan is not valid JSON (%w): save it again from the ground station", line(bad.Offset), err)
	}
	if bad, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("line %d: %s cannot be a %.40s: save the plan again from the ground station", line(bad.Offset), bad.Field, bad.Value)
	}
	return err
}

// expand gives the commands that the nth entry of a plan stands for.
func (q qgcItem) expand(n int) ([]route.Item, error) {
	label := fmt.Sprint("item ", n)
	switch {
	case q.Type != "ComplexItem" && q.ComplexItemType == "":
		item, err := q.simple(label)
		return []route.Item{item}, err
	case q.ComplexItemType == "fwLandingPattern", q.ComplexItemType == "vtolLandingPattern":
		return q.landing(label)
	}
	var items []route.Item
	waypoints := 0
	for _, generated := range q.TransectStyleComplexItem.Items {
		item, err := generated.simple(fmt.Sprintf("%s point %d", label, waypoints+1))
		if err != nil {
			return nil, err
		}
		if items = append(items, item); item.Command == route.Waypoint {
			waypoints++
		}
	}
	if waypoints == 0 {
		return nil, fmt.Errorf("the file does not hold the path of this %.40q pattern, so it cannot be checked: upload the plan, download it from the vehicle, and save that", q.ComplexItemType)
	}
	return items, nil
}

func (q qgcItem) simple(label string) (item route.Item, err error) {
	if q.Command == nil || q.Frame == nil {
		return item, errors.New(`it lacks a "command" or a "frame"`)
	}
	item = route.Item{Label: label, JumpID: int(q.DoJumpID), Command: int(*q.Command), Frame: int(*q.Frame)}
	for i := range item.Params {
		item.Params[i] = q.Params.at(i)
	}
	switch {
	case len(q.Params) == 7:
		item.At, item.AltM = q.Params[4:].point(), q.Params.at(6)
		if len(q.Coordinate) > 0 && !(math.Abs(item.At.Lat)+math.Abs(item.At.Lng) > 0) {
			item.At, item.AltM = q.Coordinate.point(), q.Coordinate.at(2)
		}
	case len(q.Params) == 4 && len(q.Coordinate) == 3:
		item.At, item.AltM = q.Coordinate.point(), q.Coordinate.at(2)
	default:
		err = fmt.Errorf("it has %s, not 7: look for decimal commas or a missing value", words.Count(len(q.Params), "param"))
	}
	return item, err
}

func (q qgcItem) landing(label string) ([]route.Item, error) {
	if q.LandingApproachCoordinate == nil {
		q.LandingApproachCoordinate = q.LoiterCoordinate
	}
	from, err := q.LandingApproachCoordinate.position("landingApproachCoordinate")
	if err != nil {
		return nil, err
	}
	to, err := q.LandCoordinate.position("landCoordinate")
	if err != nil {
		return nil, err
	}
	approach := route.Item{Label: label + " approach", Command: route.Waypoint, At: from, AltM: q.LandingApproachCoordinate.at(2), Frame: q.landingFrame(q.LoiterAltitudeRelative)}
	if q.UseLoiterToAlt == nil || *q.UseLoiterToAlt {
		if q.LoiterRadius == nil {
			return nil, errors.New("the landing pattern has no loiterRadius")
		}
		approach.Command, approach.Params[1] = route.LoiterToAlt, *q.LoiterRadius
	}
	command := route.Land
	if q.ComplexItemType == "vtolLandingPattern" {
		command = route.VTOLLand
	}
	// The ground station marks the pattern as a landing sequence when it uploads it.
	return []route.Item{{Label: label, Command: route.LandStart}, approach, {Label: label + " landing", Command: command, At: to, AltM: q.LandCoordinate.at(2), Frame: q.landingFrame(q.LandAltitudeRelative)}}, nil
}

func (q qgcItem) landingFrame(older *bool) int {
	switch relative := cmp.Or(q.AltitudesAreRelative, older); {
	case relative == nil:
		return route.FrameUnknown
	case *relative:
		return route.FrameHome
	}
	return route.FrameSea
}
