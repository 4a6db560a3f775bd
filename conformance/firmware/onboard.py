"""The mission on board (I1) and the way home (I5)."""

import json
import re
import time
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from .ardupilot import ArduCopter, ArduPlane
from .flight import Flight, flight
from .px4 import PX4Copter, PX4Plane

LAWFUL, THROUGH = (30, 60 + 20j, 40j), (30, 300 + 20j, 40j)  # the zone begins at 200 m


def state_is(f: Flight, what: str, state: str) -> None:
    f.await_status(f"{what} {state}", lambda s: s[what]["state"] == state, 20)


def store(f: Flight, *places: complex) -> float:
    """Upload as a ground station does, and return when it ended."""
    f.vehicle.store_mission(*f.vehicle.waypoints(*places))
    return time.monotonic()


def download(f: Flight) -> int:
    """Read the mission as a ground station does, but with no second try, and count its items."""
    station, last = f.station, f.station.last

    def await_ours(kind: str) -> Any:
        last.pop(kind, None)
        station.until(kind, lambda: kind in last and last[kind].target_system == 255, 2)
        return last[kind]

    station.mav.mission_request_list_send(station.system, 1)
    count = int(await_ours("MISSION_COUNT").count)
    for seq in range(count):
        station.mav.mission_request_int_send(station.system, 1, seq)
        f.check(await_ours("MISSION_ITEM_INT").seq == seq, f"item {seq} did not come")
    station.mav.mission_ack_send(station.system, 1, mav.MAV_MISSION_ACCEPTED)
    return count


def doctor_says(f: Flight, name: str) -> Any:
    checks = json.loads(f.daemon.output("doctor", "--json"))["checks"]
    return next(check for check in checks if check["name"] == name)


@flight("I1-mission", ArduCopter, PX4Copter)
def names_the_leg_before_take_off(f: Flight) -> None:
    f.zone(200)
    f.start("warn")
    f.hears("zones: clear")
    state_is(f, "mission", "none")
    store(f, *LAWFUL)
    state_is(f, "mission", "clear")
    edited = store(f, *THROUGH)  # as many items as before
    f.hears("Mission no-fly 1-2: A", seconds=15)
    f.note = f"an edit of equal length was told after {time.monotonic() - edited:.1f} s"
    f.check(not doctor_says(f, "mission")["ok"], "doctor passed the mission")
    store(f, *LAWFUL)
    f.hears("Mission meets no zone", seconds=15)
    store(f, *THROUGH)
    f.hears("Mission no-fly", seconds=15)
    f.vehicle.take_off()
    f.hears("Mission no-fly", seconds=1)  # on arming
    f.vehicle.set_mode("mission")
    f.hears("Mission no-fly", seconds=5)
    f.stayed_out()


@flight("I1-arming", PX4Copter, COM_ARM_AUTH_REQ=1)
def refuses_an_automatic_mode(f: Flight) -> None:
    vehicle, station = f.vehicle, f.station
    f.zone(200)
    vehicle.set_params(COM_ARM_AUTH_ID=station.system)
    f.start("warn", authorize_arming=True)
    f.hears("zones: clear")
    vehicle.set_mode("hold")
    store(f, *LAWFUL)
    state_is(f, "mission", "clear")

    def is_denied(why: str) -> None:
        f.hears(f"ARM DENIED: {why}", seconds=3)
        station.wait(1.5)
        f.check(not vehicle.armed, "armed")

    store(f, *THROUGH)
    vehicle.ask_to_arm()  # before the stream shows the new id
    is_denied("mission")
    state_is(f, "mission", "breach")
    station.command(mav.MAV_CMD_MISSION_START)
    is_denied("mission no-fly: A")
    vehicle.set_mode("sticks")
    vehicle.select("mission")
    station.wait(0.1)  # less than the heartbeat takes to show it
    vehicle.ask_to_arm()
    is_denied("mission no-fly: A")
    vehicle.select("sticks")
    station.wait(0.1)
    vehicle.ask_to_arm()
    station.until("arming by hand", lambda: vehicle.armed, 3)
    f.hears("Mission no-fly", seconds=5)


