package guard

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"skyagent/internal/geofence"
	"skyagent/internal/mavlink/wire"
)

const groundMSL = 400

var noon = time.Date(2027, 3, 1, 12, 0, 0, 0, time.UTC)

// band is a strip between two heights above the ground, of which 0 is none.
func band(id string, fromM, toM float64, floorM, ceilingM float32) geofence.Zone {
	z, limit := strip(id, fromM, toM), func(m float32) (l geofence.Limit) {
		if m > 0 {
			l = geofence.Limit{M: m, Datum: geofence.Ground}
		}
		return l
	}
	z.Rules = &geofence.Rules{Floor: limit(floorM), Ceiling: limit(ceilingM)}
	return z
}

func beginning(z geofence.Zone, after time.Duration) geofence.Zone {
	z.Rules.Times = []geofence.Window{{Start: geofence.Instant(noon.Add(after).Unix())}}
	return z
}

// flyer is a sortie with a height and a clock.
type flyer struct{ *sortie }

func newFlyer(t *testing.T, action Action, heightM float64, zones ...geofence.Zone) flyer {
	s := flyer{newSortie(t, action, zones...)}
	s.guard.settings.HeightMarginM, s.in.UTC = 10, noon
	s.Fix.AltRel, s.Fix.AltMSL = heightM, groundMSL+heightM
	return s
}

// move flies for so long, or until a command comes.
func (s flyer) move(eastMS, upMS, seconds float64) {
	for before, n := len(s.commands), 0; len(s.commands) == before && n < int(seconds*5); n++ {
		s.Fix.VD += min(max(-upMS-s.Fix.VD, -0.5), 0.5)
		s.Fix.AltRel, s.Fix.AltMSL = s.Fix.AltRel-s.Fix.VD/5, s.Fix.AltMSL-s.Fix.VD/5
		if !s.in.UTC.IsZero() {
			s.in.UTC = s.in.UTC.Add(200 * time.Millisecond)
		}
		s.tick(0, eastMS)
	}
}

// obey runs on for the link's delay, and then stops.
func (s flyer) obey() {
	s.move(s.Fix.VE, -s.Fix.VD, 0.4)
	s.Mode = s.Airframe().Hold
	s.move(0, 0, 10)
}

func TestUnderAFloorIsClearAndShowsTheHeadroom(t *testing.T) {
	s := newFlyer(t, Hold, 30, band("A#1", 100, 200, 50, 0), band("A#2", 200, 300, 50, 0))
	if s.move(10, 0, 20); math.Abs(s.last.HeadroomM-14) > 0.5 {
		t.Errorf("got %+v", s.last)
	}
	s.move(10, 0, 20)
	expect(t, s.events, "clear")
	expect(t, s.alerts, "No-fly zones: clear, Headroom 15m under: A")
	expect(t, s.commands, "")
}

func TestTheStateByHeight(t *testing.T) {
	for heightM, want := range map[float64]string{
		30:  "No-fly zones: clear, Headroom 17m under: A",
		40:  "No-fly warning 7m above: A",
		48:  "In doubt: it may be under the floor, BREACH exit DOWN 2m: A",
		80:  "BREACH exit DOWN 34m: A",
		118: "In doubt: it may be over the ceiling, BREACH exit W 60m: A",
		130: "No-fly warning 7m below: A",
		500: "No-fly warning 377m below: A",
	} {
		s := newFlyer(t, Warn, heightM, band("A", -59.5, 900, 50, 120))
		s.move(0, 0, 1)
		expect(t, s.alerts, want)
	}
}

func TestDoubtKeepsAZoneInForce(t *testing.T) {
	for want, spoil := range map[string]func(flyer){
		"":                          func(flyer) {},
		"the height is not known":   func(s flyer) { s.HasHome = false },
		"it may be under the floor": func(s flyer) { s.HomeLat += 0.02 },
	} {
		s := newFlyer(t, Warn, 30, band("A", -100, 100, 50, 0))
		spoil(s)
		if s.move(0, 0, 5); s.last.Doubt != want || (s.last.Level == Breach) != (want != "") || s.last.WayOut.Direction == Down && !s.HasHome {
			t.Errorf("%q: got %+v", want, s.last)
		}
	}
	s := newFlyer(t, Hold, 30, beginning(band("A", -100, 100, 0, 0), time.Hour))
	s.move(0, 0, 5)
	s.in.UTC = time.Time{}
	s.move(0, 0, 2)
	s.expectTold(t, "In doubt: the time is not known")
	expect(t, s.events, "clear, breach A, protection A")
	expect(t, s.commands, "")
}

