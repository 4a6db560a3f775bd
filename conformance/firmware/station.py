"""A ground station on the autopilot's other port, made of pymavlink alone."""

import select
import socket
import struct
import time
from collections.abc import Callable, Sequence
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from .ground import lat_lng
from .wire import LOOPBACK

STATION_PORT = 14550
DAEMON_COMPONENT = 191
TICK_S = 0.05

# A command, a place or None, a height, and the first parameters.
Item = tuple[int, complex | None, float, Sequence[float]]


class FlightError(Exception):
    """The flight did not go as it should."""


class NoParameterError(FlightError):
    """The firmware did not answer for a parameter."""


class Station:
    def __init__(self) -> None:
        self.system = 0
        self.silent = False  # its radio is off: it still watches, to judge
        self.last: dict[str, Any] = {}
        self.words: list[str] = []  # the daemon's, as the pilot gets them
        self.on_tick: list[Callable[[], None]] = []
        self.on_message: list[Callable[[Any], None]] = []
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((LOOPBACK, STATION_PORT))
        self._peer: tuple[str, int] | None = None
        self._started = self._beat_at = self._tick_at = time.monotonic()
        self.mav = mav.MAVLink(self, 255, 190)
        self.mav.robust_parsing = True

    def write(self, frame: bytes) -> None:
        if self._peer:
            self._socket.sendto(frame, self._peer)

    def log(self, text: str) -> None:
        print(f"{time.monotonic() - self._started:6.1f} {text}", flush=True)

    def holds_within(self, seconds: float, condition: Callable[[], object]) -> bool:
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                return False
            self._pump()
        return True

    def until(self, what: str, condition: Callable[[], object], seconds: float = 90) -> None:
        if not self.holds_within(seconds, condition):
            raise FlightError(f"never saw {what}")

    def wait(self, seconds: float) -> None:
        self.holds_within(seconds, lambda: False)

    def insist(self, what: str, ask: Callable[[], None], done: Callable[[], object]) -> None:
        for _ in range(90):
            ask()
            if self.holds_within(1.5, done):
                return
        raise FlightError(f"the autopilot never took {what}")

    def command(self, command: int, *params: float) -> None:
        self.mav.command_long_send(self.system, 1, command, 0, *params, *[0] * (7 - len(params)))

    def set_param(self, name: str, value: float, bytewise: bool) -> None:
        whole = bytewise and isinstance(value, int)
        sent = struct.unpack("<f", struct.pack("<i", value))[0] if whole else value
        kind = mav.MAV_PARAM_TYPE_INT32 if whole else mav.MAV_PARAM_TYPE_REAL32
        self.last.pop(name, None)
        for _ in range(4):
            self.mav.param_set_send(self.system, 1, name.encode(), sent, kind)
            if self.holds_within(1, lambda: name in self.last):
                return
        raise NoParameterError(f"this firmware has no parameter {name}")

    def upload(self, items: Sequence[Item], kind: int = mav.MAV_MISSION_TYPE_MISSION) -> None:
        asked: list[int] = []  # since the last try

        def begin() -> None:
            if not asked:  # or a long upload would start again
                self.mav.mission_count_send(self.system, 1, len(items), kind)
            asked.clear()

        def answer(request: Any) -> None:
            if request.get_type().startswith("MISSION_REQUEST") and request.target_system == 255:
                asked.append(request.seq)
                command, place, height, params = items[request.seq]
                frame = mav.MAV_FRAME_GLOBAL_RELATIVE_ALT
                if place is None:
                    frame, place = mav.MAV_FRAME_MISSION, 0
                lat, lng = (
                    round(d * 1e7) * (frame != mav.MAV_FRAME_MISSION) for d in lat_lng(place)
                )
                self.mav.mission_item_int_send(
                    *(self.system, 1, request.seq, frame, command, 0, 1),
                    *[*params, 0, 0, 0, 0][:4],
                    *(lat, lng, height, kind),
                )

        def accepted() -> bool:
            ack = self.last.get("MISSION_ACK")
            return bool(ack and (ack.type, ack.mission_type, ack.target_system) == (0, kind, 255))

        self.last.pop("MISSION_ACK", None)
        self.on_message.append(answer)
        self.insist("the upload", begin, accepted)
        self.on_message.remove(answer)

    def _pump(self) -> None:
        now = time.monotonic()
        if now >= self._beat_at and not self.silent:
            self._beat_at = now + 1
            self.mav.heartbeat_send(mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID, 0, 0, 0)
        if now >= self._tick_at:
            self._tick_at = now + TICK_S
            for tick in self.on_tick:
                tick()
        if select.select([self._socket], [], [], self._tick_at - now)[0]:
            data, self._peer = self._socket.recvfrom(65536)
            for message in self.mav.parse_buffer(data) or []:
                self._hear(message)

    def _hear(self, message: Any) -> None:
        kind, component = message.get_type(), message.get_srcComponent()
        if kind == "STATUSTEXT":
            self.log(f"{'skyagent' if component == DAEMON_COMPONENT else '   '} {message.text}")
            if component == DAEMON_COMPONENT:
                self.words.append(message.text)
        if component == 1:
            self.system = message.get_srcSystem()
            self.last[message.param_id if kind == "PARAM_VALUE" else kind] = message
            for listener in self.on_message:
                listener(message)
