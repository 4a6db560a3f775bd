package mavlink

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/vehicle"
)

const (
	// planPoll is also the pace of a review, which so takes under a tenth of a 57,600 baud link.
	planPoll   = 100 * time.Millisecond
	reviewRest = 3 * time.Second
	// rereadEvery is for a PX4 too old to give its mission an id. It cannot be asked item by item.
	rereadEvery = 30 * time.Second
	// stationQuiet outlasts the pauses between a ground station's mission, fence and rally points.
	stationQuiet = 2 * time.Second
	// strayTime outlasts the lag between a new target and the number of its item.
	strayTime = 3 * time.Second

	leastRetry, mostRetry = time.Second, 8 * time.Second
)

var (
	errPlanDiffers = errors.New("the plan has changed")
	errNoRallyList = errors.New("set the autopilot's port to MAVLink 2")
)

// PlanKeeper keeps a copy of the vehicle's mission and rally points, away from the flight path.
type PlanKeeper struct {
	link   *Link
	latest func() vehicle.State

	plan      atomic.Pointer[vehicle.Plan]
	fault     atomic.Pointer[error]
	stationAt atomic.Pointer[time.Time] // when the autopilot last spoke to another about a list

	// The rest is Run's alone.
	mark             vehicle.PlanMark
	readAt, reviewAt time.Time // the soonest
	retry            time.Duration
	reviewed         int       // steps of the present review
	agreedAt         time.Time // the target and the copy
	strayed          bool      // the target has already put these very items in doubt
	inMAVLink1       bool      // the mission came
}

// KeepPlan prepares to follow the vehicle whose latest state the function gives.
func (l *Link) KeepPlan(latest func() vehicle.State) *PlanKeeper {
	return &PlanKeeper{link: l, latest: latest}
}

// Plan is the last copy, which may no longer be current, or nil. It never waits.
func (k *PlanKeeper) Plan() *vehicle.Plan { return k.plan.Load() }

// Fault says why the last download failed, or is nil.
func (k *PlanKeeper) Fault() error {
	if err := k.fault.Load(); err != nil {
		return *err
	}
	return nil
}

// Run works until ctx ends.
func (k *PlanKeeper) Run(ctx context.Context) {
	var hearing sync.WaitGroup
	defer hearing.Wait()
	hearing.Go(func() { k.hearStations(ctx) })
	for backoff.Sleep(ctx, planPoll) == nil {
		v, now := k.latest(), time.Now()
		k.watch(now, &v)
		if at := k.stationAt.Load(); !v.Linked || at != nil && now.Sub(*at) < stationQuiet {
			continue
		}
		plan := k.Plan()
		switch fresh := plan.Fresh(&v); {
		case !plan.Current(&v) && !now.Before(k.readAt):
			k.read(ctx, &v, fresh)
		case !fresh || v.ShowsEdits() || now.Before(k.reviewAt):
		case v.Autopilot == wire.AutopilotArduPilot:
			k.review(ctx, &v, plan)
		default:
			k.read(ctx, &v, false)
		}
	}
}

// hearStations notes the transfers of a ground station that shares our port.
func (k *PlanKeeper) hearStations(ctx context.Context) {
	frames, stop := k.link.Listen(wire.IDMissionCount, wire.IDMissionItemInt, wire.IDMissionRequest, wire.IDMissionRequestInt, wire.IDMissionAck)
	defer stop()
	for {
		select {
		case <-ctx.Done():
			return
		case f := <-frames:
			if k.link.isForAnother(&f) {
				k.stationAt.Store(new(time.Now()))
			}
			if k.link.acceptsAnothers(&f, vehicle.MissionList) || k.link.acceptsAnothers(&f, vehicle.RallyList) {
				k.doubt()
			}
		}
	}
}

// watch looks for signs that the copy is out of date.
func (k *PlanKeeper) watch(now time.Time, v *vehicle.State) {
	if v.PlanMark != k.mark {
		k.mark, k.readAt, k.retry = v.PlanMark, now, 0
		// A PX4 port serves one transfer at a time, and a router hides the ground station's from us.
		if v.Autopilot == wire.AutopilotPX4 {
			k.readAt = now.Add(stationQuiet)
		}
	}
	switch plan := k.Plan(); {
	case !v.Linked:
		k.doubt()
	case k.strayed || v.ShowsEdits() || !plan.Fresh(v) || !plan.Contradicts(v):
		k.agreedAt = now
	case now.Sub(k.agreedAt) >= strayTime:
		k.strayed = true
		k.doubt()
	}
}

