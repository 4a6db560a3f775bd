// Package nativefence keeps the nearest zones in the autopilot's own fence, where they hold without
// the agent. It writes no parameter and never enables the fence.
package nativefence

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/guard"
	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/platform/backoff"
	"skyagent/internal/status"
	"skyagent/internal/vehicle"
)

const (
	pollEvery             = 250 * time.Millisecond
	firstRetry, lastRetry = 2 * time.Second, time.Minute
	movedM                = 100
	geofenceBit           = 0x100000 // of SYS_STATUS
	sysStatusAge          = 10 * time.Second

	reasonRereading = "it is being read back"
)

// Input is what is known at one moment.
type Input struct {
	Vehicle vehicle.State
	Zones   guard.Zones
	Partial bool      // some source is not loaded, so a stored zone may still be one
	Digest  [32]byte  // changes with the zones
	UTC     time.Time // zero unless trusted

	Advisory      geofence.Kinds
	altitudeFence altitudeFence

	OverrunM  float64 // how far past its fence the autopilot may carry the vehicle
	Measuring bool    // the parameters that say so have not been asked for yet
}

// Options set up a Keeper.
type Options struct {
	Dir     string // the state folder
	Link    *mavlink.Link
	Permits []guard.Permit
	Input   func() Input // must not block
}

// Keeper keeps the fence up to date while the vehicle is disarmed, and watches it while armed.
type Keeper struct {
	Options
	full, room capacity // as the firmware suggests, and as refusals have shown
	stored     plan     // as last reconciled
	pieces     pieceCache
	altitude   altitudeFence // as last read
	warned     bool
	told       map[string]bool // the lacking zones that the pilot has heard of in this flight

	mu     sync.Mutex // held only to copy
	result status.NativeFence
	read   reading // the check behind result
	heard  heard
	review review // only Run writes it
}

// heard is what the autopilot says unasked.
type heard struct {
	version   uint8 // of MAVLink
	enabled   bool
	enabledAt time.Time
	fenceID   uint32
	changes   int // signs that the fence was replaced
}

// New returns a Keeper that does nothing until Run.
func New(options Options) *Keeper {
	return &Keeper{Options: options, told: map[string]bool{}, result: status.NativeFence{State: status.FencePending, Reason: "not checked yet"}}
}

// Status describes the fence now, from any goroutine.
func (k *Keeper) Status() status.NativeFence {
	s, read, h := k.snapshot()
	v := k.vehicle()
	switch {
	case !v.Linked:
		return status.NativeFence{State: status.FencePending, Reason: string(vehicle.NoLink)}
	case s.State == status.FenceEnforced && !read.stands(&v, &h):
		s.State, s.Reason = status.FencePending, reasonRereading
	case s.State != status.FenceEnforced || v.Autopilot == wire.AutopilotPX4: // PX4 has no switch but its action
	case time.Since(h.enabledAt) > sysStatusAge:
		s.State, s.Reason = status.FenceNotEnforced, "no SYS_STATUS says that the fence is enabled"
	case !h.enabled:
		s.State, s.Reason = status.FenceNotEnforced, "the fence is disabled: see FENCE_ENABLE, FENCE_AUTOENABLE and any fence switch"
	}
	return s
}

// Run works until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	var listener sync.WaitGroup
	defer listener.Wait()
	listener.Go(func() { k.listen(ctx) })
	var (
		last  situation
		due   time.Time
		retry = firstRetry
	)
	for backoff.Sleep(ctx, pollEvery) == nil {
		k.reviewExcuses(ctx, k.Input())
		in := k.Input()
		result, _, h := k.snapshot()
		v, now := &in.Vehicle, k.situation(&in, h)
		k.warnPilot(v.Armed)
		if obstacle := obstacle(&in, h); obstacle.State != "" {
			// What cannot be brought up to date can still be read back.
			if unreadable := !v.Linked || obstacle.State == status.FenceRefused; unreadable || len(k.stored.held) == 0 {
				if due = (time.Time{}); unreadable || v.Reboots != last.reboots || result.State == status.FencePending && (!result.Needless() || k.zoneBinds(in)) {
					k.publish(obstacle, reading{})
				}
				continue
			}
			now.onlyReading = true
		}
		if time.Now().Before(due) && now.like(&last) {
			continue
		}
		last = now
		if k.check(ctx, in, &now) {
			due, retry = time.Now().Add(h.rereadEvery()), firstRetry
		} else {
			due, retry = time.Now().Add(retry), min(2*retry, lastRetry)
		}
	}
}

func (k *Keeper) planner(in Input) *planner {
	in.altitudeFence = k.altitude
	return &planner{in, k.Permits, k.room, &k.pieces}
}

