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
	returnMS     = 10.0
)

// modeTable is one firmware's modes. Any that is not named follows SetVelocity.
type modeTable struct {
	first            uint32
	hold, home, land []uint32
	last             uint32 // the highest ArduPilot number
}

var (
	copterModes    = modeTable{5, []uint32{17}, []uint32{6, 21}, []uint32{9}, 28}
	planeModes     = modeTable{5, []uint32{12}, []uint32{11}, nil, 15}
	quadPlaneModes = modeTable{5, []uint32{12}, []uint32{11, 21}, []uint32{20}, 25}
	roverModes     = modeTable{0, []uint32{4, 5}, []uint32{11, 12}, nil, 15}
	px4Modes       = modeTable{3 << 16, []uint32{0x03040000}, []uint32{0x05040000}, []uint32{0x06040000}, 0}
)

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
	a.mode = mode
	a.sendSoon(wire.IDHeartbeat)
	a.motion.EndHold()
	switch table := a.modes(); {
	case slices.Contains(table.hold, mode):
		a.motion.StartHold(a.holdStyle())
	case slices.Contains(table.land, mode):
		a.motion.StartHold(Hold{LagS: responseLagS})
		a.climbTo(0)
	}
}

func (a *Autopilot) holdStyle() Hold {
	if a.opts.Type == wire.TypeFixedWing || a.isVTOL() {
		return Hold{LagS: responseLagS, RadiusM: cmp.Or(a.opts.LoiterRadiusM, 60)}
	}
	return Hold{LagS: responseLagS}
}

// steerHome flies a return: straight home, where a plane orbits and the rest land.
func (a *Autopilot) steerHome() {
	m := &a.motion
	if m.hold.active || !slices.Contains(a.modes().home, a.mode) {
		return
	}
	const metresPerDegree = 111_200
	north := (a.home.Lat - m.Lat) * metresPerDegree
	east := math.Remainder(a.home.Lng-m.Lng, 360) * metresPerDegree * math.Cos(m.Lat*math.Pi/180)
	away, style := math.Hypot(north, east), a.holdStyle()
	speed := min(returnMS, math.Sqrt(m.Acceleration*away))
	if style.RadiusM != 0 {
		speed = max(math.Hypot(m.WantVN, m.WantVE), returnMS)
	}
	if away > max(math.Abs(style.RadiusM)/4, 1) {
		m.WantVN, m.WantVE = north/away*speed, east/away*speed
		return
	}
	if m.StartHold(style); style.RadiusM == 0 {
		m.WantVN, m.WantVE = 0, 0
		a.climbTo(0)
	}
}
