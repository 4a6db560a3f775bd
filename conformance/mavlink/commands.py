"""Answers to COMMAND_LONG."""

from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from .link import AUTOPILOT_COMPONENT
from .telemetry import Telemetry


def set_message_interval(telemetry: Telemetry, command: Any) -> int:
    kind = mav.mavlink_map.get(int(command.param1))
    if kind is None or kind.msgname not in telemetry.builders or command.param3 != 0:
        return int(mav.MAV_RESULT_FAILED if telemetry.px4 else mav.MAV_RESULT_DENIED)
    name, interval_usec = kind.msgname, command.param2
    hz = max(1e6 / interval_usec, 0) if interval_usec else telemetry.defaults.get(name, 0)
    telemetry.set_rate(name, hz)
    return int(mav.MAV_RESULT_ACCEPTED)


HANDLERS: dict[int, Callable[[Telemetry, Any], int]] = {
    mav.MAV_CMD_SET_MESSAGE_INTERVAL: set_message_interval,
}


def answer(telemetry: Telemetry, command: Any) -> None:
    link = telemetry.link
    if (command.target_system, command.target_component) != (link.system, AUTOPILOT_COMPONENT):
        return
    handler = HANDLERS.get(command.command)
    link.send(
        "COMMAND_ACK",
        command=command.command,
        result=handler(telemetry, command) if handler else mav.MAV_RESULT_UNSUPPORTED,
        target_system=command.get_srcSystem(),
        target_component=command.get_srcComponent(),
    )