func TestTheFirstMomentsWithoutHomeOrTimeAreNoBreach(t *testing.T) {
	s := newFlyer(t, Hold, 30, band("A", -100, 100, 50, 0), beginning(band("B", -100, 100, 0, 0), time.Hour))
	s.HasHome, s.in.UTC = false, time.Time{}
	s.move(0, 0, 0.4)
	s.in.UTC = noon
	if s.move(0, 0, 0.4); s.last.Reason != "the height is not known" {
		t.Errorf("got %+v", s.last)
	}
	s.HasHome = true
	s.move(0, 0, 1)
	expect(t, s.events, "clear")
}

func TestAClimbOrDescentAtAnyRateIsHeldOutside(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		rate, eastMS := 0.1*math.Pow(80, rng.Float64()), float64(rng.IntN(2))*rng.Float64()
		s := newFlyer(t, Hold, 20, band("A", -2000, 2000, 80, 120))
		if rng.IntN(2) == 0 {
			s, rate = newFlyer(t, Hold, 180, band("A", -2000, 2000, 80, 120)), -rate
		}
		s.guard.settings.HeightMarginM = float64(10 * rng.IntN(2))
		s.move(eastMS, rate, 900)
		s.obey()
		if events := strings.Join(s.events, ", "); len(s.commands) != 1 || !strings.HasSuffix(events, "stopped A") || strings.Contains(events, "breach") ||
			s.last.Level != Warning || s.last.GapM > 20 {
			t.Fatalf("at %.1f m/s: %s, %+v", rate, events, s.last)
		}
	}
}

func TestAMissionThatClimbsAgainIsHeldAgainAndTheSticksAreObeyed(t *testing.T) {
	s := newFlyer(t, Hold, 20, band("A", -200, 200, 80, 0))
	s.move(0, 2.5, 60)
	s.expectTold(t, "m above, in 10s: A")
	for range maxHolds - 1 {
		s.obey()
		s.Mode = copterAuto
		s.move(0, 2.5, 60)
	}
	if s.obey(); len(s.commands) != maxHolds || s.last.Level != Warning {
		t.Errorf("%v, %v", s.commands, s.events)
	}

	s = newFlyer(t, Hold, 20, band("A", -200, 200, 80, 0))
	s.move(0, 2.5, 60)
	s.obey()
	s.Mode = copterLoiter
	s.move(0, 2.5, 10)
	s.move(0, -2.5, 20)
	expect(t, s.events, "clear, warning A, command A, stopped A, yielded A, breach A, warning A, clear, protection")
	s.move(0, 2.5, 60)
	expect(t, s.commands, "[1 17 0], [1 17 0]")
}

func TestAGoToThatClimbsOutOfAHoldIsPaused(t *testing.T) {
	s := newFlyer(t, Hold, 20, band("A", -200, 200, 80, 0))
	s.Autopilot, s.Mode, s.HasTarget, s.Target = wire.AutopilotPX4, px4Position, true, origin
	s.move(0, 2.5, 60)
	s.obey()
	if s.move(0, 2.5, 60); len(s.commands) != 2 || s.last.Level != Warning {
		t.Errorf("%v, %v", s.commands, s.events)
	}
}

func TestPX4IsPausedInAMissionsClimb(t *testing.T) {
	s := newFlyer(t, Hold, 20, band("A", -200, 200, 80, 0))
	s.Autopilot, s.Mode = wire.AutopilotPX4, px4Hold+1<<24
	s.move(0, 2.5, 60)
	expect(t, s.commands, "[-1 1 0]")
}

func TestALandingIsNeverHeldOrBegunOverACeiling(t *testing.T) {
	s := newFlyer(t, Land, 150, band("A", -200, 200, 0, 100))
	s.LandedState = wire.LandedLanding
	s.move(0, -2, 60)
	if expect(t, s.commands, ""); strings.Contains(strings.Join(s.alerts, ""), "s: A") {
		t.Errorf("a countdown: %q", s.alerts)
	}

	s = newFlyer(t, Land, 150, band("A", -200, 200, 0, 100))
	s.move(0, -2, 60)
	s.obey()
	expect(t, s.commands, "[1 17 0]")
}

func TestAReturnThatWouldClimbIntoAFloorIsNotCommanded(t *testing.T) {
	for returnM, want := range map[float32]string{15: "[1 17 0], [1 6 0]", 100: "[1 17 0]", 0: "[1 17 0]"} {
		s := newFlyer(t, Return, 20, band("A", -200, 200, 80, 0))
		if s.eastM = 100; returnM > 0 {
			s.returnsStraightHome(wire.ParamValue{Name: wire.ParamName("RTL_ALT"), Value: 100 * returnM})
		} else {
			s.returnsStraightHome()
		}
		s.move(0, 2.5, 60)
		s.obey()
		expect(t, s.commands, want)
	}
}

