"""The receiving end of the mission protocol, with each firmware's habits."""

import time
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from .link import AUTOPILOT_COMPONENT, Link
from .report import report

PLAN, FENCE = mav.MAV_MISSION_TYPE_MISSION, mav.MAV_MISSION_TYPE_FENCE
KEPT_FIELDS = ("command", "param1", "param2", "x", "y")

Item = dict[str, Any]


class Missions:
    """The flight plan and the fence. An upload replaces one only when complete."""

    def __init__(self, link: Link, px4: bool) -> None:
        self.link, self.px4 = link, px4
        self.stored: dict[int, list[Item]] = {PLAN: [], FENCE: [], mav.MAV_MISSION_TYPE_RALLY: []}
        self.incoming: list[Item] | None = None
        self.expected = 0
        self.enabled = False
        self.reply_to: dict[str, int] = {}
        self.asked_at = self.heard_at = 0.0

    def sensor_bits(self) -> dict[str, int]:
        """The fence's part of SYS_STATUS, which PX4 leaves out."""
        bit = 0 if self.px4 else mav.MAV_SYS_STATUS_GEOFENCE
        return {
            "onboard_control_sensors_present": bit,
            "onboard_control_sensors_enabled": bit if self.enabled else 0,
        }

    def hear(self, message: Any) -> None:
        handler = {
            "MISSION_REQUEST_LIST": self.send_count,
            "MISSION_REQUEST_INT": self.send_item,
            "MISSION_COUNT": self.begin,
            "MISSION_ITEM_INT": self.take,
        }.get(message.get_type())
        us = (self.link.system, AUTOPILOT_COMPONENT)
        if handler and (message.target_system, message.target_component) == us:
            self.reply_to = {
                "target_system": message.get_srcSystem(),
                "target_component": message.get_srcComponent(),
                "mission_type": message.mission_type,
            }
            handler(message)

    def step(self) -> None:
        """Ask again for an item that is overdue, and give up in the end."""
        now = time.monotonic()
        ask_after, quit_after = (0.5, 5) if self.px4 else (1, 8)
        if self.incoming is None:
            return
        if now - self.heard_at > quit_after:
            self.incoming = None
            self.ack(mav.MAV_MISSION_OPERATION_CANCELLED)
        elif now - self.asked_at > ask_after:
            self.advance(self.incoming)

    def send_count(self, message: Any) -> None:
        count = len(self.stored[message.mission_type])
        self.link.send("MISSION_COUNT", count=count, **self.reply_to)

    def send_item(self, message: Any) -> None:
        items = self.stored[message.mission_type]
        if message.seq < len(items):
            frame = mav.MAV_FRAME_GLOBAL_INT if self.px4 else mav.MAV_FRAME_GLOBAL
            fields = {**items[message.seq], **self.reply_to}
            self.link.send("MISSION_ITEM_INT", seq=message.seq, frame=frame, **fields)

    def begin(self, message: Any) -> None:
        if message.count > (64 if self.px4 else 70):
            self.ack(mav.MAV_MISSION_NO_SPACE)
            return
        self.incoming, self.expected, self.heard_at = [], message.count, time.monotonic()
        self.advance(self.incoming)

    def take(self, message: Any) -> None:
        if self.incoming is None:
            if not self.px4:
                self.ack(mav.MAV_MISSION_ERROR)
            elif message.seq == self.expected - 1:
                self.ack(mav.MAV_MISSION_ACCEPTED)
        elif message.seq == len(self.incoming):
            self.incoming.append({name: getattr(message, name) for name in KEPT_FIELDS})
            self.heard_at = time.monotonic()
            if not self.px4 and message.seq == 1:  # as if it had come twice
                self.ack(mav.MAV_MISSION_INVALID_SEQUENCE)
            self.advance(self.incoming)
        elif not self.px4:
            self.ack(mav.MAV_MISSION_INVALID_SEQUENCE)

    def advance(self, incoming: list[Item]) -> None:
        if len(incoming) == self.expected:
            self.stored[self.reply_to["mission_type"]], self.incoming = incoming, None
            self.ack(mav.MAV_MISSION_ACCEPTED)
            return
        self.asked_at = time.monotonic()
        name = "MISSION_REQUEST_INT" if self.px4 else "MISSION_REQUEST"
        self.link.send(name, seq=len(incoming), **self.reply_to)

    def ack(self, result: int) -> None:
        self.link.send("MISSION_ACK", type=result, **self.reply_to)

    def show(self) -> None:
        """Report what is stored, as a frame named STORED that the test can read."""
        stored = {"plan": self.stored[PLAN], "fence": self.stored[FENCE]}
        report("heard", name="STORED", fields=stored)
