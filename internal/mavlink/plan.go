package mavlink

import (
	"context"

	"skyagent/internal/vehicle"
)

// ReadPlan downloads the plan of the vehicle whose latest state the function
// gives. It waits, so keep it off the flight path. If only the rally points fail,
// the mission is returned beside the error.
func (l *Link) ReadPlan(ctx context.Context, latest func() vehicle.State, withRally bool) (plan *vehicle.Plan, err error) {
	v := latest()
	plan = &vehicle.Plan{Mark: v.PlanMark}
	if plan.Mission, err = l.transfer(missionTypePlan, latest).Download(ctx); err != nil {
		return nil, err
	}
	if plan.RallyUnknown = !withRally; !withRally {
		return plan, nil
	}
	// An ArduPilot with no rally points may be too old to be asked for them.
	if v.CountsRallyPoints() {
		if count, err := l.ReadParam(ctx, &v, "RALLY_TOTAL"); err == nil && count == 0 {
			return plan, nil
		}
	}
	plan.Rally, err = l.transfer(missionTypeRally, latest).Download(ctx)
	plan.RallyUnknown = err != nil
	return plan, err
}
