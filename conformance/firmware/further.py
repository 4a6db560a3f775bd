"""Other vehicles, links and situations."""

import json
import random
import subprocess

from pymavlink.dialects.v20 import ardupilotmega as mav

from .ardupilot import ArduCopter, ArduPlane, QuadPlane, Rover
from .faults import FAR, held_from_the_sticks, mission_with_landing
from .flight import Flight, flight
from .px4 import PX4VTOL, PX4Copter


@flight("demo", ArduCopter, PX4Copter)
def the_demo_warns_holds_and_verifies(f: Flight) -> None:
    command = [f.daemon.binary, "demo", "--endpoint", f.wire.endpoint, "--action", "hold", "--json"]
    demo = subprocess.Popen(command, stdout=subprocess.PIPE)
    f.zone(150, depth=100, west=-150, east=150)  # where the demo puts its own
    f.hears("zones: clear")
    f.station.wait(3)  # for its zone
    f.vehicle.take_off()
    f.vehicle.go_to(200)
    f.hears("No-fly warning")
    f.is_held()
    f.vehicle.set_mode("land")
    f.station.until("the demo's end", lambda: demo.poll() is not None, 120)
    result = json.loads(demo.communicate()[0] or "{}")
    f.check(demo.returncode == 0 and result["flights"] == result["commands"] == 1, str(result))
    f.note = f"{result['points']} points verified"


@flight("serial-57600", ArduCopter, baud=57600, SERIAL1_BAUD=57)
@flight("serial-57600", PX4Copter, baud=57600, MAV_1_RATE=2880, MPC_XY_CRUISE=12.0)
def over_a_slow_serial_line(f: Flight) -> None:
    f.zone(150)
    f.take_off("rtl")
    f.vehicle.fly_mission(FAR)
    f.is_held(watch_s=0.1)
    f.note = f"round trip {f.daemon.status()['link']['round_trip_s']:.2f} s"
    f.hears("Returning")
    f.stayed_out()


@flight("lost-frames", ArduCopter, PX4Copter)
def over_a_lossy_link(f: Flight) -> None:
    f.zone(150)
    f.take_off()
    f.wire.loss = 0.2
    f.vehicle.fly_mission(FAR, speed=12)
    f.await_status("a hold", lambda s: s["protection"]["state"] == "holding")
    f.station.wait(12)
    f.protection_is("holding")
    f.stayed_out()


@flight("gps-noise", ArduCopter, SIM_GPS1_ACC=2.5)
def with_a_wandering_gps(f: Flight) -> None:
    f.zone(120)
    f.take_off()
    chance, error = random.Random(1), [0j]

    def wander() -> None:
        error[0] = 0.997 * error[0] + complex(chance.gauss(0, 0.13), chance.gauss(0, 0.13))
        for axis, degrees in (b"X", error[0].real / 111_200), (b"Y", error[0].imag / 75_400):
            f.station.mav.param_set_send(f.station.system, 1, b"SIM_GPS1_GLTCH_" + axis, degrees, 9)

    f.station.on_tick.append(wander)
    f.vehicle.fly_mission(95, 95 + 80j, FAR + 80j, speed=4)
    f.is_held(watch_s=20)
    f.check(f.vehicle.place.imag > 70, "it was held on the leg that passes 25 m clear")


@flight("beside-a-zone", ArduCopter, PX4Copter)
def takes_off_and_lands_beside_a_zone(f: Flight) -> None:
    f.zone(4)
    f.take_off()
    f.vehicle.go_to(-40)
    f.station.until("the way out", lambda: f.gap() > 20)
    f.vehicle.wind(6, 180)  # not sooner: a gust towards a zone 3 m off rightly draws a hold
    f.station.until("the far point", lambda: f.gap() > 40)
    f.vehicle.set_mode("return")
    f.hears("warning only: returning")
    f.station.until("the touchdown", lambda: not f.vehicle.armed, 150)
    f.stayed_out()
    f.check(not f.wire.commands, "it was commanded")


@flight("zone-appears-ahead", ArduCopter, PX4Copter)
def a_zone_appears_with_room(f: Flight) -> None:
    f.take_off()
    f.vehicle.fly_mission(FAR, speed=10)
    f.station.until("its speed", lambda: abs(f.vehicle.velocity) > 9)
    f.zone(f.vehicle.place.real + 60)
    f.is_held()


@flight("zone-appears-too-near", ArduCopter, PX4Copter)
def a_zone_appears_without_room(f: Flight) -> None:
    f.take_off()
    f.vehicle.fly_mission(FAR, speed=10)
    f.station.until("its speed", lambda: abs(f.vehicle.velocity) > 9)
    f.zone(f.vehicle.place.real + 21)
    f.is_not_held()


@flight("restart-keeps-take-over", ArduCopter, PX4Copter)
def a_restart_keeps_a_take_over(f: Flight) -> None:
    held_from_the_sticks(f)
    f.is_held()
    f.vehicle.stick = 0
    f.vehicle.push(0)
    f.hears("warning only")
    f.station.wait(1)
    f.daemon.kill()
    f.daemon.start()
    f.hears("warning only: pilot took over")
    f.protection_is("yielded")
    commands, f.vehicle.stick = len(f.wire.commands), 0.5
    f.reaches(-10)
    f.check(len(f.wire.commands) == commands, "it fought the pilot")


