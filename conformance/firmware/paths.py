"""Each kind of path, flown, and its true track held against what zones check predicts."""

import json
import math
from collections.abc import Callable, Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import shapely
from pymavlink.dialects.v20 import ardupilotmega as mav

from .ardupilot import ArduCopter, ArduPilot, ArduPlane, QuadPlane
from .flight import Flight, flight
from .ground import HOME, HOME_ALT, Box, lat_lng
from .px4 import PX4VTOL, PX4Copter, PX4Plane
from .station import Item

SPEED_UP = 3  # for ArduPilot: no daemon has to keep up
ANY = math.nan
SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
RETURN: Item = (mav.MAV_CMD_NAV_RETURN_TO_LAUNCH, None, 0, ())
LANDING: Item = (mav.MAV_CMD_DO_LAND_START, None, 0, ())
RETURN_PATH: Item = (188, None, 0, ())
# The firmware's own defaults, which the simulated plane's file of parameters changes.
STOCK: dict[str, Any] = {
    "WP_LOITER_RAD": 60,
    "WP_RADIUS": 90,
    "ROLL_LIMIT_DEG": 45,
    "NAVL1_PERIOD": 17,
}


def to(place: complex, height: float, accept: float = 0, pass_by: float = 0) -> Item:
    return (mav.MAV_CMD_NAV_WAYPOINT, place, height, (0, accept, pass_by, ANY))


def take_off(toward: complex, height: float) -> Item:
    return (mav.MAV_CMD_NAV_TAKEOFF, toward, height, (15,))


def land(place: complex) -> Item:
    return (mav.MAV_CMD_NAV_LAND, place, 0, ())


def write_plan(f: Flight, items: Sequence[Item], rally: Sequence[complex]) -> None:
    v = f.vehicle
    entries = [
        {
            **{"command": command, "frame": 2 if place is None else 3, "doJumpId": n},
            "params": [
                *(None if math.isnan(p) else p for p in [*params, 0, 0, 0, 0][:4]),
                *((0, 0) if place is None else lat_lng(place)),
                height,
            ],
        }
        for n, (command, place, height, params) in enumerate(items, 1)
    ]
    heartbeat = f.station.last["HEARTBEAT"]
    mission = {
        "firmwareType": heartbeat.autopilot,
        "vehicleType": 20 if isinstance(v, QuadPlane) else heartbeat.type,
        "plannedHomePosition": [HOME.lat, HOME.lng, HOME_ALT],
        "items": entries,
    }
    points = [[*lat_lng(place), v.height_m] for place in rally]
    Path("mission.plan").write_text(
        json.dumps({"mission": mission, "rallyPoints": {"points": points}})
    )


def fly(
    f: Flight, items: Sequence[Item], ended: Callable[[], object], rally: Sequence[complex] = ()
) -> list[complex]:
    """Fly a mission, and return the simulator's own positions while it was in the air."""
    v, track = f.vehicle, list[complex]()

    def record(message: Any) -> None:
        if message.get_type() == v.truth and v.true_height > 1:
            track.append(v.place)

    write_plan(f, items, rally)
    f.daemon.configure()
    v.store_mission(*items)
    if rally:
        points = [(mav.MAV_CMD_NAV_RALLY_POINT, place, v.height_m, ()) for place in rally]
        f.station.upload(points, mav.MAV_MISSION_TYPE_RALLY)
    f.station.on_message.append(record)
    if isinstance(v, ArduPilot):  # a late stick must not end the mission
        v.set_params(**{"THR_FAILSAFE" if v.circles else "FS_THR_ENABLE": 0})
        v.set_params(SIM_SPEEDUP=SPEED_UP)
    if v.circles:
        v.throttle = -1 if isinstance(v, ArduPilot) else 0
        f.station.wait(1)
        v.set_mode("mission")
        v.arm()
        f.station.until("the climb", lambda: v.true_height > 10)
    else:
        v.take_off()
        v.set_mode("mission")
    try:
        f.station.until("the end of the mission", ended, 300)
    finally:
        f.station.on_message.remove(record)
        Path("track.json").write_text(json.dumps([(p.real, p.imag) for p in track]))
    return track


def landed(f: Flight, place: complex = 0) -> Callable[[], bool]:
    return lambda: f.vehicle.true_height < 1 and abs(f.vehicle.place - place) < 150


