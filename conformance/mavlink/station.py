"""A ground station that drives the ArduCopter at the TCP address given, or fails."""

import sys
import time
from typing import Any

from pymavlink import mavutil


def expect(link: Any, name: str, **fields: object) -> None:
    deadline = time.monotonic() + 20
    while time.monotonic() < deadline:
        message = link.recv_match(type=name, blocking=True, timeout=1)
        if message and all(getattr(message, key) == value for key, value in fields.items()):
            return
    sys.exit(f"no {name} with {fields}")


def drive(address: str) -> None:
    link = mavutil.mavlink_connection(f"tcp:{address}")
    expect(link, "HEARTBEAT")
    link.mav.command_long_send(1, 1, 511, 0, 33, 100_000, 0, 0, 0, 0, 0)
    expect(link, "GLOBAL_POSITION_INT")
    link.param_fetch_one("FENCE_MARGIN")
    expect(link, "PARAM_VALUE", param_id="FENCE_MARGIN", param_value=2.5)
    for mode in ("BRAKE", "RTL", "LAND"):
        number = link.mode_mapping()[mode]
        link.mav.command_long_send(1, 1, 176, 0, 1, number, 0, 0, 0, 0, 0)
        expect(link, "HEARTBEAT", custom_mode=number)


if __name__ == "__main__":
    drive(sys.argv[1])
