"""Zones with floors, ceilings and hours, most from an ED-269 file on board."""

import json
import math
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from .ardupilot import ArduCopter, ArduPlane
from .faults import FENCED
from .flight import Flight, flight
from .ground import HOME_ALT, Box
from .px4 import PX4Copter, PX4Plane

COPTERS, PLANES = (ArduCopter, PX4Copter), (ArduPlane, PX4Plane)
FILE = Path("zones.json")


def write_zone(box: Box, floor: float, ceiling: float, start: float = 0) -> None:
    ring = [[lng, lat] for lat, lng in box.ring()]
    volume = {
        **{"lowerLimit": floor, "lowerVerticalReference": "AGL", "uomDimensions": "M"},
        **{"upperLimit": ceiling, "upperVerticalReference": "AGL"},
        "horizontalProjection": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]},
    }
    period = {"permanent": "NO", "startDateTime": datetime.fromtimestamp(start, UTC).isoformat()}
    zone = {"identifier": "A", "name": "A", "restriction": "PROHIBITED", "geometry": [volume]}
    zone["applicability"] = [period if start else {"permanent": "YES"}]
    FILE.write_text(json.dumps({"features": [zone]}))


def take_off(
    f: Flight, south: float, north: float, floor: float, ceiling: float = 500, action: str = "hold"
) -> None:
    box = Box(south, north, -3e3, 3e3)
    f.watch(box, heights=(floor or -math.inf, ceiling))
    write_zone(box, floor, ceiling)
    f.daemon.configure(action=action)
    with Path("skyagent.toml").open("a") as config:
        config.write(f'[zones]\nchain = false\n[[zones.files]]\npath = "{FILE}"\n')
    f.daemon.start()
    f.hears("zones: clear")
    f.vehicle.take_off()


def level_at(f: Flight, height_m: float, place: complex = 0) -> None:
    f.vehicle.height_m = height_m
    f.vehicle.go_to(place)
    f.station.until("the height", lambda: abs(f.vehicle.height - height_m) < 1)


def knows_its_height(f: Flight, source: str) -> None:
    """Both simulators keep a standard atmosphere over level ground."""
    height, true = f.daemon.status()["height"], f.vehicle.true_height
    f.check(height["source"] == source, str(height))
    for key, base in ("above_ground_m", 0), ("above_sea_m", HOME_ALT), ("pressure_m", HOME_ALT):
        low, high = height[key]
        f.check(low <= base + true <= high < low + 61, f"{key}: {low} to {high} at {true:.1f} m")


@flight("under-a-floor", *COPTERS)
def a_flight_at_30_m_passes_under_50(f: Flight) -> None:
    take_off(f, 150, 350, floor=50)
    level_at(f, 30)
    f.vehicle.go_to(420)
    f.note = f.hears("Headroom")
    knows_its_height(f, "home")
    f.station.until("the far side", lambda: f.vehicle.place.real > 400)
    f.never_heard("No-fly warning")
    f.check(f.daemon.status()["commands"] == 0, "there was a command")


@flight("under-a-floor", *PLANES)
def a_plane_passes_under_120(f: Flight) -> None:
    take_off(f, 700, 1000, floor=120)
    f.vehicle.go_to(1500)
    f.station.until("the far side", lambda: f.vehicle.place.real > 1100, 240)
    f.check(f.daemon.status()["commands"] == 0, "there was a command")
    f.stayed_out()


@flight("into-a-layer", *COPTERS)
def the_same_flight_at_60_m_is_held(f: Flight) -> None:
    take_off(f, 150, 350, floor=50)
    level_at(f, 60)
    f.vehicle.go_to(420)
    f.is_held()


@flight("climb-go-to", *COPTERS, *PLANES)
def a_climb_is_held_under_a_floor(f: Flight) -> None:
    floor = 120 if f.vehicle.circles else 50
    take_off(f, -3e3, 3e3, floor)
    f.vehicle.height_m = 2 * floor
    f.vehicle.go_to(1500 if f.vehicle.circles else 0)
    f.is_held()


