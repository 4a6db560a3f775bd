"""The faults that real firmware showed in the first release, each by its label."""

from functools import partial
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from .ardupilot import ArduCopter, ArduPlane
from .flight import Flight, flight
from .px4 import PX4Copter, PX4Plane
from .station import Item

FAR = 900  # metres north, well inside the zone


@flight("P1-at-rest", PX4Copter, COM_ARM_AUTH_REQ=1)
def knows_its_place_at_rest(f: Flight) -> None:
    f.zone(200)
    f.vehicle.set_params(COM_ARM_AUTH_ID=f.station.system)
    f.start(authorize_arming=True, upload_fence=True)
    f.hears("zones: clear")
    f.await_status("an enforced fence", lambda s: s["fence"]["state"] == "enforced")
    f.vehicle.arm()


@flight("P1-parked-inside", PX4Copter, COM_ARM_AUTH_REQ=1)
def is_in_breach_at_rest(f: Flight) -> None:
    f.zone(-100)
    f.vehicle.set_params(COM_ARM_AUTH_ID=f.station.system)
    f.start(authorize_arming=True)
    f.hears("BREACH")
    denied = "ARM DENIED: inside a no-fly zone"
    f.station.insist("a refusal", f.vehicle.ask_to_arm, lambda: denied in f.station.words)
    f.check(not f.vehicle.armed, "armed")


@flight("P2-go-to", PX4Copter, MPC_XY_CRUISE=12.0)
def go_to_is_paused_for_each_zone(f: Flight) -> None:
    f.zone(120)
    f.zone(-650, "B")
    f.take_off()
    f.vehicle.go_to(FAR)
    f.is_held()
    f.vehicle.go_to(-FAR)
    f.is_held("B")


@flight("P2-go-to", PX4Plane)
def go_to_is_paused_on_a_plane(f: Flight) -> None:
    f.zone(600)
    f.take_off()
    f.vehicle.go_to(FAR)
    f.is_held()
    f.station.until("the inbound side of the circle", lambda: f.vehicle.velocity.real > 8)
    commands = len(f.wire.commands)
    f.vehicle.go_to(-FAR)
    f.hears("zones: clear")
    f.check(len(f.wire.commands) == commands, "it was held on its way out")
    f.stayed_out()


@flight("P2-go-to-rtl", PX4Copter, MPC_XY_CRUISE=12.0)
def go_to_is_paused_then_returned(f: Flight) -> None:
    f.zone(120)
    f.take_off("rtl")
    f.vehicle.go_to(FAR)
    f.hears("Held")
    f.hears("Returning")
    f.station.until("home", lambda: abs(f.vehicle.place) < 5)
    f.stayed_out()


def mission_with_landing(f: Flight, landing: complex, approach: complex) -> None:
    v = f.vehicle
    sequence: list[Item] = [
        (mav.MAV_CMD_DO_LAND_START, None, 0, ()),
        *v.waypoints(landing - approach),
        (mav.MAV_CMD_NAV_LAND, landing, 0, ()),
    ]
    v.store_mission(*v.waypoints(FAR), *sequence)
    v.set_mode("mission")


@flight("P3-landing-beyond", PX4Plane)
@flight("P3-landing-beyond", ArduPlane, RTL_AUTOLAND=2)
def no_return_to_a_landing_beyond_the_zone(f: Flight) -> None:
    f.zone(600, depth=200)
    f.take_off("rtl")
    mission_with_landing(f, 1800, 600)
    f.hears("no clear way home", seconds=200)
    f.check(f.vehicle.mode == "hold", f"it is in {f.vehicle.mode}")
    f.stayed_out()


@flight("P3-landing-this-side", PX4Plane)
@flight("P3-landing-this-side", ArduPlane, RTL_AUTOLAND=2)
def return_to_a_landing_on_this_side(f: Flight) -> None:
    f.zone(600, depth=200)
    f.take_off("rtl")
    mission_with_landing(f, 0, 600j)
    f.hears("Returning")
    f.station.wait(30)
    f.stayed_out()


@flight("P4-no-room-to-circle", PX4Plane)
def a_circle_that_cuts_in_is_not_held(f: Flight) -> None:
    f.take_off()
    f.vehicle.fly_mission(300 + 300j, 300 + 750j, 700 + 750j)
    f.station.until("the leg", lambda: f.vehicle.place.imag > 480, 150)
    f.zone(360)
    f.is_not_held()


def held_from_the_sticks(f: Flight, action: str = "hold") -> None:
    f.zone(140)
    f.take_off(action)
    f.vehicle.push(1)
    f.station.until("the hold", lambda: f.wire.commands)


@flight("P5-hand-eases", PX4Copter, MPC_VEL_MANUAL=12.0)
def an_easing_hand_is_no_take_over(f: Flight) -> None:
    held_from_the_sticks(f)
    f.station.wait(0.7)
    f.vehicle.stick = 0.6
    f.is_held()
    f.check(len(f.wire.commands) > 1, "the stick never ended the hold")