func TestFlyingInFromTheSideIsHeldAtTheMarginButLeavingIsNot(t *testing.T) {
	for _, heightM := range []float64{40, 80, 128} {
		s := newFlyer(t, Hold, heightM, band("A", 100, 300, 50, 120))
		s.move(10, 0, 30)
		s.obey()
		expect(t, s.events, "clear, warning A, command A, stopped A")
	}
	for _, eastMS := range []float64{1, 3, 10} {
		s := newFlyer(t, Hold, 40, band("A#1", -100, 20, 50, 120), band("A#2", 20, 60, 50, 120))
		s.move(eastMS, 0, 150/eastMS)
		expect(t, s.commands, "")
	}
}

// cliff is ground that falls by 60 m, 300 m east of the origin.
type cliff struct{}

func (cliff) Ground(p geofence.Point, radiusM float64) geofence.Span {
	_, east := geofence.Displacement(origin, p)
	at := func(east float64) float64 { return groundMSL - min(max(east-300, 0), 60) }
	return geofence.Between(at(east-radiusM), at(east+radiusM))
}

func TestLevelFlightOverFallingGroundIsHeld(t *testing.T) {
	s := newFlyer(t, Hold, 30, band("A", -100, 900, 60, 0))
	s.in.Terrain = cliff{}
	s.move(10, 0, 60)
	if s.obey(); len(s.commands) != 1 || s.last.Level == Breach || s.eastM < 250 {
		t.Errorf("at %.0f m: %v", s.eastM, s.events)
	}
}

func TestAZoneThatBeginsIsAnnouncedFirst(t *testing.T) {
	s := newFlyer(t, Hold, 70, beginning(band("A", -200, 900, 50, 0), 400*time.Second))
	s.move(0, 0, 402)
	s.alerts = s.alerts[:len(s.alerts)-1]
	expect(t, s.alerts[:4], "No-fly zones: clear, No-fly in 5min go DOWN 34m: A, No-fly in 2min go DOWN 34m: A, No-fly in 59s go DOWN 34m: A")
	s.expectTold(t, "No-fly in 9s go DOWN 34m: A")
	expect(t, s.events, "clear, upcoming A, warning A, breach A, protection A")
	expect(t, s.commands, "")

	s = newFlyer(t, Hold, 70, beginning(band("A", 2000, 2900, 0, 0), 220*time.Second))
	s.move(10, 0, 300)
	s.obey()
	s.expectTold(t, "No-fly in 2min 1003m away: A")
	expect(t, s.events, "clear, upcoming A, warning A, command A, stopped A")
}

func TestLeavingAZoneThatIsAboutToBeginIsNotHeld(t *testing.T) {
	s := newFlyer(t, Hold, 70, beginning(band("A#1", -500, 50, 0, 0), 25*time.Second), beginning(band("A#2", 50, 100, 0, 120), 25*time.Second))
	s.move(5, 0, 60)
	if expect(t, s.commands, ""); strings.Contains(strings.Join(s.events, ""), "breach") {
		t.Error(s.events)
	}
}

func TestAZoneThatBeginsTooNearToStopForIsCrossedIfThereIsTime(t *testing.T) {
	for depthM, want := range map[float64]string{60: "clear, upcoming A, warning A, clear", 900: "clear, upcoming A, warning A, command A, failed A"} {
		s := newFlyer(t, Hold, 70, beginning(band("A", 205, 205+depthM, 0, 0), 50*time.Second))
		if s.move(10, 0, 40); len(s.commands) > 0 {
			s.obey()
		}
		expect(t, s.events, want)
	}
}

func TestAClimbIntoAZoneThatIsAboutToBeginIsHeld(t *testing.T) {
	s := newFlyer(t, Hold, 20, beginning(band("A", -200, 200, 60, 0), 25*time.Second))
	s.move(0, 2.5, 20)
	s.obey()
	s.move(0, 0, 20)
	expect(t, s.events, "clear, warning A, command A, stopped A")
}

func TestNoSequelLeadsIntoAZoneThatIsAboutToBegin(t *testing.T) {
	for _, action := range []Action{Land, Return} {
		s := newFlyer(t, action, 150, strip("B", 300, 400), beginning(band("A", -100, 900, 0, 100), 200*time.Second))
		s.returnsStraightHome(wire.ParamValue{Name: wire.ParamName("RTL_ALT"), Value: 1500})
		s.move(10, 0, 60)
		s.obey()
		expect(t, s.commands, "[1 17 0]")
	}
}