@flight("floor-on-chain", *COPTERS)
def the_chain_gives_the_floor_too(f: Flight) -> None:
    box = Box(100, 500, -3e3, 3e3)
    f.watch(box, heights=(50, math.inf))
    f.daemon.publish("A", box, floor={"m": 50, "datum": "AGL"})
    f.take_off()
    f.vehicle.go_to(150)
    f.hears("Headroom")
    f.vehicle.height_m = 100
    f.vehicle.go_to(200)
    f.is_held()


@flight("climb-sticks", ArduCopter, PILOT_SPEED_UP=500.0)
@flight("climb-sticks", PX4Copter, MPC_Z_VEL_MAX_UP=5.0)
def a_fast_climb_by_hand_is_held_and_a_take_over_obeyed(f: Flight) -> None:
    take_off(f, -500, 500, floor=70)
    f.vehicle.push(0)
    f.vehicle.throttle = 1
    f.hears("m above")
    f.is_held()
    f.note = f"held {f.closest['A']:.1f} m under"
    f.vehicle.set_mode("altitude")
    f.hears("BREACH exit DOWN")
    f.vehicle.throttle = -1
    f.hears("zones: clear")
    f.check(f.daemon.status()["commands"] == 1, "the sticks were fought")


@flight("climb-again", *COPTERS)
def a_mission_that_climbs_on_is_held_each_time(f: Flight) -> None:
    take_off(f, -500, 500, floor=50)
    f.vehicle.height_m = 100
    f.vehicle.fly_mission(40, 60)
    for _ in range(3):
        f.is_held()
        f.vehicle.select("mission")
    f.is_held()


@flight("climb-mission", *PLANES)
def a_planes_mission_is_held_as_it_climbs(f: Flight) -> None:
    take_off(f, -3e3, 3e3, floor=120)
    f.vehicle.height_m = 240
    f.vehicle.fly_mission(600, 600 + 600j)
    f.is_held()


@flight("climb-offboard", *COPTERS)
def a_companions_climb_is_held(f: Flight) -> None:
    take_off(f, -500, 500, floor=50)
    f.vehicle.offboard_climb = 2
    f.vehicle.fly_offboard(0)
    f.is_held()


@flight("climb-new-go-to", PX4Copter)
def a_go_to_straight_up_from_a_hold_is_held(f: Flight) -> None:
    take_off(f, -500, 500, floor=50)
    f.vehicle.height_m = 100
    for _ in range(2):
        f.vehicle.go_to(f.vehicle.place)
        f.is_held()


@flight("descent", *COPTERS)
def a_descent_into_a_ceiling_is_held_and_a_landing_is_not(f: Flight) -> None:
    take_off(f, 80, 500, floor=0, ceiling=20)
    level_at(f, 55)
    f.vehicle.go_to(120)
    f.hears("m below")
    f.station.until("the place", lambda: f.vehicle.place.real > 115)
    f.vehicle.height_m = 5
    f.vehicle.go_to(120)
    f.is_held()
    f.note = f"held {f.closest['A']:.1f} m over"
    f.vehicle.set_mode("land")
    f.station.until("disarming", lambda: not f.vehicle.armed, 180)
    f.check(f.daemon.status()["commands"] == 1, "the landing was fought")


@flight("return-under-a-floor", ArduCopter)
@flight("return-under-a-floor", PX4Copter, RTL_RETURN_ALT=20.0)
def a_low_return_follows_the_hold(f: Flight) -> None:
    take_off(f, -500, 500, floor=50, action="rtl")
    f.vehicle.height_m = 100
    f.vehicle.go_to(150)
    f.hears("Returning")
    f.station.until("home", lambda: abs(f.vehicle.place) < 3)
    f.stayed_out()


