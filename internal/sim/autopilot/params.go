package autopilot

import (
	"cmp"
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
	a.setParam(name, value)
}

func (a *Autopilot) setParam(name string, value float64) {
	if degrees, ok := map[string]float64{"ANGLE_MAX": value / 100, "MPC_TILTMAX_AIR": value}[name]; ok {
		a.motion.LeanMS2 = gravity * math.Tan(degrees*math.Pi/180)
	}
	if i := a.paramIndex(name); i >= 0 {
		a.params[i].value = value
		return
	}
	a.params = append(a.params, param{name, value})
}

// param is 0 for one that was never set.
func (a *Autopilot) param(name string) float64 {
	if i := a.paramIndex(name); i >= 0 {
		return a.params[i].value
	}
	return 0
}

func (a *Autopilot) stock() {
	a.motion.Acceleration = cmp.Or(a.opts.Acceleration, 2.5)
	params := []param{{"ANGLE_MAX", 3000}, {"PSC_JERK_XY", 5}, {"WPNAV_ACCEL", 250}, {"WPNAV_SPEED", 1000}, {"LOIT_SPEED", 1250}, {"RALLY_TOTAL", 0}}
	switch {
	case a.isPX4() && a.circles():
		params = []param{{"NAV_LOITER_RAD", 80}, {"FW_R_LIM", 50}, {"FW_AIRSPD_TRIM", 15}, {"RTL_TYPE", 1}}
	case a.isPX4():
		params = []param{{"MPC_ACC_HOR", 3}, {"MPC_JERK_AUTO", 4}, {"MPC_TILTMAX_AIR", 45}, {"MPC_XY_VEL_MAX", 12}, {"RTL_TYPE", 0}}
	case a.circles():
		params = []param{{"WP_LOITER_RAD", 80}, {"ROLL_LIMIT_DEG", 45}, {"AIRSPEED_CRUISE", 22}, {"RTL_AUTOLAND", 0}, {"RALLY_TOTAL", 0}}
	}
	if a.circles() {
		a.motion.Acceleration = cmp.Or(a.opts.Acceleration, 8)
	}
	for _, p := range params {
		a.setParam(p.name, p.value)
	}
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