def alone_at_a_zone(f: Flight, *way: complex) -> None:
    f.zone(200)
    f.take_off()
    f.vehicle.fly_mission(*way, speed=10)
    f.vehicle.lose_handset()
    f.station.silent = True
    f.is_held(watch_s=0.1)


@flight("nobody-there", ArduCopter, FS_OPTIONS=3)
@flight("nobody-there", PX4Copter, COM_RCL_EXCEPT=7)
def with_nobody_to_take_over_it_returns(f: Flight) -> None:
    alone_at_a_zone(f, FAR)
    f.hears("Returning", seconds=30)
    f.station.until("home", lambda: abs(f.vehicle.place) < 5)
    f.stayed_out()


@flight("nobody-there-no-way-home", ArduCopter, FS_OPTIONS=3)
@flight("nobody-there-no-way-home", PX4Copter, COM_RCL_EXCEPT=7)
def with_nobody_and_no_way_home_it_lands(f: Flight) -> None:
    alone_at_a_zone(f, FAR)
    f.zone(60, "B", depth=40)
    f.hears("Landing", seconds=40)
    f.station.until("the touchdown", lambda: not f.vehicle.armed)
    f.stayed_out("B")
    f.stayed_out()


@flight("own-failsafe-follows", PX4Copter, COM_RCL_EXCEPT=1)
def a_failsafe_that_the_hold_sets_off_is_left_alone(f: Flight) -> None:
    f.zone(200)
    f.take_off()
    f.vehicle.fly_mission(FAR, speed=10)
    f.vehicle.lose_handset()
    f.station.until("the failsafe's return", lambda: f.vehicle.mode == "return")
    f.station.wait(10)
    f.check(len(f.wire.commands) == 1 and f.vehicle.mode == "return", "the failsafe was fought")
    f.stayed_out()


@flight("rally-point-beyond", ArduCopter, PX4Copter)
def no_return_when_a_rally_point_lies_beyond(f: Flight) -> None:
    f.zone(200, depth=40)
    f.take_off("rtl")
    f.station.upload([(mav.MAV_CMD_NAV_RALLY_POINT, 280, 20, ())], mav.MAV_MISSION_TYPE_RALLY)
    f.vehicle.fly_mission(FAR, speed=10)
    f.hears("no clear way home")
    f.station.wait(5)
    f.check(f.vehicle.mode == "hold", f"it is in {f.vehicle.mode}")


@flight("landing-sequence", ArduPlane, RTL_AUTOLAND=2)
def a_landing_sequence_is_not_interrupted(f: Flight) -> None:
    f.zone(-1200)
    f.take_off()
    mission_with_landing(f, 0, 520)
    f.vehicle.select("return")
    f.hears("warning only: landing")
    f.station.until("the touchdown", lambda: f.vehicle.height < 2, 150)
    f.stayed_out()
    f.check(not f.wire.commands, "it was commanded")


@flight("by-hand", ArduPlane)
def a_plane_flown_by_hand(f: Flight) -> None:
    f.zone(600)
    f.take_off()
    f.vehicle.push(0)
    f.is_held()


@flight("forward-flight", QuadPlane, PX4VTOL)
def a_vtol_in_forward_flight(f: Flight) -> None:
    f.zone(600)
    f.take_off()
    f.vehicle.fly_mission(FAR)
    if isinstance(f.vehicle, PX4VTOL):
        f.vehicle.fly_forward()
    f.is_held()


@flight("forward-flight-land", QuadPlane, PX4VTOL)
def a_vtol_is_held_then_landed(f: Flight) -> None:
    f.zone(600)
    f.take_off("land")
    f.vehicle.fly_mission(FAR)
    if isinstance(f.vehicle, PX4VTOL):
        f.vehicle.fly_forward()
    f.hears("Landing")
    f.station.until("the touchdown", lambda: f.vehicle.height < 1, 180)
    f.stayed_out()


@flight("hovering", PX4VTOL)
def a_vtol_in_a_hover(f: Flight) -> None:
    f.zone(80)
    f.take_off()
    f.vehicle.push(1)
    f.is_held(watch_s=5)


@flight("hovering-stick-held", QuadPlane)
def a_hover_that_obeys_the_stick_is_said_to(f: Flight) -> None:
    f.zone(60)
    f.take_off()
    f.hears("a hover obeys the sticks")
    f.vehicle.stick = 1
    f.hears("NOT HELD")
    f.never_heard("Held")
    f.check(f.gap() > 5, "the word came too late to use")


@flight("hovering-lets-go", QuadPlane)
def a_hover_stops_once_the_stick_is_free(f: Flight) -> None:
    f.zone(120)
    f.take_off()
    f.vehicle.set_mode("hover-altitude")
    f.vehicle.stick = 0.5
    f.hears("HOLD for")
    f.vehicle.stick = 0
    f.is_held(watch_s=5)


@flight("mission", Rover)
def a_rover_on_a_mission(f: Flight) -> None:
    f.zone(80)
    f.take_off("rtl")
    f.vehicle.fly_mission(FAR)
    f.is_held(watch_s=0.1)
    f.hears("Returning")
    f.station.until("home", lambda: abs(f.vehicle.place) < 10)
    f.stayed_out()


@flight("full-throttle", Rover)
def a_rover_at_full_throttle(f: Flight) -> None:
    f.zone(200)
    f.take_off()
    f.vehicle.throttle = 1
    f.is_held()
