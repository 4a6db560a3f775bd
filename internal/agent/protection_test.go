package agent_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"skyagent/internal/mavlink/wire"
	"skyagent/internal/sim/autopilot"
)

var slowToLand = autopilot.Options{ClimbTime: 20 * time.Second}

func TestSeededApproachesInWindOverABadLink(t *testing.T) {
	t.Parallel()
	for seed := range uint64(24) {
		vehicle := []autopilot.Options{arduCopter, px4Copter, arduPlane, px4Plane}[seed%4]
		chance := rand.New(rand.NewPCG(seed, 0))
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			fly(t, func(s *sortie) {
				speed, edge, wind := 3+13*chance.Float64(), 220.0, 12*chance.Float64()
				if vehicle.Type == wire.TypeFixedWing {
					speed, edge = 22, 700
				}
				east, north := math.Sincos(2 * math.Pi * chance.Float64())
				s.zone(edge)
				s.SetWind(wind*north, wind*east)
				s.ImpairLink(time.Duration(chance.IntN(500))*time.Millisecond, 0.05, seed)
				s.takeOff()
				// The first leg runs beside the zone, and the second turns in.
				s.mission(speed, at(0, 100), at(edge+300, 100+600*chance.Float64()))
				s.until("a hold", func() bool { return s.status("protection", "state") == "holding" })
				s.wait(60)
				s.protectionIs("holding")
				s.check(s.closest["A"] > 0, "entered")
			}, vehicle)
		})
	}
}

// stopShort is how far from the zone a copter at 10 m/s is held.
func stopShort(t *testing.T, prepare func(*sortie)) (gapM float64) {
	flyOne(t, arduCopter, func(s *sortie) {
		s.zone(250)
		prepare(s)
		s.takeOff()
		s.mission(10, far)
		s.isHeld("A", 10)
		gapM = s.gap("A")
	})
	return gapM
}

func TestRoomFollowsTheLinkAndTheWindUnlessConfigured(t *testing.T) {
	t.Parallel()
	plain := stopShort(t, func(*sortie) {})
	if slow := stopShort(t, func(s *sortie) { s.ImpairLink(1500*time.Millisecond, 0, 0) }); math.Abs(slow-plain) > 4 {
		t.Errorf("stopped %.1f m short on a slow link, and %.1f m on a quick one", slow, plain)
	}
	if downwind := stopShort(t, func(s *sortie) { s.SetWind(16, 0) }); downwind < plain-3 {
		t.Errorf("stopped %.1f m short downwind, and %.1f m in a calm", downwind, plain)
	}
	if delay := stopShort(t, func(s *sortie) { s.config.Geofence.LinkDelay = 3300 * time.Millisecond }); math.Abs(delay-plain-30) > 4 {
		t.Errorf("stopped %.1f m short with 3 s more link_delay, and %.1f m without", delay, plain)
	}
	if braking := stopShort(t, func(s *sortie) { s.config.Geofence.BrakingMS2 = 0.5 }); braking < plain+60 {
		t.Errorf("stopped %.1f m short with a low braking_m_s2, and %.1f m without", braking, plain)
	}
}

func TestARestartInFlightKeepsATakeOver(t *testing.T) {
	t.Parallel()
	for _, restartFirst := range []bool{false, true} {
		flyOne(t, arduCopter, func(s *sortie) {
			restart := func() { s.stop(); s.start() }
			heldFromTheSticks(s)
			s.isHeld("A", 3)
			if restartFirst {
				restart()
				s.protectionIs("holding")
			}
			s.byHand(0, 0)
			s.hears("warning only")
			if !restartFirst {
				restart()
				s.hears("warning only: pilot took over")
			}
			s.SetVelocity(3, 0)
			s.until("the way in", func() bool { return s.gap("A") < -20 })
			s.check(s.commands() == 1, "it fought the pilot")
		})
	}
}

func TestATakeOverDoesNotOutliveItsFlight(t *testing.T) {
	fly(t, func(s *sortie) {
		heldFromTheSticks(s)
		s.isHeld("A", 3)
		s.byHand(0, 0)
		s.hears("warning only")
		s.stop()
		s.Reboot()
		s.start()
		s.takeOff()
		s.byHand(1, 0)
		s.isHeld("A", 5)
	}, arduCopter)
}

