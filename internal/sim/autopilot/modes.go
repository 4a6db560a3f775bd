package autopilot

import (
	"cmp"
	"math"
	"slices"

	"skyagent/internal/mavlink/wire"
)

// ModeAnswer is what the autopilot does with a command to change mode.
type ModeAnswer int

// The answers.
const (
	ObeyModes   ModeAnswer = iota
	RefuseModes            // answers FAILED
	IgnoreModes            // answers ACCEPTED, and changes nothing
)

const (
	responseLagS = 0.3
	px4Auto      = 4
)

// modeTable is one firmware's modes. Any that is not named follows SetVelocity.
type modeTable struct {
	first, mission, goTo uint32
	hold, home, land     []uint32
	last                 uint32 // the highest ArduPilot number
}

var (
	copterModes    = modeTable{5, 3, 4, []uint32{17}, []uint32{6, 21}, []uint32{9}, 28}
	planeModes     = modeTable{5, 10, 15, []uint32{12}, []uint32{11}, nil, 15}
	quadPlaneModes = modeTable{5, 10, 15, []uint32{12}, []uint32{11, 21}, []uint32{20}, 25}
	roverModes     = modeTable{0, 10, 15, []uint32{4, 5}, []uint32{11, 12}, nil, 15}
	px4Modes       = modeTable{3 << 16, 0x04040000, 0x03040000, []uint32{0x03040000}, []uint32{0x05040000}, []uint32{0x06040000}, 0}
)

func (a *Autopilot) circles() bool { return a.opts.Type == wire.TypeFixedWing || a.isVTOL() }

func (a *Autopilot) isVTOL() bool { return a.opts.Type >= 19 && a.opts.Type <= 25 }

func (a *Autopilot) modes() *modeTable {
	switch t := a.opts.Type; {
	case a.isPX4():
		return &px4Modes
	case t == wire.TypeRover || t == wire.TypeBoat:
		return &roverModes
	case t == wire.TypeFixedWing:
		return &planeModes
	case a.isVTOL():
		return &quadPlaneModes
	}
	return &copterModes
}

// SetMode changes HEARTBEAT.custom_mode, as the pilot's switch does.
func (a *Autopilot) SetMode(custom uint32) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.enterMode(custom)
}

// Mode returns HEARTBEAT.custom_mode.
func (a *Autopilot) Mode() uint32 {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.mode
}

// SetSystemStatus forces a MAV_STATE, such as 5 for a failsafe. Zero ends that.
func (a *Autopilot) SetSystemStatus(state uint8) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.forcedStatus = state
	a.sendSoon(wire.IDHeartbeat)
}

// AnswerModes sets how commands to change mode are treated from now on.
func (a *Autopilot) AnswerModes(answer ModeAnswer) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.modeAnswer = answer
}

// Speed returns the true speed over the ground, in metres per second.
func (a *Autopilot) Speed() float64 {
	a.mu.Lock()
	defer a.mu.Unlock()
	return math.Hypot(a.motion.VN, a.motion.VE)
}

func (a *Autopilot) commandMode(c *wire.CommandLong) uint8 {
	const px4LastMain = 10
	mode := uint32(c.Params[1])
	switch {
	case a.modeAnswer == RefuseModes:
		return wire.ResultFailed
	case a.modeAnswer == IgnoreModes:
		return wire.ResultAccepted
	case uint32(c.Params[0])&wire.ModeFlagCustom == 0:
		return wire.ResultDenied
	case a.isPX4() && (mode == 0 || mode > px4LastMain): // as when main and sub come packed
		return wire.ResultAccepted
	case a.isPX4():
		mode = mode<<16 | uint32(c.Params[2])<<24
	case mode > a.modes().last:
		return wire.ResultFailed
	}
	a.enterMode(mode)
	return wire.ResultAccepted
}

func (a *Autopilot) enterMode(mode uint32) {
	if mode == a.mode {
		return
	}
	a.mode, a.route.places = mode, nil
	if !a.isPX4() { // which keeps to its one a second
		a.sendSoon(wire.IDHeartbeat)
	}
	a.motion.EndHold()
	if !a.circles() {
		a.motion.WantVN, a.motion.WantVE = a.stickN, a.stickE
	}
	switch table := a.modes(); {
	case slices.Contains(table.hold, mode):
		a.startHold()
		a.motion.WantHeight = a.motion.Height
	case slices.Contains(table.home, mode):
		if a.route.places = a.wayHome(); a.circles() {
			a.route.speed = max(math.Hypot(a.motion.VN-a.motion.WindN, a.motion.VE-a.motion.WindE), returnMS)
		}
	case slices.Contains(table.land, mode):
		if a.climbTo(0); a.isPX4() || a.circles() {
			a.motion.StartHold(Hold{LagS: responseLagS})
		}
	}
}

func (a *Autopilot) startHold() {
	m, style := a.motion, a.holdStyle()
	if style.RadiusM == 0 { // it aims at where it will stop
		aheadS := style.LagS + math.Hypot(m.VN, m.VE)/(2*cmp.Or(style.BrakingMS2, m.Acceleration))
		m.move(m.VN*aheadS, m.VE*aheadS)
	}
	a.route.places, a.holdAt = nil, Place{m.Lat, m.Lng}
	a.motion.StartHold(style)
}

func (a *Autopilot) holdStyle() Hold {
	const stockLagS, brakeMS2 = 0.6, 7.5
	switch {
	case a.circles():
		return Hold{LagS: responseLagS, RadiusM: cmp.Or(a.opts.LoiterRadiusM, a.param("WP_LOITER_RAD"), a.param("NAV_LOITER_RAD"), 60)}
	case a.param("MPC_ACC_HOR") > 0:
		return Hold{LagS: stockLagS, BrakingMS2: a.param("MPC_ACC_HOR")}
	case a.param("PSC_JERK_XY") > 0:
		return Hold{LagS: stockLagS, BrakingMS2: brakeMS2, EaseS: brakeMS2 / a.param("PSC_JERK_XY")}
	}
	return Hold{LagS: responseLagS}
}
