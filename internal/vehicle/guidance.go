package vehicle

// Guidance is how the parameters shape a mission's path. What they do not say is 0.
// Unlike Handling, it is as at sea level, and so stays the same all flight.
type Guidance struct {
	Kinds Kinds

	LoiterRadiusM, ReturnRadiusM, ApproachRadiusM float64 // of a plane's circles
	CircleRadiusM                                 float64 // of a multirotor's
	AcceptM                                       float64 // from a waypoint, at which it may turn for the next
	CruiseMS, BankDeg, PeriodS                    float64 // PeriodS is that of a plane's steering

	SpiralsDown, TakesOffOnWings bool // as a QuadPlane may be set to

	ReturnM, ReturnClimbM     float64
	ReturnsByTerrain          bool
	ReturnType                int // RTL_AUTOLAND or RTL_TYPE
	RallyLimitM               float64
	RallyIncludesHome         bool
	HasReturnType, RallyKnown bool
}

// Guidance describes the vehicle by the parameters heard from it.
func (s *State) Guidance() Guidance {
	const wingedTakeOff, wingedApproach = 1 << 1, 1 << 4 // Q_OPTIONS
	p := &s.Params.value
	g := Guidance{
		Kinds:         s.Kinds(),
		LoiterRadiusM: p[loiterRadiusM], ReturnRadiusM: p[returnRadiusM], ApproachRadiusM: p[approachRadiusM], CircleRadiusM: p[circleRadiusM],
		AcceptM: p[acceptM], CruiseMS: p[cruiseMS], BankDeg: p[bankDeg], PeriodS: p[steeringPeriodS],
		SpiralsDown: int(p[quadOptions])&wingedApproach != 0, TakesOffOnWings: int(p[quadOptions])&wingedTakeOff != 0,
		ReturnClimbM: p[returnClimbM], ReturnsByTerrain: p[returnByTerrain] != 0,
		ReturnType: int(p[returnType]), HasReturnType: s.Params.heard[returnType],
	}
	if s.Params.heard[returnHeightM] {
		g.ReturnM = max(p[returnHeightM], p[hoverReturnM], 1)
	}
	g.RallyLimitM, g.RallyIncludesHome, g.RallyKnown = s.RallyRule()
	return g
}
