"""What a pilot can do with any vehicle, and where it truly is."""

import math
import time
from abc import ABC, abstractmethod
from typing import Any, ClassVar

from pymavlink.dialects.v20 import ardupilotmega as mav

from .ground import HOME_ALT, heading, lat_lng, place_of
from .station import Item, NoParameterError, Station

Params = dict[str, float]


class Vehicle(ABC):
    """It starts at home facing north, and a multirotor flown by hand keeps that heading."""

    binary: ClassVar[str]  # the option that names it
    stack: ClassVar[str]
    modes: ClassVar[dict[str, int]]
    params: ClassVar[Params] = {}
    height_m: float = 15  # at which it is sent
    circles: ClassVar[bool] = False
    truth: ClassVar[str]  # the simulator's own message

    def __init__(self, station: Station) -> None:
        self.station = station
        self.place = self.velocity = 0j
        self.true_height = 0.0
        self.stick, self.yaw, self.throttle = 0j, 0.0, -1.0  # stick is forward + 1j * right
        self.has_handset = True
        self.offboard: complex | None = None  # a velocity that a companion keeps asking for
        self.offboard_climb = 0.0
        self.mode = ""
        self.placed_at = -math.inf  # when the simulator last gave its true position
        self.becalmed = False  # wind was asked of a simulator that has none
        station.on_message.append(self._watch)
        station.on_tick.append(self._tick)

    @abstractmethod
    def launch(self, path: str, params: Params, instance: int) -> None:
        """Start the firmware, and wait until it could arm."""

    @abstractmethod
    def take_off(self) -> None: ...

    @abstractmethod
    def store_mission(self, *items: Item) -> None: ...

    @abstractmethod
    def lose_handset(self) -> None: ...

    @abstractmethod
    def set_params(self, **params: float) -> None: ...

    @abstractmethod
    def _blow(self, source: complex) -> None: ...

    @abstractmethod
    def _ask_mode(self, number: int) -> None: ...

    @abstractmethod
    def _send_sticks(self) -> None: ...

    @property
    def armed(self) -> bool:
        return bool(self.station.last["HEARTBEAT"].base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def height(self) -> float:
        return float(self.station.last["GLOBAL_POSITION_INT"].relative_alt / 1000)

    def wind(self, speed: float, from_degrees: float) -> None:
        try:
            self._blow(speed * heading(from_degrees))
        except NoParameterError:
            self.becalmed = True

    def select(self, mode: str) -> None:
        """Ask once, as a switch does: the daemon may end the mode before it shows."""
        self.station.log(f"pilot selects {mode}")
        self._ask_mode(self.modes[mode])

    def set_mode(self, mode: str) -> None:
        self.station.insist(mode, lambda: self.select(mode), lambda: self.mode == mode)

    def ask_to_arm(self) -> None:
        self.station.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)

    def arm(self) -> None:
        self.station.insist("arming", self.ask_to_arm, lambda: self.armed)

    def push(self, stick: complex) -> None:
        self.set_mode("sticks")
        self.stick = stick

    def go_to(self, place: complex, speed: float = -1) -> None:
        lat, lng = (round(degrees * 1e7) for degrees in lat_lng(place))
        self.station.log(f"pilot sends it to {place:.0f}")
        self.station.mav.command_int_send(
            *(self.station.system, 1, mav.MAV_FRAME_GLOBAL, mav.MAV_CMD_DO_REPOSITION, 0, 0),
            *(speed, 1, 0, math.nan, lat, lng, HOME_ALT + self.height_m),
        )

    def fly_mission(self, *places: complex, speed: float = 0) -> None:
        pace: Item = (mav.MAV_CMD_DO_CHANGE_SPEED, None, 0, (int(not self.circles), speed, -1))
        self.store_mission(*[pace][: bool(speed)], *self.waypoints(*places))
        self.set_mode("mission")

    def fly_offboard(self, velocity: complex) -> None:
        self.offboard = velocity
        self.station.wait(1.2)
        self.set_mode("offboard")

    def waypoints(self, *places: complex) -> list[Item]:
        return [(mav.MAV_CMD_NAV_WAYPOINT, place, self.height_m, ()) for place in places]

    def await_height(self) -> None:
        self.station.until("the climb", lambda: self.height > 0.9 * self.height_m)

    def _tick(self) -> None:
        if self.has_handset:
            self._send_sticks()
        if self.offboard is not None:
            velocity_only = 0b110111000111
            self.station.mav.set_position_target_local_ned_send(
                *(0, self.station.system, 1, mav.MAV_FRAME_LOCAL_NED, velocity_only, 0, 0, 0),
                *(self.offboard.real, self.offboard.imag, -self.offboard_climb, 0, 0, 0, 0, 0),
            )

    def _watch(self, message: Any) -> None:
        kind = message.get_type()
        if kind == "SIM_STATE":
            self.true_height = message.alt - HOME_ALT
        elif kind == self.truth:
            if kind == "HIL_STATE_QUATERNION":
                self.true_height = message.alt / 1000 - HOME_ALT
            lng = message.lng if kind == "SIMSTATE" else message.lon
            if lng:
                self.place = place_of(message.lat / 1e7, lng / 1e7)
                self.placed_at = time.monotonic()
        elif kind == "GLOBAL_POSITION_INT":
            self.velocity = complex(message.vx, message.vy) / 100
        elif kind == "HEARTBEAT":
            names = (name for name, number in self.modes.items() if number == message.custom_mode)
            mode = next(names, f"{message.custom_mode:#x}")
            if mode != self.mode:
                self.mode = mode
                self.station.log(f"mode {mode} at {self.place:.1f}, {abs(self.velocity):.1f} m/s")
