package agent_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"skyagent/internal/config"
	"skyagent/internal/mavlink/wire"
	"skyagent/internal/status/health"
)

// toScript returns the payload of each verdict that was addressed to the autopilot.
func (s *sortie) toScript() (verdicts []string) {
	for _, f := range s.Received() {
		if m := new(wire.Tunnel); f.Decode(m) {
			s.check(m.PayloadType == 0xD34B && m.TargetSystem == f.SystemID && m.TargetComponent == 1, fmt.Sprint("misaddressed ", m))
			verdicts = append(verdicts, string(m.Payload[:m.PayloadLength]))
		}
	}
	return verdicts
}

func (s *sortie) tunes() (all []string) {
	for _, f := range s.Received() {
		if m := new(wire.PlayTune); f.Decode(m) {
			all = append(all, wire.CString(m.Tune[:]))
		}
	}
	return all
}

func TestTheScriptIsKeptToldOfTheVerdictOnArming(t *testing.T) {
	fly(t, func(s *sortie) {
		isTold := func(want string) {
			s.t.Helper()
			s.wait(10)
			before := len(s.toScript())
			s.wait(5)
			told := s.toScript()[before:]
			s.check(len(told) >= 9 && len(told) <= 11 && !slices.ContainsFunc(told, func(v string) bool { return v != want }), fmt.Sprintf("told %q", told))
		}
		s.config.Geofence.AuthorizeArming = true
		s.start()
		isTold("\x00no zone within 200 km")
		s.zone(200)
		isTold("\x01")
		s.mission(10, at(0, 0), at(400, 0)) // the first stands for home
		isTold("\x00mission no-fly: A")
		s.byHand(0, 0)
		isTold("\x01")
		s.SetGPSFix(0)
		isTold("\x00no GPS fix")
		s.SetGPSFix(wire.Fix3D)
		s.boxZone("B", box{-100, 100, -100, 100})
		isTold("\x00inside a no-fly zone")
		s.neverHeard("ARM DENIED")
	}, arduCopter, arduPlane)
}

func TestAScriptThatWouldNotBlockArmingIsAProblem(t *testing.T) {
	fly(t, func(s *sortie) {
		says := func(want string) {
			s.t.Helper()
			s.wait(30)
			got := ""
			for _, problem := range s.agent.Status().Health {
				if problem.Code == health.ArmingNotChecked {
					got = problem.Message
				}
			}
			s.check(strings.Contains(got, want) && (got == "") == (want == ""), "the problem is "+got)
		}
		s.config.Geofence.AuthorizeArming = true
		s.start()
		says("skyagent.lua is not running")
		s.SetParam("SKYA_ARMING", 0)
		says("SKYA_ARMING is 0")
		s.SetParam("SKYA_ARMING", 1)
		says("")
		s.SetParam("ARMING_CHECK", 0)
		says("ARMING_CHECK is 0")
		s.SetParam("SCR_ENABLE", 0)
		says("SCR_ENABLE is 0")
	}, arduCopter)
}

func TestWarningsHaveTheSeverityThatEachOSDShows(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.Action, s.config.Geofence.AuthorizeArming = "warn", s.px4
		s.zone(200)
		s.takeOff()
		s.byHand(10, 0)
		s.hears("BREACH")
		severities := map[string]uint8{"No-fly zones: clear": 5, "No-fly warning": 4, "BREACH": 2}
		if s.px4 {
			severities["No-fly warning"] = 3
		}
		for opening, want := range severities {
			i := slices.IndexFunc(s.words(), func(word string) bool { return strings.HasPrefix(word, opening) })
			s.check(i >= 0 && s.Texts()[i].Severity == want, fmt.Sprint(opening, " lacks severity ", want))
		}
		s.check(len(s.tunes())+len(s.toScript()) == 0, "sent a tune or a verdict that nobody asked for")
	}, arduCopter, px4Copter)
}

func TestTheBuzzerTellsAWarningFromABreach(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.Action, s.config.MAVLink.Buzzer = "warn", true
		s.zone(200)
		s.takeOff()
		s.hears("zones: clear")
		s.check(len(s.tunes()) == 0, "a notice made a sound")
		s.byHand(10, 0)
		s.hears("No-fly warning")
		s.wait(0.2)
		s.check(len(s.tunes()) == 1, "a warning made no sound")
		s.hears("BREACH")
		s.wait(0.2)
		s.check(len(slices.Compact(s.tunes())) == 2, fmt.Sprint("played ", s.tunes()))
	}, arduCopter, px4Copter)
}

func TestARejectedConfigIsToldWithoutCrowdingAZoneWarning(t *testing.T) {
	fly(t, func(s *sortie) {
		isTold := func(want int) {
			s.t.Helper()
			s.wait(3)
			got := strings.Count(strings.Join(s.words(), "\n"), "Config rejected")
			s.check(got == want, fmt.Sprintf("told %d times, not %d", got, want))
		}
		s.config.File, s.fallback = "rejected.toml", &config.Fallback{Rejection: errors.New("a slip")}
		s.config.MAVLink.Buzzer, s.config.Geofence.Action = true, "warn"
		s.zone(2000)
		s.start()
		before, tunes := strings.Count(strings.Join(s.words(), "\n"), "Config rejected"), len(s.tunes())
		s.wait(60)
		isTold(before + 1)
		s.check(before > 0 && len(s.tunes()) == tunes, "it was not told at the start, or the reminder beeped")
		s.Arm()
		isTold(before + 2)
		s.TakeOff(30)
		s.zone(-100)
		s.until("the breach", func() bool { return s.status("state") == "breach" })
		s.SetContact(false, false)
		s.wait(30)
		s.SetContact(true, true)
		s.wait(10)
		isTold(before + 2)
		s.zone(2000)
		s.wait(20)
		isTold(before + 3)
	}, arduCopter)
}
