"""Missions and go-tos near a zone, whose target says more than their velocity."""

import re
import struct
import time
from functools import partial
from pathlib import Path

from pymavlink.dialects.v20 import ardupilotmega as mav

from .ardupilot import ArduCopter, ArduPlane
from .flight import PLANS, Flight, Plan, flight
from .ground import lat_lng
from .px4 import PX4Copter, PX4Plane

COUNTDOWN = re.compile(r"No-fly warning \d+m \d+s")
TARGET_ID = mav.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT.to_bytes(3, "little")
COPTER_EDGE, PLANE_EDGE = 170, 700


def record(f: Flight, reported: complex | None = None) -> None:
    """Keep what the autopilot sends, for `skyagent replay`, with a false target if one is given."""
    log = Path("link.tlog")

    def tamper(data: bytes) -> bytes:
        frames = []
        while data:  # only a target is parsed, or the link would lag on a busy machine
            size = data[1] + (12 if data[0] == mav.PROTOCOL_MARKER_V2 else 8)
            frame, data = data[:size], data[size:]
            if (
                reported is not None
                and frame[0] == mav.PROTOCOL_MARKER_V2
                and frame[7:10] == TARGET_ID
            ):
                message = mav.MAVLink(None).decode(bytearray(frame))
                message.lat_int, message.lon_int = (round(d * 1e7) for d in lat_lng(reported))
                frame = message.pack(mav.MAVLink(None, message.get_srcSystem(), 1))
            frames.append(frame)
        stamp = struct.pack(">Q", time.time_ns() // 1000)
        with log.open("ab") as out:
            out.writelines(stamp + frame for frame in frames)
        return b"".join(frames)

    f.wire.tamper = tamper


def take_off(f: Flight) -> float:
    """Return how far north the edge is."""
    edge = PLANE_EDGE if f.vehicle.circles else COPTER_EDGE
    record(f)
    f.zone(edge)
    if isinstance(f.vehicle, PX4Copter):
        f.vehicle.set_params(MPC_XY_CRUISE=10.0)
    f.take_off()
    return edge


def flies_undisturbed(f: Flight, places: list[complex], near_m: float, then_s: float = 0) -> None:
    """Pass each place, with no command, no countdown and at most one warning on the way to it."""
    v, words, most, fastest = f.vehicle, f.station.words, 0, [0.0]
    f.station.on_tick.append(lambda: fastest.append(abs(v.velocity)))

    def passes(place: complex) -> bool:
        return bool(abs(v.place - place) < near_m or f.wire.commands)

    for place in places:
        before = len(words)
        f.station.until(f"the place {place}", partial(passes, place), 150)
        f.station.wait(then_s * (place == places[-1]))
        f.check(not f.wire.commands, "it was commanded")
        most = max(most, sum(word.startswith("No-fly warning") for word in words[before:]))
    f.check(not any(map(COUNTDOWN.match, words)), "there was a countdown")
    f.check(most <= 1, f"{most} warnings on one leg")
    f.check(v.circles or max(fastest) > 9.5, f"it flew at only {max(fastest):.1f} m/s")
    f.stayed_out()
    warnings = sum(word.startswith("No-fly warning") for word in words)
    f.note = f"{warnings} warnings in {len(places)} legs, at up to {max(fastest):.1f} m/s"


def survey(wind: float, f: Flight) -> None:
    turn = take_off(f) - 15
    f.vehicle.wind(wind, 160)
    # The second pair has a turn-round point 10 m on, as ground stations plan them.
    places = [
        turn,
        turn + 20j,
        30 + 20j,
        30 + 40j,
        turn - 10 + 40j,
        turn + 40j,
        turn + 60j,
        30 + 60j,
    ]
    f.vehicle.fly_mission(*places)
    flies_undisturbed(f, places, 8)


def turns_short(short_m: float, wind: float, f: Flight) -> None:
    turn = take_off(f) - short_m
    for share in range(1, 6) if wind else ():  # a sudden wind makes it distrust its airspeed
        f.vehicle.wind(wind * share / 5, 200)
        f.station.wait(4)
    places = [turn, turn + 400j, 100 + 400j]
    f.vehicle.fly_mission(*places)
    flies_undisturbed(f, places, 70)


@flight("I4-turns-back", ArduPlane, PX4Plane)
def a_plane_turns_back_and_then_circles(f: Flight) -> None:
    turn, v = take_off(f) - 150, f.vehicle
    centre = turn - 80 + 300j
    circle = (mav.MAV_CMD_NAV_LOITER_UNLIM, centre, v.height_m, (0, 0, 80))
    v.store_mission(*v.waypoints(turn, turn + 60j, 200 + 60j), circle)
    v.set_mode("mission")
    flies_undisturbed(f, [turn, 200 + 60j, centre], 100, then_s=35)


@flight("I3-go-to-ends-short", ArduCopter, PX4Copter)
def a_go_to_ends_short(f: Flight) -> None:
    end = take_off(f) - 15
    f.vehicle.go_to(end)
    flies_undisturbed(f, [end], 2, then_s=5)


def turns_in(delay_s: float, f: Flight) -> None:
    edge, v = take_off(f), f.vehicle
    f.wire.delay_s = delay_s
    beside = edge - ((200 if isinstance(v, ArduPlane) else 150) if v.circles else 10)
    along = 600j if v.circles else 150j
    told_at: list[float] = []

    def listen() -> None:
        if not told_at and any(map(COUNTDOWN.match, f.station.words)):
            to_go = abs(complex(f.gap(), max(along.imag - v.place.imag, 0)))  # at the least
            told_at.extend([to_go, abs(v.velocity), v.place.imag])

    f.station.on_tick.append(listen)
    v.fly_mission(beside - 10 * (not v.circles), beside + along, edge + 200 + along)
    f.hears("HOLD for", seconds=200)
    f.check(v.place.imag > along.imag / 2, "it was held long before the turn")
    f.is_held()
    f.check(told_at, "there was no countdown")
    to_go, speed, east = told_at
    f.check(east > 10, "the countdown began on the lawful leg")
    f.check(to_go / speed >= 5, f"only {to_go / speed:.1f} s of warning")
    f.note = f"{to_go / speed:.1f} s of warning at {speed:.1f} m/s, delay {delay_s} s"


def lies(aside: bool, f: Flight) -> None:
    edge, v = take_off(f), f.vehicle
    short = edge - (150 if v.circles else 15)
    record(f, short + aside * edge * 0.5j)
    v.go_to(edge + 300)
    f.hears("HOLD for")
    f.note = f"commanded {f.gap():.1f} m out, at {abs(v.velocity):.1f} m/s"
    f.station.wait(40 if v.circles else 8)
    f.stayed_out()


for copter in ArduCopter, PX4Copter:
    PLANS.append(Plan(f"I3-survey/{copter.__name__}", copter, partial(survey, 0)))
    PLANS.append(Plan(f"I3-survey-in-wind/{copter.__name__}", copter, partial(survey, 6)))
for plane, short_m, wind in (
    (ArduPlane, 150, 0),
    (ArduPlane, 150, 6),
    (PX4Plane, 150, 5),
    (PX4Plane, 80, 0),
):
    name = f"I4-turns-{short_m}m-short{'-in-wind' * bool(wind)}/{plane.__name__}"
    PLANS.append(Plan(name, plane, partial(turns_short, short_m, wind)))
for vehicle in ArduCopter, PX4Copter, ArduPlane, PX4Plane:
    PLANS.append(Plan(f"I2-turns-in/{vehicle.__name__}", vehicle, partial(turns_in, 0.5)))
    PLANS.append(Plan(f"false-target-ahead/{vehicle.__name__}", vehicle, partial(lies, False)))
    PLANS.append(Plan(f"false-target-aside/{vehicle.__name__}", vehicle, partial(lies, True)))
