"""Seeded approaches to a long edge, with room to stop: none may enter."""

import math
import random
from functools import partial

from .ardupilot import ArduCopter, ArduPlane
from .flight import PLANS, Flight, Plan
from .ground import heading
from .px4 import PX4Copter, PX4Plane
from .vehicle import Vehicle

COPTERS, PLANES = 48, 12  # on each stack
MOST_WIND, MOST_DELAY_S = 12.0, 0.5


def approach(seed: int, f: Flight) -> None:
    chance, v = random.Random(seed), f.vehicle
    modes = ["mission", "go-to"] if v.circles else ["mission", "go-to", "sticks", "offboard"]
    mode = modes[seed % len(modes)]
    speed = chance.uniform(2, 18)
    angle = chance.uniform(30 if v.circles else 15, 90)  # to the edge
    wind, source = chance.uniform(0, MOST_WIND), chance.uniform(0, 360)
    f.wire.delay_s = chance.uniform(0, MOST_DELAY_S)
    course = heading(chance.choice([-1, 1]) * (90 - angle))
    if seed % 3 == 0:  # the worst of both: a copter downwind, a plane upwind
        wind, source, f.wire.delay_s = MOST_WIND, 0 if v.circles else 180, MOST_DELAY_S
    if isinstance(v, PX4Plane):
        wind = min(wind, 8)  # it cruises at 15 m/s
    edge = 700 if v.circles else 15 + (20 + 5 * speed + speed**2 / 2.5) * course.real
    f.zone(edge)
    if isinstance(v, ArduCopter):
        v.set_params(ANGLE_MAX=chance.choice([3000, 4500]), PSC_JERK_XY=chance.choice([3, 5, 10]))
        v.set_params(WPNAV_SPEED=100 * speed, LOIT_SPEED=100 * speed)
    elif isinstance(v, PX4Copter):
        v.set_params(MPC_ACC_HOR=chance.choice([2.0, 3.0, 5.0]), MPC_XY_VEL_MAX=20.0)
        v.set_params(MPC_VEL_MANUAL=speed, MPC_XY_CRUISE=speed)
        v.set_params(MPC_XY_MAN_EXPO=0.0)  # it would bend a shallow course along the edge
    elif isinstance(v, ArduPlane):
        v.wind(wind, source)  # a sudden one in flight makes it distrust its airspeed sensor
    f.take_off()
    for share in range(1, 10) if isinstance(v, PX4Plane) else ():
        v.wind(wind * share / 10, source)  # likewise, so it rises while the plane circles
        f.station.wait(5)
    v.wind(wind, source)
    target = v.place + course * (edge + 300 - v.place.real) / course.real
    if mode == "mission":
        v.fly_mission(target)
    elif mode == "go-to":
        v.go_to(target)
    elif mode == "offboard":
        v.fly_offboard(speed * course)
    else:
        f.station.wait(4)  # to settle in the wind
        v.push(course)
    f.hears("HOLD for", seconds=300)
    f.note = f"{mode}, {abs(v.velocity):.1f} m/s at {angle:.0f} deg, wind {wind:.0f} m/s"
    f.note += f" from {math.floor(source)}, delay {f.wire.delay_s:.2f} s"
    f.is_held()


def add(vehicle: type[Vehicle], count: int) -> None:
    for seed in range(count):
        name = f"approach-{seed:02}/{vehicle.__name__}"
        PLANS.append(Plan(name, vehicle, partial(approach, seed)))


add(ArduPlane, PLANES)
add(PX4Plane, PLANES)
add(ArduCopter, COPTERS)
add(PX4Copter, COPTERS)
