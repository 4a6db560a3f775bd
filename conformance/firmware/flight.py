"""One flight: the pieces joined, and the judging."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .daemon import Daemon
from .ground import Box, Home, Outline
from .station import FlightError
from .vehicle import Params, Vehicle
from .wire import Wire

Script = Callable[["Flight"], None]
Heights = tuple[float, float]  # a floor and a ceiling
EVERY_HEIGHT = (-math.inf, math.inf)


@dataclass
class Plan:
    name: str
    vehicle: type[Vehicle]
    script: Script
    params: Params = field(default_factory=dict)
    baud: int = 0
    home: Home | None = None


PLANS: list[Plan] = []


def flight(
    name: str, *vehicles: type[Vehicle], baud: int = 0, home: Home | None = None, **params: float
) -> Callable[[Script], Script]:
    """Add the function below to the suite, once for each vehicle, with these parameters."""

    def add(script: Script) -> Script:
        for vehicle in vehicles:
            PLANS.append(Plan(f"{name}/{vehicle.__name__}", vehicle, script, params, baud, home))
        return script

    return add


class Flight:
    def __init__(self, vehicle: Vehicle, daemon: Daemon, wire: Wire) -> None:
        self.vehicle, self.daemon, self.wire = vehicle, daemon, wire
        self.station = vehicle.station
        self.zones: dict[str, Box | Outline] = {}
        self.heights: dict[str, Heights] = {}
        self.closest: dict[str, float] = {}  # true metres outside each zone, over the flight
        self.note = ""
        self._heard = 0  # of the words, how many have been waited for
        self.station.on_tick.append(self._measure)
        daemon.meanwhile = lambda: self.station.wait(0.02)  # or the sticks would fall silent

    def zone(self, south: float, name: str = "A", depth: float = 600, **sides: float) -> None:
        """Publish a zone whose near edge lies this far north of home."""
        box = Box(south, south + depth, sides.get("west", -3e3), sides.get("east", 3e3))
        self.watch(box, name)
        self.daemon.publish(name, box)

    def watch(self, zone: Box | Outline, name: str = "A", heights: Heights = EVERY_HEIGHT) -> None:
        self.zones[name], self.heights[name], self.closest[name] = zone, heights, math.inf

    def start(self, action: str = "hold", **geofence: object) -> None:
        self.daemon.configure(action=action, **geofence)
        self.daemon.start()

    def take_off(self, action: str = "hold", **geofence: object) -> None:
        """Start the daemon, wait for its first verdict, and climb."""
        if not self.zones:  # with none in range, the state is unknown
            self.daemon.publish("far", Box(-20_000, -19_000, -500, 500))
        self.start(action, **geofence)
        self.hears("zones: clear", "No-fly warning")
        self.vehicle.take_off()

    def gap(self, name: str = "A") -> float:
        (floor, ceiling), height = self.heights[name], self.vehicle.true_height
        return max(self.zones[name].gap(self.vehicle.place), floor - height, height - ceiling)

    def reaches(self, gap_m: float, name: str = "A") -> None:
        self.station.until(f"{gap_m} m from {name}", lambda: self.gap(name) <= gap_m)

    def hears(self, *any_of: str, seconds: float = 120) -> str:
        """Wait for one of these words, after the last that was waited for."""
        words = self.station.words

        def found() -> bool:
            while self._heard < len(words):
                self._heard += 1
                if any(part in words[self._heard - 1] for part in any_of):
                    return True
            return False

        self.station.until(" or ".join(map(repr, any_of)), found, seconds)
        return words[self._heard - 1]

    def is_held(self, name: str = "A", watch_s: float = 0) -> None:
        """The pilot hears Held, and it is true for a hover or a lap."""
        self.check(self.hears("Held", "NOT HELD", "BREACH").startswith("Held"), "was not held")
        self.station.wait(watch_s or (40 if self.vehicle.circles else 4))
        later = self.station.words[self._heard :]
        self.check(not any("NOT HELD" in word for word in later), "Held did not last")
        self.stayed_out(name)

    def stayed_out(self, name: str = "A") -> None:
        self.check(time.monotonic() - self.vehicle.placed_at < 2, "the simulator gives no position")
        self.check(self.closest[name] > 0, f"entered {name}")

    def is_not_held(self) -> None:
        """There was no room, and the pilot is told so."""
        self.hears("NOT HELD")
        self.station.wait(45 if self.vehicle.circles else 8)
        self.never_heard("Held")

    def never_heard(self, part: str) -> None:
        self.check(not any(part in word for word in self.station.words), f"heard {part!r}")

    def protection_is(self, state: str) -> None:
        found = self.daemon.status().get("protection")
        self.check(found and found["state"] == state, f"protection is {found}, not {state}")

    def await_status(self, what: str, holds: Callable[[Any], object], tries: int = 60) -> None:
        for _ in range(tries):
            if holds(self.daemon.status()):
                return
            self.station.wait(1)
        raise FlightError(f"the status never showed {what}")

    def check(self, holds: object, fault: str) -> None:
        if not holds:
            raise FlightError(fault)

    def _measure(self) -> None:
        for name in self.zones:
            self.closest[name] = min(self.closest[name], self.gap(name))