func TestANearZoneDoesNotHideOneAheadThatBeginsSooner(t *testing.T) {
	s := newFlyer(t, Warn, 70, beginning(band("A", -100, 2000, 0, 0), 280*time.Second), beginning(band("B", 900, 950, 0, 0), 100*time.Second))
	s.move(10, 0, 5)
	expect(t, s.events, "clear, upcoming A, upcoming B")
}

func TestARestartInFlightExcusesNothingBeforeHomeOrTheTerrainIsKnown(t *testing.T) {
	for _, farDegrees := range []float64{0, 0.02} {
		s := newFlyer(t, Hold, 30, band("A", -100, 900, 50, 0))
		if s.HasHome, s.Mode = false, copterLoiter; farDegrees > 0 {
			s.HasHome, s.HomeLat, s.in.Terrain = true, s.HomeLat+farDegrees, hole{-100, 100}
		}
		s.move(0, 0, 1.8)
		s.HasHome, s.in.Terrain = true, cliff{}
		s.move(0, 0, 1)
		s.move(0, 2, 10)
		if expect(t, s.commands, "[1 17 0]"); slices.Contains(s.events, "breach A") {
			t.Error(s.events)
		}
	}
}

func TestAZoneAheadThatCannotYetBeJudgedIsHeldInTime(t *testing.T) {
	s := newFlyer(t, Hold, 70, band("A", 60, 900, 50, 0))
	s.HasHome, s.Fix.VE = false, 10
	s.move(10, 0, 10)
	s.obey()
	expect(t, s.events, "warning A, command A, stopped A")
}

// hole is the cliff, with a void between two distances east.
type hole struct{ fromM, toM float64 }

func (h hole) Ground(p geofence.Point, radiusM float64) geofence.Span {
	if _, east := geofence.Displacement(origin, p); east+radiusM > h.fromM && east-radiusM < h.toM {
		return geofence.Span{}
	}
	return cliff{}.Ground(p, radiusM)
}

func TestAVoidInTheTerrainOpensNothing(t *testing.T) {
	s := newFlyer(t, Hold, 30, band("A", 660, 2000, 80, 0))
	s.in.Terrain = hole{600, 800}
	s.move(10, 0, 90)
	s.obey()
	expect(t, s.events, "clear, warning A, command A, stopped A")
}

func TestAZoneThatMayBeCrossedHidesNoneBehindIt(t *testing.T) {
	for _, behind := range []geofence.Zone{strip("B", 238, 900), beginning(band("B", 238, 900, 0, 0), 25*time.Second)} {
		s := newFlyer(t, Hold, 70, behind, beginning(band("A", 225, 325, 0, 0), 50*time.Second))
		if s.move(10, 0, 40); s.eastM > 208 {
			t.Errorf("held at %.0f m: %v", s.eastM, s.events)
		}
	}
}

func TestAFloorThatCannotYetBeJudgedHidesNoOtherZone(t *testing.T) {
	s := newFlyer(t, Hold, 30, strip("B", 38, 900), band("A", -500, 2000, 150, 0))
	s.HasHome, s.Fix.VE = false, 10
	if s.move(10, 0, 4); s.eastM > 10 {
		t.Errorf("held at %.0f m: %v", s.eastM, s.events)
	}
	s.obey()
	if s.expectTold(t, "Held"); slices.Contains(s.events, "failed B") {
		t.Errorf("the floor coming to bind spoilt the hold: %v", s.events)
	}
}

func TestAZoneAboutToBeginHereHidesNoneOnTheWayHome(t *testing.T) {
	for after, want := range map[time.Duration]string{440 * time.Second: "[1 17 0]", time.Hour: "[1 17 0], [1 6 0]"} {
		s := newFlyer(t, Return, 70, strip("B", 3000, 3400), beginning(band("A", 2800, 3100, 0, 0), 400*time.Second), beginning(band("C", 500, 1500, 0, 0), after))
		s.returnsStraightHome(wire.ParamValue{Name: wire.ParamName("RTL_ALT"), Value: 1500})
		s.move(10, 0, 400)
		s.obey()
		expect(t, s.commands, want)
	}
}