// zoneBinds reports whether a zone in range should be in the fence at this very moment.
func (k *Keeper) zoneBinds(in Input) bool {
	sieve := k.planner(in).sieve(0)
	_, found := in.Zones.Index.Nearest(in.Vehicle.Fix.Place(), rangeM, func(zone int) bool { return sieve.excuse(zone) != nil })
	return found
}

// obstacle says why the fence cannot be worked on now, or has no State.
func obstacle(in *Input, h heard) status.NativeFence {
	switch v := &in.Vehicle; {
	case !v.Linked || h.version == 0:
		return status.NativeFence{State: status.FencePending, Reason: string(vehicle.NoLink)}
	case v.Autopilot != wire.AutopilotArduPilot && v.Autopilot != wire.AutopilotPX4:
		return status.NativeFence{State: status.FenceRefused, Reason: "the autopilot is neither ArduPilot nor PX4"}
	case h.version < 2:
		return status.NativeFence{State: status.FenceRefused, Reason: mavlink.ErrMAVLink1.Error()}
	case v.Armed:
		return status.NativeFence{State: status.FencePending, Reason: mavlink.ErrArmed.Error()}
	case v.Doubt != vehicle.Trusted:
		return status.NativeFence{State: status.FencePending, Reason: string(v.Doubt)}
	case !in.Zones.Synced:
		return status.NativeFence{State: status.FencePending, Reason: "no zones have been synced yet"}
	case in.Measuring:
		return status.NativeFence{State: status.FencePending, Reason: "the autopilot's parameters are being read"}
	}
	return status.NativeFence{}
}

// check reconciles or reads back once, and publishes the result.
func (k *Keeper) check(ctx context.Context, in Input, now *situation) (ok bool) {
	work := k.reconcile
	if now.onlyReading {
		work = k.verify
	}
	found, err := work(ctx, in)
	switch {
	case errors.Is(err, mavlink.ErrArmed):
		found = status.NativeFence{State: status.FencePending, Reason: err.Error()}
	case errors.As(err, &refusal{}):
		found = status.NativeFence{State: status.FenceRefused, Reason: err.Error()}
	case err != nil:
		found = status.NativeFence{State: status.FencePending, Reason: err.Error(), Failed: true}
	}
	k.publish(found, reading{time.Now(), now.armed, now.changes, now.reboots})
	return err == nil
}

// situation is everything whose change calls for an early recheck.
type situation struct {
	digest             [32]byte
	reboots, changes   int
	at                 geofence.Point
	permits            []bool // which are valid
	marginM            float64
	armed, onlyReading bool
	dated              bool
}

func (k *Keeper) situation(in *Input, h heard) situation {
	s := situation{digest: in.Digest, reboots: in.Vehicle.Reboots, changes: h.changes, at: in.Vehicle.Fix.Place(), marginM: in.fullMarginM(), armed: in.Vehicle.Armed, dated: !in.UTC.IsZero()}
	for i := range k.Permits {
		s.permits = append(s.permits, k.Permits[i].ValidAt(in.UTC))
	}
	return s
}

func (s *situation) like(other *situation) bool {
	if s.reboots != other.reboots || s.changes != other.changes || s.armed != other.armed || s.onlyReading != other.onlyReading {
		return false
	}
	return s.onlyReading || s.digest == other.digest && s.marginM == other.marginM && s.dated == other.dated &&
		slices.Equal(s.permits, other.permits) && geofence.Distance(s.at, other.at) < movedM
}

func (k *Keeper) listen(ctx context.Context) {
	frames, stop := k.Link.Listen(wire.IDHeartbeat, wire.IDSysStatus, wire.IDMissionCurrent, wire.IDMissionAck)
	defer stop()
	for {
		select {
		case <-ctx.Done():
			return
		case f := <-frames:
			k.hear(&f)
		}
	}
}

func (k *Keeper) hear(f *wire.Frame) {
	k.mu.Lock()
	defer k.mu.Unlock()
	var (
		system  wire.SysStatus
		current wire.MissionCurrent
	)
	h := &k.heard
	h.version = f.Version
	switch {
	case f.Decode(&system):
		h.enabled, h.enabledAt = system.SensorsPresent&system.SensorsEnabled&geofenceBit != 0, time.Now()
	case f.Decode(&current) && current.FenceID != h.fenceID:
		h.fenceID = current.FenceID
		h.changes++
	case k.Link.ReplacedByAnother(f):
		h.changes++
	}
}

func (k *Keeper) vehicle() vehicle.State { return k.Input().Vehicle }

func (k *Keeper) snapshot() (status.NativeFence, reading, heard) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.review.amend(k.result), k.read, k.heard
}

func (k *Keeper) publish(s status.NativeFence, read reading) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.result, k.read = s, read
}
