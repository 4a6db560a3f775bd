package nativefence

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"skyagent/internal/mavlink"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/status"
	"skyagent/internal/vehicle"
)

const (
	px4Warn, px4Terminate, px4Land = 1, 4, 5 // GF_ACTION
	altitudeBit, polygonsBit       = 1, 4    // of FENCE_TYPE
)

// refusal is a reason not to upload that trying again will not mend.
type refusal struct{ error }

// reconcile brings the autopilot's fence up to date, and says what it then holds.
func (k *Keeper) reconcile(ctx context.Context, in Input) (status.NativeFence, error) {
	record, err := loadRecord(k.Dir)
	if err != nil {
		return status.NativeFence{}, refusal{err}
	}
	inert, err := k.readSettings(ctx, &in.Vehicle)
	if err != nil {
		if len(record.Ours) > 0 {
			err = fmt.Errorf("%w; zones uploaded earlier may still be stored", err)
		}
		return status.NativeFence{}, refusal{err}
	}
	if in.Zones.Index.HasRules() {
		k.readAltitudeFence(ctx, &in.Vehicle)
	}
	p, err := k.store(ctx, in, record)
	if err == nil {
		k.stored = p
	}
	return p.status(inert), err
}

// readSettings fails if a fence is unsafe, and otherwise says why one would do nothing.
func (k *Keeper) readSettings(ctx context.Context, v *vehicle.State) (inert string, err error) {
	px4, name := v.Autopilot == wire.AutopilotPX4, "FENCE_ACTION"
	if px4 {
		name = "GF_ACTION"
	}
	action, err := k.Link.ReadParam(ctx, v, name)
	switch {
	case err != nil:
		return "", fmt.Errorf("%s cannot be read: %w", name, err)
	case px4 && action == px4Terminate:
		return "", errors.New("GF_ACTION is 4, terminate: a breach would stop the motors")
	case px4 && (action < 0 || action > px4Land):
		return "", fmt.Errorf("GF_ACTION is %g, which is not a known action", action)
	case action == 0 || (px4 && action == px4Warn):
		return fmt.Sprintf("%s is %g, so a breach is at most reported", name, action), nil
	case px4:
		return "", nil
	}
	switch types, err := k.Link.ReadParam(ctx, v, "FENCE_TYPE"); {
	case err != nil:
		return fmt.Sprint("FENCE_TYPE cannot be read: ", err), nil
	case int(types)&polygonsBit == 0:
		return fmt.Sprintf("FENCE_TYPE is %g, which leaves out polygons (4)", types), nil
	}
	return "", nil
}

// readAltitudeFence keeps the last answer if there is none now. That fence has the polygons' switch and action,
// so it acts whenever they do.
func (k *Keeper) readAltitudeFence(ctx context.Context, v *vehicle.State) {
	name := "GF_MAX_VER_DIST"
	if v.Autopilot != wire.AutopilotPX4 {
		types, err := k.Link.ReadParam(ctx, v, "FENCE_TYPE")
		if err != nil {
			return
		}
		if name = "FENCE_ALT_MAX"; int(types)&altitudeBit == 0 {
			k.altitude = altitudeFence{}
			return
		}
	}
	if metres, err := k.Link.ReadParam(ctx, v, name); err == nil && metres > 0 {
		k.altitude = altitudeFence{name, metres}
	} else if err == nil {
		k.altitude = altitudeFence{}
	}
}

// store uploads until what is read back equals the plan, shrinking the plan on a refusal for space.
func (k *Keeper) store(ctx context.Context, in Input, record *record) (plan, error) {
	transfer := k.Link.FenceTransfer(k.vehicle)
	items, err := transfer.Download(ctx)
	if err != nil {
		return plan{}, fmt.Errorf("the download failed: %w", err)
	}
	if full := capacityOf(&in.Vehicle); full != k.full {
		k.full, k.room = full, full
	}
	for {
		stored := split(items)
		p := k.planner(in).plan(stored, record.Ours)
		want := fingerprints(p.shapes)
		if slices.Equal(want, fingerprints(stored)) {
			return p, record.save(k.Dir, p.ours)
		}
		// After a power cut the autopilot may hold either fence, so both are recorded.
		if err := record.save(k.Dir, slices.Concat(record.Ours, p.ours)); err != nil {
			return plan{}, refusal{err}
		}
		if k.stored = (plan{}); k.vehicle().Armed {
			return plan{}, errors.New("the fence is out of date, and no upload is made while armed")
		}
		k.publish(status.NativeFence{State: status.FencePending, Reason: "uploading"}, reading{})
		uploadErr := transfer.Upload(ctx, join(p.shapes))
		if errors.Is(uploadErr, mavlink.ErrArmed) {
			return plan{}, uploadErr
		}
		if items, err = transfer.Download(ctx); err != nil {
			return plan{}, fmt.Errorf("the read-back failed: %w", err)
		}
		switch {
		case slices.Equal(want, fingerprints(split(items))):
			return p, record.save(k.Dir, p.ours)
		case errors.Is(uploadErr, mavlink.ErrFenceSpace) && len(p.ours) > 0:
			k.room = k.room.below(p.shapes)
		case uploadErr != nil:
			return plan{}, fmt.Errorf("the upload failed: %w", uploadErr)
		default:
			return plan{}, errors.New("the fence read back differs from the one uploaded")
		}
	}
}