@flight("I1-start-by-hand", PX4Copter, COM_ARM_AUTH_REQ=1)
def a_start_from_a_stick_mode_is_told(f: Flight) -> None:
    """PX4 asks before it shows the mission's mode, so this start cannot be refused."""
    f.zone(200)
    f.vehicle.set_params(COM_ARM_AUTH_ID=f.station.system)
    f.start("warn", authorize_arming=True)
    f.vehicle.set_mode("sticks")
    store(f, *THROUGH)
    f.hears("Mission no-fly")
    state_is(f, "mission", "breach")
    f.station.command(mav.MAV_CMD_MISSION_START)
    word = f.hears("Mission no-fly", "ARM DENIED", seconds=5)
    f.note = f"{word}; at {f.vehicle.true_height:.1f} m"
    f.check(f.vehicle.true_height < 2, "it was told after take-off")


@flight("I1-long", ArduCopter, baud=57600, SERIAL1_BAUD=57)
@flight("I1-long", PX4Copter, baud=57600, MAV_1_RATE=2880)
def reads_a_long_mission_beside_a_ground_station(f: Flight) -> None:
    count = 640 if f.vehicle.stack == "ArduPilot" else 490  # near what each stores
    complaints: list[str] = []

    def hear(message: Any) -> None:
        if message.get_type() == "STATUSTEXT" and re.search("WPM|timeout|ignored", message.text):
            complaints.append(message.text)

    f.station.on_message.append(hear)
    survey = [complex(40 * (i % 2), i / 4) for i in range(count)]
    f.zone(200)
    f.start("warn")
    f.hears("zones: clear")
    store(f, *survey)
    f.await_status("a download", lambda s: s["mission"]["state"] == "unknown")
    f.station.wait(3)
    f.check(download(f) >= count, "the ground station got too few items")
    stored = store(f, *survey[:-2], 300)
    rates = []

    def told(status: Any) -> bool:
        rates.append(status["vehicle"]["position_hz"])
        return bool(status["mission"]["state"] == "breach")

    f.await_status("the conflict", told, 90)
    read_s = time.monotonic() - stored
    f.hears(f"Mission no-fly {count - 2}-{count - 1}: A", seconds=2)
    edited = store(f, *survey[:-1])
    f.hears("Mission meets no zone", seconds=150)
    f.check(not complaints, f"the autopilot said {complaints}")
    f.note = (
        f"{count} items read in {read_s:.0f} s, at {min(rates):.1f} Hz or more;"
        f" an edit of the last in {time.monotonic() - edited:.0f} s"
    )


@flight("I1-mavlink1", ArduCopter, SERIAL1_PROTOCOL=1)
def asks_for_no_rally_points_in_mavlink_1(f: Flight) -> None:
    texts: list[str] = []
    f.station.on_message.append(lambda message: texts.append(getattr(message, "text", "")))
    f.zone(200)
    f.station.upload([(mav.MAV_CMD_NAV_RALLY_POINT, 40j, 15, ())], mav.MAV_MISSION_TYPE_RALLY)
    f.start("warn")
    state_is(f, "mission", "none")
    store(f, *THROUGH)
    f.hears("Mission no-fly 1-2: A", seconds=15)
    store(f, *LAWFUL)
    state_is(f, "mission", "unknown")
    f.await_status("the reason", lambda s: "MAVLink 2" in s["mission"]["reason"], 20)
    f.check(not any("Need mavlink2" in text for text in texts), "the autopilot complained")


