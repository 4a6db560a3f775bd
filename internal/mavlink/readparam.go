package mavlink

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"skyagent/internal/mavlink/wire"
)

const (
	paramAttempts = 5
	paramWait     = 700 * time.Millisecond
)

// ErrNoParam means no answer: autopilots stay silent about a parameter that they lack.
var ErrNoParam = errors.New("the autopilot did not answer for the parameter")

// ReadParam asks the autopilot for one parameter. It waits, so keep it off the flight path.
func (l *Link) ReadParam(ctx context.Context, state *State, name string) (float64, error) {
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
				return paramNumber(state.Autopilot, &p), nil
			}
		case <-retry.C:
			if sent++; sent > paramAttempts {
				return 0, fmt.Errorf("%w %s", ErrNoParam, name)
			}
			l.Send(request)
		}
	}
}

// paramNumber undoes the encoding: PX4 puts an integer's bytes in the float,
// and ArduPilot converts it.
func paramNumber(autopilot uint8, p *wire.ParamValue) float64 {
	if autopilot == wire.AutopilotPX4 {
		switch bits := math.Float32bits(p.Value); p.Type { // MAV_PARAM_TYPE
		case 1:
			return float64(uint8(bits))
		case 2:
			return float64(int8(bits))
		case 3:
			return float64(uint16(bits))
		case 4:
			return float64(int16(bits))
		case 5:
			return float64(bits)
		case 6:
			return float64(int32(bits))
		}
	}
	return float64(p.Value)
}
