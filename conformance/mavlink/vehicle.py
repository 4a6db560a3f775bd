"""Where the vehicle is, and where its estimator believes that it is."""

import math
from dataclasses import dataclass

METRES_PER_DEGREE = 111_132.0
ACCELERATION = 10.0
CLIMB_RATE = 30.0
FIX_3D = 3


def approach(value: float, goal: float, step: float) -> float:
    return goal if abs(goal - value) <= step else value + math.copysign(step, goal - value)


@dataclass
class Vehicle:
    lat: float
    lng: float
    fix_type: int
    armed: bool = False
    height: float = 0.0
    north_speed: float = 0.0
    east_speed: float = 0.0
    wanted_height: float = 0.0
    wanted_velocity: tuple[float, float] = (0.0, 0.0)
    estimate: tuple[float, float] = (0.0, 0.0)

    @property
    def airborne(self) -> bool:
        return self.height > 0

    @property
    def has_fix(self) -> bool:
        return self.fix_type >= FIX_3D

    def step(self, seconds: float) -> None:
        north, east = self.wanted_velocity if self.airborne else (0.0, 0.0)
        self.north_speed = approach(self.north_speed, north, ACCELERATION * seconds)
        self.east_speed = approach(self.east_speed, east, ACCELERATION * seconds)
        self.height = approach(self.height, self.wanted_height, CLIMB_RATE * seconds)
        self.lat += self.north_speed * seconds / METRES_PER_DEGREE
        self.lng += self.east_speed * seconds / METRES_PER_DEGREE / math.cos(math.radians(self.lat))
        if self.has_fix:
            self.estimate = (self.lat, self.lng)