@flight("P5-touch-of-yaw", PX4Copter, MPC_VEL_MANUAL=12.0)
def a_touch_of_yaw_is_no_take_over(f: Flight) -> None:
    held_from_the_sticks(f)
    f.station.wait(0.7)
    f.vehicle.yaw = 0.4
    f.station.wait(0.4)
    f.vehicle.yaw = 0
    f.is_held()
    f.check(len(f.wire.commands) > 1, "the stick never ended the hold")


@flight("P5-lets-go", PX4Copter, MPC_VEL_MANUAL=12.0)
def letting_go_is_no_alarm(f: Flight) -> None:
    held_from_the_sticks(f)
    f.station.wait(0.7)
    f.vehicle.stick = 0
    f.is_held()


@flight("P5-lets-go-later", PX4Copter, MPC_VEL_MANUAL=12.0)
def letting_go_later_is_a_quiet_take_over(f: Flight) -> None:
    held_from_the_sticks(f)
    f.station.wait(3.6)
    f.vehicle.stick = 0
    f.hears("warning only")
    f.station.wait(8)
    f.never_heard("NOT HELD")
    f.stayed_out()


@flight("P6-weak-braking", PX4Copter, MPC_ACC_HOR=2.0, MPC_XY_VEL_MAX=16.0, MPC_XY_CRUISE=16.0)
@flight("P6-weak-braking", ArduCopter, PSC_JERK_XY=2, ANGLE_MAX=2000, WPNAV_SPEED=1600)
def braking_comes_from_the_parameters(f: Flight) -> None:
    f.zone(260)
    f.take_off()
    f.vehicle.fly_mission(FAR)
    f.is_held()


def await_critical(f: Flight) -> None:
    last = f.station.last
    f.station.until("CRITICAL", lambda: last["HEARTBEAT"].system_status == mav.MAV_STATE_CRITICAL)


@flight("A1-battery-sag", ArduCopter)
def a_failsafe_with_no_action_ends_no_protection(f: Flight) -> None:
    f.zone(100)
    f.take_off()
    f.vehicle.set_params(SIM_BATT_VOLTAGE=10.3)
    await_critical(f)
    f.vehicle.set_params(SIM_BATT_VOLTAGE=12.6)
    f.vehicle.fly_mission(FAR)
    f.is_held()


@flight("A1-rc-lost", ArduCopter, FS_OPTIONS=1)
def a_mission_that_goes_on_without_rc_is_held(f: Flight) -> None:
    f.zone(150)
    f.take_off()
    f.vehicle.fly_mission(FAR)
    f.vehicle.lose_handset()
    await_critical(f)
    f.is_held(watch_s=20)
    f.check(f.vehicle.mode == "hold", "it left the hold, though a ground station was there")


FENCED: dict[str, Any] = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}


def fence_of(f: Flight) -> str:
    return str(f.daemon.status()["fence"]["state"])


def fence_items(f: Flight) -> int:
    last, fence = f.station.last, mav.MAV_MISSION_TYPE_FENCE
    last.pop("MISSION_COUNT", None)
    f.station.insist(
        "a request for the fence",
        lambda: f.station.mav.mission_request_list_send(f.station.system, 1, fence),
        lambda: "MISSION_COUNT" in last and last["MISSION_COUNT"].mission_type == fence,
    )
    return int(last["MISSION_COUNT"].count)


def upload_own_fence(f: Flight) -> None:
    circle: Item = (mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION, 0, 0, (5000,))
    f.station.upload([circle], mav.MAV_MISSION_TYPE_FENCE)


@flight("A2-fence-replaced", ArduCopter, **FENCED)
def a_replaced_fence_is_not_called_enforced(f: Flight) -> None:
    f.zone(200)
    f.start(upload_fence=True)
    f.await_status("an enforced fence", lambda s: s["fence"]["state"] == "enforced")
    f.vehicle.set_mode("offboard")
    upload_own_fence(f)
    f.station.wait(8)
    f.check(fence_items(f) > 1 and fence_of(f) == "enforced", "the zones were not restored")
    f.vehicle.arm()
    f.station.wait(1)
    upload_own_fence(f)
    f.hears("Native fence")
    f.check(fence_of(f) != "enforced", "it is said to be enforced")


@flight("A2-replaced-at-arming", ArduCopter, **FENCED)
def a_fence_replaced_just_before_arming(f: Flight) -> None:
    f.zone(200)
    f.start(upload_fence=True)
    f.await_status("an enforced fence", lambda s: s["fence"]["state"] == "enforced")
    f.vehicle.set_mode("offboard")
    f.station.wait(12)  # until it would arm at once
    upload_own_fence(f)
    f.vehicle.arm()
    f.station.wait(0.3)
    said = fence_of(f)
    stored = fence_items(f)
    f.note = f"{said}, with {stored} items stored"
    f.check((said == "enforced") == (stored > 1), f.note)


@flight("A3-comes-again", ArduCopter, PX4Copter)
def clear_means_that_holding_is_back(f: Flight) -> None:
    held_from_the_sticks(f)
    f.is_held()
    f.vehicle.stick = 0
    f.vehicle.push(-0.3)
    f.hears("zones: clear")
    f.vehicle.stick = 1
    f.is_held()


