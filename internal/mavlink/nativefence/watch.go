package nativefence

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/status"
	"skyagent/internal/vehicle"
)

const (
	// ArduPilot tells nobody else of a ground station's upload, so only reading shows one.
	// PX4 streams its fence's id, and turns a ground station away while it is being read.
	rereadEvery, rereadWithIDEvery = 5 * time.Second, time.Minute
	// readGrace is how long a read may be overdue before the fence is no longer vouched for.
	readGrace = 10 * time.Second
)

func (h *heard) rereadEvery() time.Duration {
	if h.fenceID != 0 {
		return rereadWithIDEvery
	}
	return rereadEvery
}

// reading is the circumstances of a read-back, which say how long it can be relied on.
type reading struct {
	at               time.Time
	armed            bool
	changes, reboots int
}

func (r *reading) stands(v *vehicle.State, h *heard) bool {
	return (r.armed || !v.Armed) && r.changes == h.changes && r.reboots == v.Reboots && time.Since(r.at) <= h.rereadEvery()+readGrace
}

// verify reads an armed vehicle's fence back, and writes nothing.
func (k *Keeper) verify(ctx context.Context, in Input) (status.NativeFence, error) {
	inert, err := k.readSettings(ctx, &in.Vehicle)
	if err != nil {
		return status.NativeFence{}, err
	}
	items, err := k.Link.FenceTransfer(k.vehicle).Download(ctx)
	if err != nil {
		return status.NativeFence{}, fmt.Errorf("the read-back failed: %w", err)
	}
	stored := fingerprints(split(items))
	if slices.ContainsFunc(k.stored.held, func(zone string) bool { return !slices.Contains(stored, zone) }) {
		return status.NativeFence{}, errors.New("another upload has replaced the zones, and none is made while armed")
	}
	return k.stored.status(inert), nil
}

// warnPilot says once a flight, and after each lapse, that the fence will not act, and once for each zone that it comes to lack.
func (k *Keeper) warnPilot(armed bool) {
	s := k.Status()
	if armed && s.Reason == reasonRereading {
		return
	}
	lapsed := armed && s.State != status.FenceEnforced && !s.Needless()
	if lapsed && !k.warned {
		k.warned = k.Link.SendText(wire.SeverityWarning, "Native fence NOT enforced: see status")
	}
	k.warned = k.warned && lapsed
	if !armed {
		clear(k.told)
	}
	news := slices.ContainsFunc(k.review.lacking, func(zone string) bool { return !k.told[zone] })
	if news && armed && s.State == status.FenceEnforced && k.Link.SendText(wire.SeverityWarning, "Native fence lacks a zone: see status") {
		for _, zone := range k.review.lacking {
			k.told[zone] = true
		}
	}
}
