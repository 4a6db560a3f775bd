"""Answers to COMMAND_LONG and PARAM_REQUEST_READ."""

import struct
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


def set_mode(telemetry: Telemetry, command: Any) -> int:
    if telemetry.obeys and int(command.param1) & mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED:
        main, sub = int(command.param2), int(command.param3)
        telemetry.mode = main << 16 | sub << 24 if telemetry.px4 else main
        telemetry.vehicle.wanted_velocity = (0, 0)
        telemetry.send_soon("HEARTBEAT")
    return int(mav.MAV_RESULT_ACCEPTED)


def answer_param(telemetry: Telemetry, request: Any) -> None:
    value = telemetry.params.get(request.param_id)
    if value is None:
        return
    whole = isinstance(value, int)
    if whole and telemetry.px4:
        (value,) = struct.unpack("<f", struct.pack("<i", value))
    telemetry.link.send(
        "PARAM_VALUE",
        param_id=request.param_id.encode(),
        param_value=value,
        param_type=mav.MAV_PARAM_TYPE_INT32 if whole else mav.MAV_PARAM_TYPE_REAL32,
    )


HANDLERS: dict[int, Callable[[Telemetry, Any], int]] = {
    mav.MAV_CMD_SET_MESSAGE_INTERVAL: set_message_interval,
    mav.MAV_CMD_DO_SET_MODE: set_mode,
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