func TestAHoldThatNobodyCanEndIsFollowedUp(t *testing.T) {
	t.Parallel()
	for _, vehicle := range []autopilot.Options{arduCopter, px4Copter} {
		for _, next := range []string{"Returning", "Landing"} {
			flyOne(t, vehicle, func(s *sortie) {
				s.zone(200)
				s.takeOff()
				s.mission(10, far)
				s.SetContact(false, true)
				s.isHeld("A", 60)
				s.check(s.commands() == 1, "it left the hold while a ground station was there")
				if next == "Landing" {
					s.boxZone("B", box{60, 100, -3000, 3000})
				}
				s.SetContact(false, false)
				s.hears(next)
				s.until("the touchdown", func() bool { return !s.Airborne() })
				s.check(s.closest["A"] > 0 && (next == "Returning" || s.closest["B"] > 0), "entered")
			})
		}
	}
}

func TestNoReturnWhereItsWayIsInDoubt(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(*sortie){
		"a rally point beyond the zone": func(s *sortie) { s.SetRallyPoints(at(280, 0)) },
		"a return along the mission":    func(s *sortie) { s.SetParam("RTL_TYPE", 2) },
	} {
		t.Run(name, func(t *testing.T) {
			fly(t, func(s *sortie) {
				s.config.Geofence.Action = "rtl"
				s.boxZone("A", box{200, 240, -3000, 3000})
				spoil(s)
				s.takeOff()
				s.mission(10, far)
				s.isHeld("A", 60)
				s.hears("no clear way home")
				s.check(s.Mode() == px4Hold, "it left the hold")
			}, px4Copter)
		})
	}
}

func TestARallyPointAddedInFlightIsSeen(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.Action = "rtl"
		s.boxZone("A", box{200, 240, -3000, 3000})
		s.takeOff()
		s.mission(10, far)
		s.wait(8)
		s.SetRallyPoints(at(280, 0))
		s.isHeld("A", 60)
		s.hears("no clear way home")
	}, arduCopter)
}

func TestEachLapseIsTold(t *testing.T) {
	t.Parallel()
	for word, c := range map[string]struct {
		state      string
		begin, end func(*sortie)
	}{
		"No hold: no GPS fix":     {"failed", func(s *sortie) { s.SetGPSFix(1) }, func(s *sortie) { s.SetGPSFix(3) }},
		"warning only: returning": {"yielded", func(s *sortie) { s.SetMode(6) }, func(s *sortie) { s.byHand(0, 0) }},
		"warning only: landing": {"yielded", func(s *sortie) {
			s.SetMission([]wire.MissionItemInt{{Command: wire.CmdLandStart}, item(16, far), item(wire.CmdLand, far)})
			s.FlyMission(10)
		}, func(s *sortie) { s.byHand(0, 0) }},
	} {
		flyOne(t, arduCopter, func(s *sortie) {
			s.zone(400)
			s.takeOff()
			s.byHand(10, 0)
			s.wait(15)
			s.byHand(0, 0)
			s.wait(5)
			s.protectionIs("ready")
			c.begin(s)
			s.hears(word)
			s.protectionIs(c.state)
			c.end(s)
			s.hears("hold is ready")
			s.check(s.commands() == 0, "it was commanded")
		})
	}
}

func TestAHoldThatIsRefusedIsAProblem(t *testing.T) {
	fly(t, func(s *sortie) {
		s.AnswerModes(autopilot.RefuseModes)
		heldFromTheSticks(s)
		s.hears("NOT HELD")
		s.wait(3)
		s.check(strings.Contains(fmt.Sprint(s.status("health")), "protection_failed"), "no problem is reported")
	}, arduCopter)
}

func TestOnlyWarningCommandsNothing(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.Action = "warn"
		s.zone(150)
		s.takeOff()
		s.mission(10, far)
		s.hears("BREACH")
		s.protectionIs("off")
		s.neverHeard("hold")
		s.check(s.commands() == 0, "it sent a command")
	}, arduCopter)
}

func TestARoverHasRoomToTurnForHome(t *testing.T) {
	fly(t, func(s *sortie) {
		s.config.Geofence.Action = "rtl"
		s.zone(100)
		s.takeOff()
		s.mission(5, far)
		s.hears("Returning")
		s.check(s.closest["A"] > 20, "a car would turn through the zone")
	}, autopilot.Options{Type: wire.TypeRover})
}

func TestAGustBesideAZoneIsNoApproach(t *testing.T) {
	fly(t, func(s *sortie) {
		s.SetParam("MPC_TILTMAX_AIR", 20)
		s.zone(4)
		s.takeOff()
		s.SetMode(px4Hold)
		s.wait(3)
		s.SetWind(14, 0)
		s.until("the drift", func() bool { return s.Speed() > 0.6 })
		s.SetWind(0, 0)
		s.wait(10)
		s.check(s.commands() == 0, "it was commanded")
	}, px4Copter)
}
