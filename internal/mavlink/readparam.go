package mavlink

import (
	"context"
	"errors"
	"fmt"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/vehicle"
)

const (
	paramAttempts = 5
	paramWait     = 700 * time.Millisecond
)

// ErrNoParam means no answer: autopilots stay silent about a parameter that they lack.
var ErrNoParam = errors.New("the autopilot did not answer for the parameter")

// ReadParam asks the autopilot for one parameter. It waits, so keep it off the flight path.
func (l *Link) ReadParam(ctx context.Context, state *vehicle.State, name string) (float64, error) {
	frames, stop := l.Listen(wire.IDParamValue)
	defer stop()
	request := wire.ParamRequestRead{Index: -1, TargetSystem: state.SystemID, TargetComponent: state.Component, Name: wire.ParamName(name)}
	retry := time.NewTicker(paramWait)
	defer retry.Stop()
	l.Send(request)
	for sent := 1; ; {
		select {
		case <-ctx.Done():
			return 0, ctx.Err()
		case f := <-frames:
			var p wire.ParamValue
			if f.Decode(&p) && wire.CString(p.Name[:]) == name {
				return vehicle.ParamNumber(state.Autopilot, &p), nil
			}
		case <-retry.C:
			if sent++; sent > paramAttempts {
				return 0, fmt.Errorf("%w %s", ErrNoParam, name)
			}
			l.Send(request)
		}
	}
}