def fly_round(f: Flight, size: float) -> None:
    """Pass east of a zone to its far side, where the way home crosses it."""
    f.zone(4 * size, depth=2 * size, west=-6 * size, east=size)
    f.take_off("warn")
    state_is(f, "way_home", "clear")
    f.vehicle.fly_mission(4 * size + 4j * size, 12 * size + 4j * size, 12 * size - size * 1j)
    f.hears("Way home crosses no-fly: A")
    f.station.until("the far side", lambda: f.vehicle.place.imag < size / 2)
    f.check(f.daemon.status()["way_home"] == {"state": "breach", "zone": "A"}, "not in the status")
    f.never_heard("open again")


def is_told_of_the_return(f: Flight) -> None:
    f.hears("RETURN into no-fly", seconds=20)
    told, gap = time.monotonic(), f.gap()
    f.reaches(0)
    notice_s = time.monotonic() - told
    f.note = f"told {gap:.0f} m and {notice_s:.0f} s before the edge"
    f.check(notice_s > 8, f.note)
    f.hears("Way home is open again")
    f.check(not f.wire.commands, "the return was overridden")


@flight("I5-pilot", ArduCopter, PX4Copter)
def a_return_by_the_pilot(f: Flight) -> None:
    fly_round(f, 15)
    f.vehicle.set_mode("return")
    is_told_of_the_return(f)
    advice = doctor_says(f, "way_home")["message"]
    f.check(("OA_TYPE = 2" in advice) == (f.vehicle.stack == "ArduPilot"), advice)


@flight("I5-pilot", ArduPlane, PX4Plane)
def a_return_by_a_plane(f: Flight) -> None:
    fly_round(f, 80)
    f.vehicle.set_mode("return")
    is_told_of_the_return(f)


@flight("I5-failsafe", ArduCopter)
@flight("I5-failsafe", PX4Copter, COM_RC_IN_MODE=1, NAV_RCL_ACT=2)
def a_return_by_failsafe(f: Flight) -> None:
    fly_round(f, 15)
    f.vehicle.lose_handset()
    is_told_of_the_return(f)


@flight("I5-landing", ArduPlane, RTL_AUTOLAND=2)
def a_return_by_the_landing_sequence(f: Flight) -> None:
    """The straight way home is clear, but the landing's first leg is not."""
    f.zone(-100, depth=900, west=500, east=650)
    f.take_off("warn")
    state_is(f, "way_home", "clear")
    f.vehicle.store_mission(
        *f.vehicle.waypoints(3000),
        (mav.MAV_CMD_DO_LAND_START, None, 0, ()),
        *f.vehicle.waypoints(300 + 1000j),
        (mav.MAV_CMD_NAV_LAND, -600 + 1000j, 0, ()),
    )
    f.vehicle.set_mode("mission")
    f.hears("Way home crosses no-fly: A", seconds=15)
    f.vehicle.select("return")
    is_told_of_the_return(f)


@flight("I5-climb", ArduPlane, RTL_CLIMB_MIN=40)
def a_plane_that_climbs_before_it_turns(f: Flight) -> None:
    """A turn at once would stay well out."""
    f.zone(1100)
    f.take_off("warn")
    f.vehicle.fly_mission(3000)
    f.reaches(150)
    f.hears("Way home crosses no-fly: A", seconds=1)
    f.vehicle.set_mode("return")
    f.hears("RETURN into no-fly", seconds=3)
    f.reaches(0)
    f.never_heard("open again")


@flight("I5-rally", ArduCopter, PX4Copter)
def a_rally_point_that_is_chosen_opens_the_way(f: Flight) -> None:
    fly_round(f, 15)
    rally = 200 + 40j
    f.station.upload([(mav.MAV_CMD_NAV_RALLY_POINT, rally, 15, ())], mav.MAV_MISSION_TYPE_RALLY)
    f.hears("Way home is open again", seconds=20)
    f.vehicle.set_mode("return")
    f.station.until("the rally point", lambda: abs(f.vehicle.place - rally) < 5)
    f.never_heard("RETURN")
    f.stayed_out()
