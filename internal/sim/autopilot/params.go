package autopilot

import (
	"math"
	"slices"
	"strings"

	"skyagent/internal/mavlink/wire"
)

const paramInt32, paramReal32 = 6, 9 // MAV_PARAM_TYPE

type param struct {
	name  string
	value float64
}

// SetParam creates or changes a parameter. One that was never set gets no answer.
func (a *Autopilot) SetParam(name string, value float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if i := a.paramIndex(name); i >= 0 {
		a.params[i].value = value
		return
	}
	a.params = append(a.params, param{name, value})
}

func (a *Autopilot) paramIndex(name string) int {
	return slices.IndexFunc(a.params, func(p param) bool { return p.name == name })
}

func (a *Autopilot) answerParam(f *wire.Frame) {
	var request wire.ParamRequestRead
	if !f.Decode(&request) || request.TargetSystem != 0 && request.TargetSystem != a.opts.SystemID {
		return
	}
	i := int(request.Index)
	if i < 0 {
		i = a.paramIndex(wire.CString(request.Name[:]))
	}
	if i < 0 || i >= len(a.params) {
		return
	}
	p := a.params[i]
	answer := wire.ParamValue{Value: float32(p.value), Count: uint16(len(a.params)), Index: uint16(i), Name: wire.ParamName(p.name), Type: paramReal32}
	if p.value == math.Trunc(p.value) && !strings.HasPrefix(p.name, "NAV_") {
		answer.Type = paramInt32
		if a.isPX4() {
			answer.Value = math.Float32frombits(uint32(int32(p.value)))
		}
	}
	a.send(answer)
}
