package agent_test

// These are the flights of conformance/firmware/faults.py, on the simulator.

import (
	"slices"
	"testing"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/record"
	"skyagent/internal/sim/autopilot"
)

const px4Hold = 0x03040000

var far = at(900, 0)

func TestP1AtRestOnPX4IsAPosition(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(200)
		s.start()
		s.check(s.status("state") == "clear", "not clear at rest")
		s.zone(-100)
		s.hears("BREACH")
	}, px4Copter)
}

func TestP2GoToIsPausedForEachZone(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(500)
		s.boxZone("B", box{-1000, -400, -3000, 3000})
		s.takeOff()
		s.GoTo(far, 15)
		s.isHeld("A", 60)
		s.GoTo(at(-900, 0), 15)
		s.isHeld("B", 60)
	}, px4Copter, px4Plane)
}

func TestP2StopsFirstAndThenReturns(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.Action = "rtl"
		s.zone(150)
		s.takeOff()
		s.GoTo(far, 12)
		s.isHeld("A", 0)
		s.hears("Returning")
		s.until("the landing", func() bool { return !s.Airborne() })
		s.check(s.gap("A") > 145 && s.closest["A"] > 0, "did not go home")
	}, px4Copter, arduCopter)
}

func flyWithLanding(s *sortie, approach, landing autopilot.Place) {
	s.config.Geofence.Action = "rtl"
	s.SetParam("RTL_AUTOLAND", 2)
	s.boxZone("A", box{600, 800, -3000, 3000})
	s.takeOff()
	s.SetMission([]wire.MissionItemInt{item(16, far), {Command: wire.CmdLandStart}, item(16, approach), item(wire.CmdLand, landing)})
	s.FlyMission(18)
}

func TestP3NoReturnToALandingBeyondTheZone(t *testing.T) {
	fly(t, func(s *sortie) {
		flyWithLanding(s, at(1200, 0), at(1800, 0))
		s.isHeld("A", 120)
		s.hears("no clear way home")
	}, px4Plane, arduPlane)
}

func TestP3ReturnToALandingOnThisSide(t *testing.T) {
	fly(t, func(s *sortie) {
		flyWithLanding(s, at(0, -600), at(0, 0))
		s.isHeld("A", 120)
		s.hears("Returning")
	}, px4Plane, arduPlane)
}

func TestP4ACircleThatCutsInIsNotHeld(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(60)
		s.takeOff()
		s.mission(15, at(0, 300), at(500, 300))
		s.isNotHeld()
		s.protectionIs("failed")
	}, px4Plane, arduPlane)
}

func heldFromTheSticks(s *sortie) {
	s.zone(150)
	s.takeOff()
	s.byHand(12, 0)
	s.until("the hold", func() bool { return s.commands() > 0 })
}

func TestP5AnEasingHandIsNoTakeOver(t *testing.T) {
	t.Parallel()
	for _, stick := range []float64{9, 0} {
		for _, after := range []float64{0.05, 0.7, 2} {
			flyOne(t, px4Copter, func(s *sortie) {
				heldFromTheSticks(s)
				s.wait(after)
				s.SetVelocity(stick, 0)
				s.isHeld("A", 10)
			})
		}
	}
}

func TestP5LettingGoLaterIsAQuietTakeOver(t *testing.T) {
	fly(t, func(s *sortie) {
		heldFromTheSticks(s)
		s.wait(3.6)
		s.SetVelocity(0, 0)
		s.hears("warning only")
		s.wait(10)
		s.neverHeard("NOT HELD")
		s.protectionIs("yielded")
	}, px4Copter)
}

func TestP6BrakingComesFromTheParameters(t *testing.T) {
	fly(t, func(s *sortie) {
		if s.px4 {
			s.SetParam("MPC_ACC_HOR", 1.5)
		} else {
			s.SetParam("PSC_JERK_XY", 1.2)
		}
		s.zone(300)
		s.takeOff()
		s.mission(16, far)
		s.isHeld("A", 10)
	}, px4Copter, arduCopter)
}

func TestA1CriticalAloneEndsNoProtection(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(150)
		s.takeOff()
		s.SetSystemStatus(wire.StateCritical)
		s.mission(10, far)
		s.isHeld("A", 5)
	}, arduCopter)
}

func fenced(s *sortie) {
	s.config.Geofence.UploadFence = true
	s.SetParam("FENCE_ACTION", 1)
	s.SetParam("FENCE_TYPE", 4)
	s.SetParam("GF_ACTION", 2)
	s.EnableFence(true)
	s.zone(400)
	s.start()
	s.until("an enforced fence", s.fenceIsEnforced)
}

func (s *sortie) fenceIsEnforced() bool { return s.status("fence", "state") == "enforced" }

var operatorsFence = []wire.MissionItemInt{{Command: 5003, Params: [4]float32{5000}, X: 455000000, Y: -735000000}}

func TestA2AFenceReplacedBeforeArmingIsNotEnforced(t *testing.T) {
	fly(t, func(s *sortie) {
		fenced(s)
		s.SetFence(operatorsFence)
		s.Arm()
		s.wait(0.1)
		s.check(!s.within(60, s.fenceIsEnforced), "the fence is said to be enforced")
		s.hears("Native fence NOT enforced")
		s.Disarm()
		s.until("the fence restored", s.fenceIsEnforced)
	}, arduCopter)
}