def lose_gps(f: Flight, at_m: float) -> None:
    f.zone(200)
    f.take_off()
    f.vehicle.fly_mission(FAR)
    f.reaches(at_m)
    f.vehicle.set_params(SIM_GPS1_ENABLE=0)
    f.station.wait(4)
    f.vehicle.set_params(SIM_GPS1_ENABLE=1)
    f.check(f.station.holds_within(1.2, lambda: f.wire.commands), "no hold as the fix returned")


@flight("A4-gps-out", ArduCopter)
def gps_returns_too_late(f: Flight) -> None:
    lose_gps(f, 55)
    f.is_not_held()


@flight("A4-gps-out-sooner", ArduCopter)
def gps_returns_in_time(f: Flight) -> None:
    lose_gps(f, 76)
    f.is_held()


def plane_into_wind(f: Flight, wind: float) -> None:
    f.zone(700)
    f.vehicle.wind(wind, 0)
    f.take_off()
    f.vehicle.fly_mission(FAR + 300)
    f.is_held(watch_s=1)
    heard = len(f.station.words)
    f.station.wait(70)
    f.stayed_out()
    f.check(not any("clear" in word for word in f.station.words[heard:]), "it cleared on a lap")


for speed in 0, 10, 15:
    flight(f"A5-headwind-{speed}", ArduPlane)(partial(plane_into_wind, wind=speed))


@flight("A6-land-stick-held", ArduCopter)
def no_landing_while_the_stick_would_steer_it(f: Flight) -> None:
    held_from_the_sticks(f, "land")
    f.is_held(watch_s=15)
    f.vehicle.stick = 0
    f.hears("Landing")
    f.station.until("the touchdown", lambda: not f.vehicle.armed)
    f.stayed_out()


@flight("A7-gps-glitch", ArduCopter)
def a_glitch_is_a_doubtful_breach(f: Flight) -> None:
    f.zone(80)
    f.take_off()
    f.vehicle.push(0)
    f.vehicle.set_params(SIM_GPS1_GLTCH_X=100 / 111_200)
    f.station.wait(22)
    f.vehicle.set_params(SIM_GPS1_GLTCH_X=0)
    f.hears("BREACH")
    f.hears("zones: clear")
    f.check(not f.wire.commands, "it was commanded")
    f.vehicle.set_mode("land")
    f.station.until("the touchdown", lambda: not f.vehicle.armed)
    f.station.wait(3)
    f.daemon.output("flights", "export", "last", "--out", "flight.rec")
    record = Path("flight.rec").read_bytes()
    f.check(0 < record.count(b"breach") == record.count(b"doubtful"), "the breach is not marked")


@flight("A8-creeping", ArduCopter, PX4Copter)
def a_creep_is_held_outside(f: Flight) -> None:
    f.zone(12)
    f.take_off()
    f.vehicle.fly_offboard(0.25)
    f.is_held()
    f.check(f.closest["A"] > 2, "it was held at the very edge")


@flight("B1-next-zone", ArduCopter, PX4Copter)
def each_zone_has_its_own_encounter(f: Flight) -> None:
    f.zone(-400, "B", west=120)
    held_from_the_sticks(f)
    f.is_held()
    f.vehicle.stick = 0
    f.vehicle.push(-0.6 + 1j)
    f.hears("warning only")
    f.is_held("B")


def is_held_again(f: Flight, mode: str) -> None:
    f.is_held(watch_s=1)
    for _ in range(3):
        f.vehicle.select(mode)
        f.is_held(watch_s=1)
    f.vehicle.select(mode)
    f.hears("NOT HELD")
    f.protection_is("failed")
    f.vehicle.set_mode("hold")


@flight("B2-mission-again", ArduCopter, PX4Copter)
def a_mission_is_held_again(f: Flight) -> None:
    f.zone(100)
    f.take_off()
    f.vehicle.fly_mission(FAR)
    is_held_again(f, "mission")


@flight("B2-offboard-again", ArduCopter, PX4Copter)
def a_companion_is_held_again(f: Flight) -> None:
    f.zone(100)
    f.take_off()
    f.vehicle.fly_offboard(8)
    is_held_again(f, "offboard")


@flight("B3-agent-dead", ArduCopter, **FENCED)
@flight("B3-agent-dead", PX4Copter, MPC_XY_CRUISE=10.0)
@flight("B3-agent-dead", ArduPlane, **FENCED)
def the_native_fence_stops_it_outside(f: Flight) -> None:
    f.zone(700 if f.vehicle.circles else 160)
    f.start(upload_fence=True)
    f.await_status("an enforced fence", lambda s: s["fence"]["state"] == "enforced")
    f.vehicle.take_off()
    f.vehicle.fly_mission(FAR)
    f.daemon.kill()
    f.station.until("the fence acting", lambda: f.vehicle.mode != "mission")
    f.station.wait(20)
    f.stayed_out()
