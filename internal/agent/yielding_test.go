package agent_test

import (
	"testing"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
)

func TestAPlaneThatIsSentAwayIsLetGo(t *testing.T) {
	t.Parallel()
	for _, afterS := range []float64{2, 20, 30, 40} {
		flyOne(t, px4Plane, func(s *sortie) {
			s.zone(500)
			s.takeOff()
			s.GoTo(far, 15)
			s.hears("HOLD for")
			s.wait(afterS)
			s.GoTo(at(-900, 0), 15)
			s.hears("zones: clear")
			s.check(s.commands() == 1 && s.closest["A"] > 0, "it was held again")
		})
	}
}

func TestAPlaneThatIsNotHeldCanBeSentAway(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(60)
		s.takeOff()
		s.mission(15, at(0, 300), at(500, 300))
		s.hears("NOT HELD")
		s.hears("BREACH")
		commands := s.commands()
		s.GoTo(at(-900, 0), 15)
		s.hears("zones: clear")
		s.check(s.commands() == commands, "it was held again")
	}, px4Plane)
}

func TestAPlanesSwitchIsAlwaysATakeOver(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(500)
		s.takeOff()
		s.mission(15, far)
		s.hears("HOLD for")
		s.wait(1)
		s.byHand(15, 0)
		s.hears("warning only")
		s.check(s.commands() == 1, "it fought the pilot")
	}, px4Plane)
}

func TestAZoneOnOurOwnReturnIsWarnedOf(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.Action = "rtl"
		s.zone(400)
		s.takeOff()
		s.mission(10, far)
		s.hears("Returning")
		s.boxZone("B", box{60, 100, -3000, 3000})
		s.hears("s: B")
		s.protectionIs("yielded")
	}, arduCopter, px4Copter)
}

func TestRefusedSequelsAreEachTriedOnce(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(200)
		s.takeOff()
		s.mission(10, far)
		s.isHeld("A", 0)
		s.AnswerModes(autopilot.RefuseModes)
		s.SetContact(false, false)
		s.hears("RTL refused")
		s.hears("LAND refused")
		s.wait(120)
		s.check(s.commands() == 1+4+4, "it kept asking")
	}, arduCopter)
}

func TestARestartKeepsAHold(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(500)
		s.takeOff()
		s.mission(15, far)
		s.isHeld("A", 20)
		s.stop()
		s.start()
		s.wait(60)
		s.protectionIs("holding")
		s.neverHeard("NOT HELD")
	}, px4Copter, px4Plane, arduPlane)
}

func TestNoLandingInsideAZone(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.Action = "land"
		loseGPS(s, 55)
		s.isNotHeld()
		s.check(s.Airborne(), "it landed")
	}, arduCopter)
}

func TestNoReturnToALandingWhoseCircleCutsIn(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.Action = "rtl"
		s.zone(600)
		s.takeOff()
		descent := item(31, at(300, -600))
		descent.Params[1] = 350
		s.SetMission([]wire.MissionItemInt{item(16, far), {Command: wire.CmdLandStart}, descent, item(wire.CmdLand, at(0, 0))})
		s.FlyMission(15)
		s.hears("no clear way home")
	}, px4Plane)
}

func TestAFailsafesGlideIsLeftAlone(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(500)
		s.takeOff()
		s.byHand(20, 0)
		s.SetContact(false, true)
		s.SetSystemStatus(wire.StateCritical)
		s.hears("warning only: landing")
		s.hears("BREACH")
		s.check(s.commands() == 0, "it was commanded")
	}, arduPlane)
}

func TestAFenceIsReadBackAfterALostLink(t *testing.T) {
	fly(t, func(s *sortie) {
		fenced(s)
		s.takeOff()
		s.ImpairLink(0, 1, 0)
		s.wait(20)
		s.check(!s.fenceIsEnforced(), "it is vouched for with no link")
		s.ImpairLink(0, 0, 0)
		s.until("an enforced fence", s.fenceIsEnforced)
	}, arduCopter)
}

func TestAHoldThatComesTooLateIsGivenOnceAndStillFollowedUp(t *testing.T) {
	t.Parallel()
	for _, action := range []string{"hold", "land"} {
		flyOne(t, px4Copter, func(s *sortie) {
			s.config.Geofence.Action = action
			s.zone(100)
			s.ImpairLink(300*time.Millisecond, 0, 0)
			s.takeOff()
			s.GoTo(far, 10)
			s.until("the place", func() bool { return s.gap("A") <= 42 })
			s.SetGPSFix(1)
			s.wait(4.3)
			s.SetGPSFix(3)
			s.isNotHeld()
			s.check(s.commands() == 1, "it was held more than once")
			s.SetContact(false, false)
			s.hears("Returning")
		})
	}
}

func TestAPlaneThatResumesTowardsTheZoneIsHeldAgain(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(700)
		s.SetWind(8, 0)
		s.takeOff()
		s.mission(27, at(618, 0), far)
		s.isHeld("A", 10)
		s.FlyMission(27)
		s.isHeld("A", 60)
	}, arduPlane, px4Plane)
}

func TestARestartRemembersThatSomeoneWasThere(t *testing.T) {
	fly(t, func(s *sortie) {
		s.zone(200)
		s.takeOff()
		s.mission(10, far)
		s.SetContact(false, false)
		s.isHeld("A", 1)
		s.stop()
		s.start()
		s.hears("Returning")
	}, px4Copter)
}

func TestAZoneThatComesIntoRangeInFlightIsMissingFromTheFence(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.UploadFence = true
		s.SetParam("GF_ACTION", 2)
		s.zone(150_000)
		s.takeOff()
		s.neverHeard("Native fence")
		s.boxZone("B", box{200, 300, 0, 100})
		s.hears("Native fence NOT enforced")
	}, px4Copter)
}
