package route

import (
	"context"

	"skyagent/internal/geofence"
)

// gapStepM is far shorter than any gap is wide.
const gapStepM = 200

// FirstGap returns the first place on the legs where zones may be missing, or nil.
func FirstGap(ctx context.Context, legs []Leg, gaps *geofence.Gaps) *geofence.Gap {
	for _, leg := range legs {
		at, r := leg.To.At, leg.RadiusM+leg.WidthM
		for _, p := range []geofence.Point{leg.From.At, at, geofence.Offset(at, r, 0), geofence.Offset(at, 0, r), geofence.Offset(at, -r, 0), geofence.Offset(at, 0, -r)} {
			if gap := gaps.At(p); gap != nil {
				return gap
			}
		}
		if gap := gapBetween(leg.From.At, at, gaps); gap != nil || ctx.Err() != nil {
			return gap
		}
	}
	return nil
}

func gapBetween(a, b geofence.Point, gaps *geofence.Gaps) *geofence.Gap {
	if geofence.Distance(a, b) <= gapStepM {
		return nil
	}
	middle := midpoint(a, b)
	gap := gaps.At(middle)
	if gap == nil {
		gap = gapBetween(a, middle, gaps)
	}
	if gap == nil {
		gap = gapBetween(middle, b, gaps)
	}
	return gap
}