def circled(f: Flight, centre: complex, within_m: float = 160) -> Callable[[], bool]:
    """True after a lap and a half of a return's circle."""
    v, last, turned = f.vehicle, 0j, 0.0

    def ended() -> bool:
        nonlocal last, turned
        now = v.place - centre
        if v.mode == "return" and abs(now) < within_m and last:
            turned += math.atan2((now / last).imag, (now / last).real)
        last = now
        return abs(turned) > 3 * math.pi

    return ended


def predicted(f: Flight, places: Sequence[complex]) -> list[bool]:
    """Whether zones check finds a conflict with a zone of 20 cm at each place."""
    features = []
    for n, p in enumerate(places):
        y, x = lat_lng(p)
        ring = [(x + 1e-6 * east, y + 1e-6 * north) for east, north in SQUARE]
        shape = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"name": f"P{n}"}, "geometry": shape})
    Path("probes.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    said = f.daemon.output("zones", "check", "mission.plan", "--zones", "probes.geojson", "--json")
    met = {conflict["zone"] for conflict in json.loads(said)["conflicts"]}
    return [f"P{n}" in met for n in range(len(places))]


def line(places: Sequence[complex]) -> shapely.LineString:
    return shapely.LineString([(p.real, p.imag) for p in places])


def judge(
    f: Flight,
    track: Sequence[complex],
    drawn: Sequence[complex],
    widest_m: float,
) -> None:
    """The prediction holds all the track, and nothing far from it or from the lines drawn."""
    flown, lines, step = line(track), line(drawn), 30 if f.vehicle.circles else 5
    f.check(max(abs(b - a) for a, b in pairwise(track)) < 50, "the track has a gap")

    def along(shape: shapely.Geometry) -> list[complex]:
        parts = shapely.get_parts(shape)
        points = [p.interpolate(m) for p in parts for m in range(0, int(p.length), step // 5)]
        return [complex(p.x, p.y) for p in points]

    samples = along(flown)
    missed = [p for p, met in zip(samples, predicted(f, samples), strict=True) if not met]
    f.check(not missed, f"{len(missed)} points were not predicted, from {[*missed, 0][0]:.0f}")
    spare = 0
    for metres in (2, 5, 10, 15) if f.vehicle.circles else (1, 2, 3):
        if not all(predicted(f, along(flown.buffer(metres).boundary))):
            break
        spare = metres

    both = shapely.union(flown, lines)
    south, west, north, east = (round(m) for m in both.buffer(widest_m + 2 * step).bounds)
    grid = [complex(*p) for p in product(range(south, north, step), range(west, east, step))]
    conflicts = [p for p, met in zip(grid, predicted(f, grid), strict=True) if met]
    wide, off = furthest(conflicts, both), furthest(samples, lines)
    f.check(wide <= widest_m, f"a zone {wide:.0f} m from the track and the lines is a conflict")
    f.note = f"{len(samples)} points, up to {off:.0f} m off the lines;"
    f.note += f" {spare} m to spare, and at most {wide:.0f} m"


def furthest(places: Sequence[complex], shape: shapely.Geometry) -> float:
    return max(float(shapely.distance(shape, shapely.Point(p.real, p.imag))) for p in places)


def judge_on_board(f: Flight, track: Sequence[complex], beyond: complex) -> None:
    """By the vehicle's own parameters, the daemon predicts the track, and not a place beyond it."""
    if isinstance(f.vehicle, ArduPilot):
        f.vehicle.set_params(SIM_SPEEDUP=1)
    flown, count = line(track), 60
    points = [flown.interpolate(n / count, normalized=True) for n in range(count)]
    probes = {f"P{n}": complex(p.x, p.y) for n, p in enumerate(points)}
    for name, p in (probes | {"beyond": beyond}).items():
        f.daemon.publish(name, Box(p.real - 0.3, p.real + 0.3, p.imag - 0.3, p.imag + 0.3))
    f.start("warn")
    f.hears("Mission no-fly")

    def met(status: Any) -> set[str]:
        return {conflict["zone"] for conflict in status["mission"]["conflicts"]}

    f.await_status("every probe, and no other", lambda status: met(status) == set(probes), 30)
    f.note += f"{'; ' * bool(f.note)}{count} points predicted on board"


def places(items: Sequence[Item], *then: complex) -> list[complex]:
    return [0, *(place for _, place, _, _ in items if place is not None), *then]


@flight("path-splines", ArduCopter)
def splines(f: Flight) -> None:
    """Splines, a circle, a hover that states a radius, and a return to a rally point."""
    spline, rally = mav.MAV_CMD_NAV_SPLINE_WAYPOINT, 20 + 130j
    items: list[Item] = [
        *(to(60 - 100j, 15), to(60, 15), (spline, 160 + 0j, 15, ()), to(160 - 100j, 15)),
        *((spline, 220 - 40j, 25, ()), (spline, 200 + 60j, 15, ())),
        (mav.MAV_CMD_NAV_LOITER_TURNS, 150 + 110j, 15, (1.25, 0, 25)),
        *((mav.MAV_CMD_NAV_LOITER_TIME, 60 + 110j, 15, (2, 0, 50)), RETURN),
    ]
    track = fly(f, items, landed(f, rally), [rally])
    f.check(abs(track[-1] - rally) < 5, "it did not choose the rally point")
    judge(f, track, places(items, rally, 60 + 110j, 0), 35)


@flight("path-corners", PX4Copter, MPC_XY_CRUISE=10.0)
def corners(f: Flight) -> None:
    """Corners cut by an acceptance radius, a survey, a hover, and a return to a rally point."""
    rally = 10 + 70j
    items: list[Item] = [
        *(to(100, 15, 20), to(100 - 90j, 15, 25), to(170, 15), to(170 + 20j, 15)),
        *(to(90 + 20j, 15), to(90 + 40j, 15)),
        *((mav.MAV_CMD_NAV_LOITER_TIME, 50 + 70j, 15, (2, 0, 50, ANY)), RETURN),
    ]
    track = fly(f, items, lambda: abs(f.vehicle.place - rally) < 1, [rally])
    judge(f, track, places(items, rally, 50 + 70j, 0), 25)


def turns(height: float) -> list[Item]:
    """A right angle, a hairpin, a pass-by, and the short legs of a survey."""
    return [
        *(to(500, height), to(500 + 400j, height), to(400 + 50j, height, pass_by=120)),
        *(to(100 + 300j, height, 30), to(100 + 360j, height), to(350 + 360j, height)),
    ]


@flight("path-turns", ArduPlane, **STOCK)
def plane_turns(f: Flight) -> None:
    """On the firmware's defaults and in a wind, from the take-off to the circle at home."""
    f.vehicle.wind(5, 240)
    items = [take_off(0, 50), *turns(50), RETURN]
    judge(f, fly(f, items, circled(f, 0)), places(items, 0), 250)


@flight("path-turns", PX4Plane)
def px4_turns(f: Flight) -> None:
    items = [take_off(200, 30), *turns(40), RETURN]
    track = fly(f, items, circled(f, 0))
    judge(f, track, places(items, 0), 300)
    judge_on_board(f, track, 580 + 100j)  # where the faster plane of the defaults may come


@flight("path-late-turn", ArduPlane, **STOCK)
def late_turn(f: Flight) -> None:
    """It takes a return to lie at 0,0, so on a leg that points there it does not turn early."""
    f.vehicle.wind(5, 0)
    items = [take_off(0, 50), to(500, 50), to(-600 - 180j, 50), RETURN]
    judge(f, fly(f, items, circled(f, 0)), places(items, 0), 300)


@flight("path-delay", PX4Plane)
def delay(f: Flight) -> None:
    """A plane cannot stop for a delay, and circles its last waypoint."""
    wait: Item = (mav.MAV_CMD_NAV_DELAY, None, 0, (35, -1, -1, -1))
    items = [take_off(200, 30), to(500, 30), wait, to(900, 30)]
    judge(f, fly(f, items, lambda: f.vehicle.place.real > 780), places(items), 300)


@flight("path-loiters", ArduPlane, RTL_AUTOLAND=2)
def loiters(f: Flight) -> None:
    """A radius that is a direction, is ignored, is too tight, or is left by its tangent."""
    items: list[Item] = [
        take_off(200, 50),
        (mav.MAV_CMD_NAV_LOITER_TURNS, 300 + 500j, 50, (1, 0, -1)),
        (mav.MAV_CMD_NAV_LOITER_TIME, 800 + 500j, 50, (10, 0, 20)),
        (mav.MAV_CMD_NAV_LOITER_TURNS, 800 + 0j, 50, (1, 0, 150, 1)),
        (mav.MAV_CMD_NAV_LOITER_TO_ALT, 300 - 400j, 70, (0, 20)),
        *(RETURN, LANDING, to(-400 - 300j, 50), to(-400, 30), land(0)),
    ]
    track = fly(f, items, landed(f))
    f.daemon.configure(loiter_radius_m=80)  # the simulated plane's
    judge(f, track, [*places(items), 300 - 400j], 550)


@flight("path-rally", ArduPlane, RTL_AUTOLAND=1, **STOCK)
def rally_then_landing(f: Flight) -> None:
    """A mission ends in the air, and its return takes a rally point that is further than home."""
    jump: Item = (mav.MAV_CMD_DO_JUMP, None, 0, (6, 1))
    rally, last = -300 + 500j, 450 + 0j
    items = [take_off(0, 50), jump, LANDING, to(-400, 30), land(0), to(last, 50)]
    track = fly(f, items, landed(f), [rally])
    f.check(min(abs(p - rally) for p in track) < 100, "it did not choose the rally point")
    judge(f, track, [0, last, rally, -400, 0], 550)


@flight("path-return-path", ArduPlane, RTL_AUTOLAND=4, **STOCK)
def return_path(f: Flight) -> None:
    """The return joins its path at the nearest leg."""
    items = [
        *(take_off(0, 50), to(500, 50), to(300 + 300j, 50), RETURN, RETURN_PATH),
        *(to(800 + 600j, 50), to(-400 + 500j, 50), LANDING, to(-400, 30), land(0)),
    ]
    track = fly(f, items, landed(f))
    f.check(min(abs(p + 400 - 500j) for p in track) < 120, "it did not join the return path")
    judge(f, track, [*places(items), 300 + 300j, -400, 0, 800 + 600j], 550)


@flight("path-landing", PX4Plane)
def px4_landing(f: Flight) -> None:
    """A loiter, a climb too steep for its leg, and a return that goes to the landing pattern."""
    items: list[Item] = [
        take_off(200, 30),
        (mav.MAV_CMD_NAV_LOITER_TIME, 350 + 100j, 30, (25, 0, 60, ANY)),
        *(to(200 + 300j, 90), RETURN, LANDING),
        *((mav.MAV_CMD_NAV_LOITER_TO_ALT, -100 + 400j, 30, (1, 70, 0, 1)), land(-100)),
    ]
    f.vehicle.set_params(RTL_RETURN_ALT=40.0, FW_LND_USETER=0)
    judge(f, fly(f, items, landed(f, -100)), places(items, 0, 200 + 300j), 340)


@flight("path-vtol", QuadPlane, PX4VTOL)
def vtol(f: Flight) -> None:
    """It sets off to the rear, and a QuadPlane spirals down before it lands."""
    items: list[Item] = [
        (mav.MAV_CMD_NAV_VTOL_TAKEOFF, -300 + 50j if f.vehicle.stack == "PX4" else 0, 30, ()),
        *(to(-500 + 100j, 30), to(-400 + 450j, 30)),
        (mav.MAV_CMD_NAV_VTOL_LAND, 100j, 30 * (f.vehicle.stack != "PX4"), (1,)),
    ]
    judge(f, fly(f, items, landed(f, 100j)), places(items, 0), 290)


@flight("path-on-board", ArduPlane, ROLL_LIMIT_DEG=30, WP_RADIUS=20, RTL_RADIUS=140)
def sluggish_plane(f: Flight) -> None:
    """It turns later and wider than the defaults allow for."""
    items = [take_off(0, 50), to(700, 50), to(600 + 700j, 50), RETURN]
    track = fly(f, items, circled(f, 0, 250))
    f.check(not all(predicted(f, track[::5])), "the defaults would have done")
    judge_on_board(f, track, 450 - 150j)


@flight("path-on-board", ArduCopter, WPNAV_RADIUS=1500, WPNAV_SPEED=1200)
def rounding_copter(f: Flight) -> None:
    """It cuts its corners by more than the defaults allow for."""
    items = [to(150, 15), to(150 + 150j, 15), to(40 + 60j, 15), to(40 + 200j, 15)]
    track = fly(f, items, lambda: abs(f.vehicle.place - 40 - 200j) < 2)
    f.check(not all(predicted(f, track[::5])), "the defaults would have done")
    judge_on_board(f, track, 165 + 75j)