func TestA2AFenceIsWatchedInFlight(t *testing.T) {
	fly(t, func(s *sortie) {
		fenced(s)
		s.takeOff()
		s.check(!s.within(90, func() bool { return !s.fenceIsEnforced() }), "an intact fence is not enforced")
		s.neverHeard("Native fence")
		s.SetFence(operatorsFence)
		s.check(s.within(6, func() bool { return !s.fenceIsEnforced() }), "the fence is said to be enforced")
		s.hears("Native fence NOT enforced")
		_, uploads := s.Fence()
		s.check(uploads == 1, "it uploaded while armed")
	}, arduCopter)
}

func TestA3ClearMeansThatHoldingIsBack(t *testing.T) {
	fly(t, func(s *sortie) {
		heldFromTheSticks(s)
		s.isHeld("A", 3)
		s.byHand(-1, 0)
		s.hears("warning only")
		s.hears("zones: clear")
		s.SetVelocity(10, 0)
		s.isHeld("A", 5)
		s.protectionIs("holding")
	}, arduCopter, px4Copter)
}

func loseGPS(s *sortie, atM float64) {
	s.zone(200)
	s.takeOff()
	s.mission(10, far)
	s.until("the place", func() bool { return s.gap("A") <= atM })
	s.SetGPSFix(1)
	s.wait(4)
	s.check(s.commands() == 0, "commanded with no GPS")
	s.SetGPSFix(3)
	s.check(s.within(1.2, func() bool { return s.commands() > 0 }), "no hold as the fix returned")
}

func TestA4ActsAsTheFixReturns(t *testing.T) {
	fly(t, func(s *sortie) {
		loseGPS(s, 80)
		s.isHeld("A", 5)
	}, arduCopter, px4Copter)
}

func TestA4AStopInsideIsNotHeld(t *testing.T) {
	fly(t, func(s *sortie) {
		loseGPS(s, 55)
		s.isNotHeld()
	}, arduCopter)
}

func TestA5APlaneIntoWindHasRoomAndStaysWarned(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(700)
		s.SetWind(-15, 0)
		s.takeOff()
		s.mission(22, far)
		s.isHeld("A", 0)
		s.check(!s.within(120, func() bool { return s.status("state") != "warning" || s.status("seconds") != nil }), "it cleared or counted down on a lap")
		s.check(s.closest["A"] > 10, "too near")
	}, arduPlane)
}

func TestA6NoLandingThatTheStickWouldSteer(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.Action = "land"
		heldFromTheSticks(s)
		s.isHeld("A", 30)
		s.check(s.Airborne(), "it landed")
		s.SetVelocity(0, 0)
		s.hears("Landing")
		s.until("the touchdown", func() bool { return !s.Airborne() })
		s.check(s.closest["A"] > 0, "it landed inside")
	}, slowToLand)
}

func TestA6ALandingThatUnseenSticksSteerIsHeld(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.Action = "land"
		s.HideSticks()
		s.zone(150)
		s.takeOff()
		s.wait(20)
		s.byHand(12, 0)
		s.hears("LAND")
		s.isHeld("A", 60)
	}, slowToLand)
}

func (s *sortie) recordedBreaches() (details []string) {
	s.Disarm()
	s.wait(5)
	flight, err := s.agent.Flight(s.t.Context(), "last")
	s.check(err == nil, "no flight was recorded")
	for _, note := range record.VerifyFile(flight.Record).Track().Notes {
		if note.Kind == "breach" {
			details = append(details, note.Detail)
		}
	}
	return details
}

func TestA7AGlitchIsADoubtfulBreach(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(80)
		s.takeOff()
		s.GlitchGPS(100)
		s.wait(50)
		s.GlitchGPS(0)
		s.wait(40)
		s.check(s.commands() == 0, "it was commanded")
		s.AnswerModes(autopilot.RefuseModes)
		s.byHand(10, 0)
		s.until("a true breach", func() bool { return s.gap("A") < -20 })
		s.check(slices.Equal(s.recordedBreaches(), []string{"doubtful", ""}), "the first breach alone is doubtful")
	}, arduCopter)
}

func TestA8ACreepIsHeldOutside(t *testing.T) {
	t.Parallel()
	for _, velocity := range [][2]float64{{0.25, 0}, {0.06, 0}, {0.1, 3}} {
		flyOne(t, arduCopter, func(s *sortie) {
			s.zone(12)
			s.takeOff()
			s.byHand(velocity[0], velocity[1])
			s.isHeld("A", 5)
			s.check(s.closest["A"] > 3, "held at the very edge")
		})
	}
}

func TestB1EachZoneHasItsOwnEncounter(t *testing.T) {
	fly(t, func(s *sortie) {
		s.boxZone("B", box{-300, 300, 120, 900})
		heldFromTheSticks(s)
		s.isHeld("A", 3)
		s.byHand(0, 10)
		s.isHeld("B", 5)
	}, arduCopter, px4Copter)
}

func TestB2AnAutomaticModeIsHeldAgainThreeTimes(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(150)
		s.takeOff()
		s.mission(10, far)
		for range 4 {
			s.isHeld("A", 3)
			s.FlyMission(10)
		}
		s.hears("NOT HELD")
		s.protectionIs("failed")
		s.check(s.closest["A"] > 0 && s.commands() == 4, "not four holds, with the word in time")
	}, arduCopter, px4Copter)
}

func TestB3TheNativeFenceStopsItOutside(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.Action = "warn" // as good as dead
		fenced(s)
		s.takeOff()
		s.mission(10, far)
		s.wait(90)
		s.check(s.closest["A"] > 0 && s.closest["A"] < 200, "the fence did not stop it short")
	}, arduCopter, px4Copter, arduPlane)
}
