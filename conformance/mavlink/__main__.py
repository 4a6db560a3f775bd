"""Run the autopilot until stdin ends. The one argument is its options, as JSON."""

import json
import queue
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from . import commands
from .controls import Controls
from .link import Link
from .port import Port
from .report import report
from .telemetry import Telemetry
from .vehicle import Vehicle

TICK_SECONDS = 0.01


@dataclass
class Options:
    port: str
    lat: float
    lng: float
    px4: bool = False
    system: int = 1
    version: int = 2
    fix_type: int = 3
    key: str = ""
    gps_unix: int = 0  # GPS time at the start; 0 is now
    stored_unix: int = 1577836800  # where the signing timestamp starts at each boot


def read_lines(lines: queue.SimpleQueue[str | None]) -> None:
    for line in sys.stdin:
        lines.put(line)
    lines.put(None)


def step(telemetry: Telemetry, now: float, elapsed: float) -> None:
    link, vehicle = telemetry.link, telemetry.vehicle
    vehicle.step(elapsed)
    if vehicle.has_fix:
        link.advance_time(now)
    for message in link.receive():
        telemetry.missions.hear(message)
        if message.get_type() == "COMMAND_LONG":
            commands.answer(telemetry, message)
        elif message.get_type() == "PARAM_REQUEST_READ":
            commands.answer_param(telemetry, message)
    telemetry.missions.step()
    telemetry.send_due(now)


def run(options: Options) -> None:
    now = options.gps_unix or time.time()
    utc_offset = now - time.monotonic()
    link = Link(Port(Path(options.port)), options.system, options.version, options.stored_unix)
    vehicle = Vehicle(options.lat, options.lng, options.fix_type)
    telemetry = Telemetry(link, vehicle, px4=options.px4, now=now)
    controls = Controls(telemetry)
    controls.sign(options.key)
    lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    threading.Thread(target=read_lines, args=(lines,), daemon=True).start()
    report("done")
    while True:
        before, now = now, time.monotonic() + utc_offset
        step(telemetry, now, now - before)
        try:
            line = lines.get(timeout=TICK_SECONDS)
        except queue.Empty:
            continue
        if line is None:
            return
        name, *arguments = json.loads(line)
        getattr(controls, name)(*arguments)
        report("done")


if __name__ == "__main__":
    run(Options(**json.loads(sys.argv[1])))