func TestAGlitchInTheHeightDrawsNoCommand(t *testing.T) {
	for name, c := range map[string]struct{ byM, accuracyM, seconds float64 }{"dip": {-2.5, 0, 0.2}, "leap": {40, 0, 0.6}, "accuracy": {0, 40, 1}} {
		high := band("B", -100, 100, 0, 0)
		high.Rules.Floor = geofence.Limit{M: groundMSL + 90, Datum: geofence.Sea}
		s := newFlyer(t, Hold, 40, band("A", -100, 100, 50, 0), high)
		s.move(0, 0, 5)
		s.Fix.AltRel, s.Fix.AltMSL, s.Fix.AltAccuracyM = 40+c.byM, groundMSL+40+c.byM, c.accuracyM
		s.move(0, 0, c.seconds)
		s.Fix.AltRel, s.Fix.AltMSL, s.Fix.AltAccuracyM = 40, groundMSL+40, 0
		if s.move(0, 0, 10); len(s.commands) > 0 {
			t.Errorf("%s: %v", name, s.events)
		}
	}
}

// hill rises by a tenth to the east of the origin.
type hill struct{}

func (hill) Ground(p geofence.Point, radiusM float64) geofence.Span {
	_, east := geofence.Displacement(origin, p)
	return geofence.Between(groundMSL+(east-radiusM)/10, groundMSL+(east+radiusM)/10)
}

func TestFollowingTheGroundUnderAFloorIsNoClimb(t *testing.T) {
	s := newFlyer(t, Hold, 30, band("A", -100, 2000, 50, 0))
	s.in.Terrain = hill{}
	s.move(10, 1, 40)
	if expect(t, s.commands, ""); s.last.Seconds > 0 {
		t.Errorf("a countdown: %q", s.alerts)
	}
	s.move(10, 2, 40)
	expect(t, s.commands, "[1 17 0]")
}

func TestEitherWayOutIsLeaving(t *testing.T) {
	for _, c := range []struct{ heightM, depthM, eastMS, upMS float64 }{{55, 4, 0, -2}, {51, 20, -3, 0}} {
		s := newFlyer(t, Hold, c.heightM, band("A", 100, 900, 50, 0))
		s.move(5, 0, 60)
		s.Mode = copterBrake
		s.move(5, 0, (100+c.depthM-s.eastM)/5)
		s.move(0, 0, 3)
		s.Mode = 4 // GUIDED
		s.move(0, 0, 1)
		s.move(c.eastMS, c.upMS, 15)
		expect(t, s.commands, "[1 17 0]")
	}
}

func TestTheWayDownNeverEndsWhereTheGroundMayBe(t *testing.T) {
	s := newFlyer(t, Warn, 30, band("A", -900, 900, 50, 0))
	s.HomeLat += 0.024
	if s.move(0, 0, 1); s.last.Level != Breach || s.last.WayOut.Direction == Down {
		t.Errorf("got %+v", s.last)
	}
}

func TestHoveringOnASeamIsToldOnce(t *testing.T) {
	s := newFlyer(t, Warn, 30, band("A", -900, 0, 80, 0), band("B", 0, 900, 80, 0))
	for i := range 100 {
		s.eastM = float64(i%2) - 0.5
		s.move(0, 0, 0.2)
	}
	expect(t, s.alerts, "No-fly zones: clear, Headroom 46m under: A")
}

func TestKinds(t *testing.T) {
	for kind, want := range map[geofence.Kind]string{
		geofence.NoRestriction: "clear",
		geofence.Conditional:   "clear, warning A, clear",
		geofence.Danger:        "clear, warning A, command A",
	} {
		z := band("A", 200, 300, 0, 0)
		z.Rules.Kind = kind
		s := newFlyer(t, Hold, 30, z)
		s.guard.settings.Advisory = 1 << geofence.Conditional
		s.move(10, 0, 60)
		expect(t, s.events, want)
	}
}

func TestAZoneThatBindsIsNamedBeforeOneBelowOrAdvisory(t *testing.T) {
	advisory := band("B", -100, 100, 0, 0)
	advisory.Rules.Kind = geofence.Conditional
	s := newFlyer(t, Warn, 100, band("A", -100, 100, 0, 30), advisory, strip("C", 29.5, 100))
	s.guard.settings.Advisory = 1 << geofence.Conditional
	s.move(0, 0, 1)
	expect(t, s.alerts, "No-fly warning 30m: C")
}

func TestStepsAmongRulesDoNotAllocate(t *testing.T) {
	night := band("C", -900, 900, 0, 0)
	night.Rules.Times = []geofence.Window{{From: geofence.Moment{Event: geofence.Sunset}, To: geofence.Moment{Event: geofence.Sunrise}}}
	s := newFlyer(t, Hold, 30, band("A", -900, 900, 80, 0), beginning(band("B", -200, 900, 0, 0), 290*time.Second), night)
	s.move(2, 0, 5)
	if n := testing.AllocsPerRun(1, func() { s.move(2, 0, 20) }); n != 0 {
		t.Errorf("%v allocations; %q", n, s.alerts)
	}
}