@flight("return-into-a-floor", ArduCopter, RTL_ALT=8000.0)
@flight("return-into-a-floor", PX4Copter, RTL_RETURN_ALT=80.0)
def a_high_one_does_not(f: Flight) -> None:
    take_off(f, -500, 500, floor=50, action="rtl")
    f.vehicle.height_m = 100
    f.vehicle.go_to(150)
    f.hears("no clear way home")
    f.stayed_out()


def begins_in(f: Flight, seconds: float, box: Box) -> None:
    """By the autopilot's clock, which in a simulator is not the host's."""
    f.station.command(mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_SYSTEM_TIME)
    f.station.until("the time", lambda: "SYSTEM_TIME" in f.station.last)
    write_zone(box, 0, 500, f.station.last["SYSTEM_TIME"].time_unix_usec // 10**6 + seconds)


@flight("zone-begins-here", *COPTERS)
def it_is_announced_first_with_the_way_out(f: Flight) -> None:
    take_off(f, 2000, 2500, floor=0)
    begins_in(f, 135, Box(-100, 900, -3e3, 3e3))
    for words in "in 2min go S", "in 59s", "BREACH exit S":
        f.hears(words, words.replace("59", "58"), words.replace("59", "60"))
    f.station.wait(3)
    f.check(f.daemon.status()["commands"] == 0, "it was held where the zone came to it")


@flight("zone-begins-ahead", *COPTERS)
def one_on_the_course_is_announced_and_then_held(f: Flight) -> None:
    take_off(f, 2000, 2500, floor=0)
    ahead = Box(450, 900, -3e3, 3e3)
    f.watch(ahead)
    begins_in(f, 65, ahead)
    f.vehicle.go_to(800)
    f.hears("m away")
    f.is_held()


@flight("terrain-report", ArduCopter)
def the_autopilots_own_terrain_is_used_once_it_has_any(f: Flight) -> None:
    def answer(m: Any) -> None:
        for bit in range(56) if m.get_type() == "TERRAIN_REQUEST" else ():
            if m.mask >> bit & 1:
                level = [round(HOME_ALT)] * 16
                f.station.mav.terrain_data_send(m.lat, m.lon, m.grid_spacing, bit, level)

    take_off(f, -500, 500, floor=50)
    f.station.wait(3)
    knows_its_height(f, "home")
    f.station.on_message.append(answer)
    f.station.command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAVLINK_MSG_ID_TERRAIN_REQUEST, 5e5)
    f.await_status("the terrain", lambda s: s["height"]["source"] == "autopilot")
    knows_its_height(f, "autopilot")
    f.vehicle.height_m = 100
    f.vehicle.go_to(0)
    f.is_held()


@flight("fence-by-rules", ArduCopter, **FENCED)
@flight("fence-by-rules", PX4Copter, MPC_XY_CRUISE=10.0)
def the_native_fence_takes_only_what_could_bind(f: Flight) -> None:
    f.daemon.publish("Overhead", Box(-100, 60, -100, 100), floor={"m": 50, "datum": "AGL"})
    f.daemon.publish("High", Box(80, 110, -100, 100), floor={"m": 150, "datum": "AGL"})
    f.daemon.publish("Ended", Box(120, 150, -100, 100), times=[{"end": "2020-01-01T00:00:00Z"}])
    f.zone(300)
    f.start("warn", upload_fence=True)
    f.hears("zones: clear")
    f.await_status(
        "one zone enforced, and three left out",
        lambda s: s["fence"]["state"] == "enforced" and len(s["fence"].get("left_out", ())) == 3,
    )
    f.vehicle.take_off()
    f.vehicle.fly_mission(9000)
    f.daemon.kill()
    f.station.until("the fence acting", lambda: f.vehicle.mode != "mission")
    f.check(f.vehicle.place.real > 160, "it was stopped by a zone that does not bind")
    f.station.wait(20)
    f.stayed_out()
