package agent_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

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