func (k *PlanKeeper) doubt() {
	if plan := k.Plan(); plan != nil && !plan.Outdated {
		doubted := *plan
		doubted.Outdated = true
		k.plan.CompareAndSwap(plan, &doubted)
	}
}

// read downloads the plan, or only its rally points.
func (k *PlanKeeper) read(ctx context.Context, v *vehicle.State, onlyRally bool) {
	before, plan := k.Plan(), &vehicle.Plan{Mark: v.PlanMark}
	var err error
	if onlyRally {
		plan.Mission = before.Mission
	} else {
		t := k.link.transfer(vehicle.MissionList, k.latest)
		plan.Mission, err = t.Download(ctx)
		k.inMAVLink1 = t.inMAVLink1
	}
	if err == nil {
		if plan.Rally, err = k.readRally(ctx, v); err != nil {
			plan.RallyUnknown, err = true, fmt.Errorf("rally points: %w", err)
		}
		k.strayed = k.strayed && sameAfterHome(before.Mission, plan.Mission)
		if !k.Plan().Same(plan) { // a new copy would have to be checked anew
			k.plan.Store(plan)
		}
	} else {
		k.doubt()
	}
	now := time.Now()
	if !onlyRally { // or rally points that keep failing would cut every review short
		if k.reviewed, k.reviewAt = 0, now.Add(reviewRest); v.Autopilot == wire.AutopilotPX4 {
			k.reviewAt = now.Add(rereadEvery)
		}
	}
	if err == nil || errors.Is(err, errPlanDiffers) {
		k.retry = 0
		k.fault.Store(nil)
		return
	}
	if k.retry = min(max(2*k.retry, leastRetry), mostRetry); errors.Is(err, errUploading) {
		k.retry = leastRetry
	}
	k.readAt = now.Add(k.retry)
	k.fault.Store(&err)
}

func sameAfterHome(a, b []wire.MissionItemInt) bool {
	return len(a) == len(b) && (len(a) == 0 || slices.EqualFunc(a[1:], b[1:], vehicle.SameItem))
}

func (k *PlanKeeper) readRally(ctx context.Context, v *vehicle.State) ([]wire.MissionItemInt, error) {
	// An ArduPilot with no rally points may be too old to be asked for them. In MAVLink 1 it warns the pilot at each request.
	cannotAsk := k.inMAVLink1 && v.Autopilot == wire.AutopilotArduPilot
	if v.CountsRallyPoints() || cannotAsk {
		if count, err := k.link.ReadParam(ctx, v, "RALLY_TOTAL"); err == nil && count == 0 {
			return nil, nil
		}
	}
	if cannotAsk {
		return nil, errNoRallyList
	}
	items, err := k.link.transfer(vehicle.RallyList, k.latest).Download(ctx)
	if errors.Is(err, errUnsupported) {
		return nil, nil
	}
	return items, err
}

// review compares one more thing with what ArduPilot holds: the count, each item, then the rally points.
func (k *PlanKeeper) review(ctx context.Context, v *vehicle.State, plan *vehicle.Plan) {
	same, step := true, k.reviewed
	switch k.reviewed++; {
	case step == 0:
		count, err := k.link.transfer(vehicle.MissionList, k.latest).Peek(ctx)
		same = err == nil && int(count.Count) == len(plan.Mission)
	case step < len(plan.Mission): // item 0 is home, which moves
		item, err := k.link.transfer(vehicle.MissionList, k.latest).Item(ctx, uint16(step))
		same = err == nil && vehicle.SameItem(item, plan.Mission[step])
	default:
		if !plan.RallyUnknown {
			rally, err := k.readRally(ctx, v)
			same = err == nil && slices.EqualFunc(rally, plan.Rally, vehicle.SameItem)
		}
		k.reviewed, k.reviewAt = 0, time.Now().Add(reviewRest)
	}
	if !same {
		k.doubt()
	}
}

// Confirm asks PX4 for its mission's id now, since the stream of it may be a second behind an
// upload. The copy is put in doubt if that shows another. It waits until ctx ends at most.
func (k *PlanKeeper) Confirm(ctx context.Context) {
	if v, plan := k.latest(), k.Plan(); plan.Fresh(&v) {
		if count, err := k.link.transfer(vehicle.MissionList, k.latest).Peek(ctx); err == nil && !plan.Matches(&count) {
			k.doubt()
		}
	}
}
