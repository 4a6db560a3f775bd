"""Reaching a pilot who has no laptop: ArduPilot's script, PX4's OSD and the buzzer."""

import re
import subprocess
import time
from pathlib import Path
from typing import Any, ClassVar

from pymavlink.dialects.v20 import ardupilotmega as mav

from .ardupilot import ArduCopter, ArduPilot, ArduPlane
from .flight import Flight, flight
from .ground import Box
from .px4 import PX4Copter
from .station import DAEMON_COMPONENT
from .vehicle import Params

SCRIPT = Path(__file__).parents[2] / "deploy/ardupilot/skyagent.lua"
SILENT, INSIDE = "skyagent is silent", "inside a no-fly zone"
LONG_NAME = "Harbour and outer anchorage"
# SITL is built without a buzzer, so this tells what the firmware takes as meant for itself.
TUNE_WATCHER = """
mavlink:init(5, 3)
mavlink:register_rx_msgid(258)
local function update()
  local message = mavlink:receive_chan()
  if message then gcs:send_text(6, "tune " .. message:sub(15, 12 + message:byte(4))) end
  return update, 20
end
return update()
"""
# As ArduPilot's own examples do, it leaves no room for another script's messages.
QUEUE_OWNER = TUNE_WATCHER.replace("init(5, 3)", "init(5, 1)")


class Scripted(ArduPilot):
    scripts: ClassVar = {SCRIPT.name: SCRIPT.read_text()}

    def launch(self, path: str, params: Params, instance: int) -> None:
        Path("scripts").mkdir()
        for name, text in self.scripts.items():
            Path("scripts", name).write_text(text)
        super().launch(path, {"SCR_ENABLE": 1} | params, instance)


class ScriptedCopter(Scripted, ArduCopter):
    pass


class ScriptedPlane(Scripted, ArduPlane):
    pass


class WatchedCopter(ScriptedCopter):
    scripts: ClassVar = {"watcher.lua": TUNE_WATCHER}


class CrowdedCopter(ScriptedCopter):
    scripts: ClassVar = Scripted.scripts | {"owner.lua": QUEUE_OWNER}


class WatchedPX4(PX4Copter):
    def launch(self, path: str, params: Params, instance: int) -> None:
        self.listener = [f"{path}-listener", "--instance", str(instance)]
        super().launch(path, params, instance)

    def latest(self, topic: str) -> str:
        command = [*self.listener, topic, "-n", "1"]
        return subprocess.run(command, capture_output=True, text=True, timeout=10).stdout


class OwnWords:
    """The texts of component 1, which are those that the OSD and the handset get."""

    def __init__(self, f: Flight) -> None:
        self.f = f
        self.texts: list[tuple[int, str]] = []
        f.station.on_message.append(self._hear)

    def _hear(self, message: Any) -> None:
        if message.get_type() == "STATUSTEXT":
            self.texts.append((message.severity, message.text))

    def holding(self, part: str) -> list[tuple[int, str]]:
        return [said for said in self.texts if part in said[1]]

    def awaits(self, part: str) -> tuple[int, str]:
        self.f.station.until(f"the autopilot say {part!r}", lambda: self.holding(part), 20)
        return self.holding(part)[0]

    def refuse_arming(self, reason: str) -> None:
        vehicle = self.f.vehicle
        self.f.station.wait(0.5)  # for the verdict to reach the script
        self.texts.clear()
        self.f.station.insist(
            "a refusal", vehicle.ask_to_arm, lambda: self.holding(f"Arm: {reason}") or vehicle.armed
        )
        self.f.station.wait(1.2)  # for a heartbeat
        self.f.check(not vehicle.armed, f"armed, where it should say {reason!r}")


def disarm(f: Flight) -> None:
    f.station.insist(
        "disarming",
        lambda: f.station.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 0),
        lambda: not f.vehicle.armed,
    )


def is_unchecked(status: Any) -> bool:
    return any(problem["code"] == "arming_not_checked" for problem in status["health"])


@flight("script-words", ScriptedCopter, MAV_SYSID=7)
def words_come_back_as_the_autopilots_own(f: Flight) -> None:
    own = OwnWords(f)
    f.zone(80, LONG_NAME)
    f.take_off(authorize_arming=True)
    f.vehicle.set_params(SKYA_ARMING=1)
    for sender in (f.station.system + 1, DAEMON_COMPONENT), (f.station.system, 192):
        mav.MAVLink(f.station, *sender).statustext_send(2, b"a stranger")
    f.vehicle.go_to(400)
    warning = f.hears("No-fly warning")
    heard_at = time.monotonic()
    f.check(own.awaits(warning) == (mav.MAV_SEVERITY_WARNING, warning), "the warning was altered")
    f.note = f"repeated {time.monotonic() - heard_at:.2f} s later"
    f.is_held(LONG_NAME)
    f.daemon.kill()
    f.station.wait(5)
    f.check(f.vehicle.armed and f.vehicle.mode == "hold", "the script acted in flight")
    f.check(not own.holding("skyagent") and not own.holding("stranger"), "it said too much")
    repeated = [text for _, text in own.texts if text in f.station.words]
    f.check(repeated == f.station.words, f"of {f.station.words} it repeated {repeated}")
    f.check(max(map(len, repeated)) == 50, "no text filled its field")


@flight("script-once", ScriptedCopter, MAV2_OPTIONS=2)
def without_forwarding_each_word_comes_once(f: Flight) -> None:
    own = OwnWords(f)
    f.zone(30)
    f.vehicle.set_params(SKYA_ARMING=1)
    f.start(authorize_arming=True)
    own.awaits("No-fly warning 30m")
    f.vehicle.set_mode("sticks")
    f.vehicle.arm()
    f.check(not f.station.words, "the agent's own words were forwarded")


@flight("script-arming", ScriptedCopter, ScriptedPlane)
def arming_needs_the_agents_leave(f: Flight) -> None:
    own = OwnWords(f)
    f.vehicle.set_mode("sticks")
    f.vehicle.arm()  # by default the script only repeats
    disarm(f)
    f.vehicle.set_params(SKYA_ARMING=1)
    own.refuse_arming(SILENT)
    f.start(authorize_arming=True)
    f.hears("state unknown: no zone within")
    own.refuse_arming("no zone within")
    f.zone(200)
    f.hears("zones: clear")
    f.vehicle.arm()
    disarm(f)
    f.check(not is_unchecked(f.daemon.status()), "the status doubts a sound set-up")
    f.daemon.kill()
    f.station.wait(3.5)
    own.refuse_arming(SILENT)
    f.daemon.publish("B", Box(-100, 100, -100, 100))
    f.daemon.start()
    f.hears("BREACH")
    own.refuse_arming(INSIDE)
    f.vehicle.set_params(SKYA_ARMING=0)
    f.await_status("that arming is not checked", is_unchecked)


# The least heap that a board has by default, and SCR_DEBUG_OPTS 64 forbids it to grow.
@flight("script-noise", ScriptedCopter, SCR_HEAP_SIZE=43 * 1024, SCR_DEBUG_OPTS=64)
def a_small_board_drops_damaged_frames_and_outlasts_a_flood(f: Flight) -> None:
    own = OwnWords(f)
    agent = mav.MAVLink(None, f.station.system, DAEMON_COMPONENT)
    may_arm = agent.tunnel_encode(f.station.system, 1, 0xD34B, 1, [1] + [0] * 127).pack(agent)
    refused = agent.tunnel_encode(f.station.system, 1, 0xD34B, 2, [0, 65] + [0] * 126).pack(agent)
    way_out = agent.statustext_encode(2, b"BREACH exit N 40m: ".ljust(50, b"x")).pack(agent)
    f.vehicle.set_mode("sticks")
    f.vehicle.arm()  # so nothing else stands in the way
    disarm(f)
    f.vehicle.set_params(SKYA_ARMING=1)
    line = [way_out.replace(b"exit N", b"exit S") + refused.replace(b"\0A", b"\1A")]
    f.station.on_tick.append(lambda: f.station.write(line[0]))
    own.refuse_arming(SILENT)
    f.check(not own.holding("BREACH"), "it repeated a damaged text")
    line[0] = way_out * 12
    own.awaits("BREACH exit N")
    f.station.wait(3)
    line[0] = may_arm
    f.vehicle.arm()
    f.check(not own.holding("skyagent: ") and not own.holding("Lua"), "the script failed")


@flight("script-stopped", ScriptedCopter)
def a_stopped_script_is_reported(f: Flight) -> None:
    f.zone(200)
    f.vehicle.set_params(SKYA_ARMING=1)
    f.start(authorize_arming=True)
    f.hears("zones: clear")
    f.station.wait(2)
    f.check(not is_unchecked(f.daemon.status()), "the status doubts a sound set-up")
    f.vehicle.set_params(SCR_ENABLE=0)
    f.daemon.publish("B", Box(-100, 100, -100, 100))
    f.hears("BREACH")
    f.await_status("that arming is not checked", is_unchecked, tries=20)
    f.vehicle.set_mode("sticks")
    f.vehicle.arm()  # its last answer stands


@flight("script-mission", ScriptedCopter, AUTO_OPTIONS=3)
def a_mission_into_a_zone_is_refused(f: Flight) -> None:
    own = OwnWords(f)
    f.zone(200)
    f.vehicle.set_params(SKYA_ARMING=1)
    take_off = (mav.MAV_CMD_NAV_TAKEOFF, 0j, f.vehicle.height_m, ())
    f.vehicle.store_mission(take_off, *f.vehicle.waypoints(400))
    f.start(authorize_arming=True)
    f.await_status("the conflict", lambda s: s["mission"]["state"] == "breach")
    f.vehicle.set_mode("mission")
    own.refuse_arming("mission")
    f.note = own.awaits("Arm: mission")[1]
    f.vehicle.set_mode("sticks")
    f.vehicle.arm()


@flight("script-clash", CrowdedCopter)
def a_script_that_owns_the_queue_keeps_it(f: Flight) -> None:
    own = OwnWords(f)
    f.zone(30)
    f.vehicle.set_params(SKYA_ARMING=1)
    f.start(authorize_arming=True, buzzer=True)
    own.awaits("tune MF")
    own.refuse_arming("skyagent script clash")


@flight("buzzer", WatchedCopter)
def ardupilot_takes_both_tunes(f: Flight) -> None:
    own = OwnWords(f)
    f.zone(30)
    f.start(buzzer=True)
    warning = own.awaits("tune MF")[1]
    f.daemon.publish("B", Box(-100, 100, -100, 100))
    f.hears("BREACH")
    f.station.until("another tune", lambda: own.holding("tune MF")[-1][1] != warning, 5)
    f.note = f"{warning}, {own.holding('tune MF')[-1][1]}"


@flight("osd-and-buzzer", WatchedPX4)
def px4_logs_a_warning_for_its_osd_and_plays_both_tunes(f: Flight) -> None:
    px4 = f.vehicle
    assert isinstance(px4, WatchedPX4)

    def logs(text: str, severity: int) -> None:
        f.hears(text)
        f.station.wait(0.2)
        entry = " ".join(px4.latest("log_message").split())
        f.check(text in entry and f"severity: {severity}" in entry, f"it logged {entry}")

    def last_note_hz() -> int:
        f.station.wait(1.5)
        found = re.search(r"frequency: (\d+)", px4.latest("tune_control"))
        return int(found[1]) if found else 0

    f.zone(300)
    f.station.wait(10)  # for PX4's own lines, since only the latest can be read
    f.start(buzzer=True)
    logs("No-fly zones: clear", mav.MAV_SEVERITY_NOTICE)
    f.daemon.publish("B", Box(30, 100, -100, 100))
    logs("No-fly warning", mav.MAV_SEVERITY_ERROR)
    warning = last_note_hz()
    f.daemon.publish("C", Box(-100, 100, -100, 100))
    logs("BREACH", mav.MAV_SEVERITY_CRITICAL)
    breach = last_note_hz()
    f.note = f"the tunes end on {warning} and {breach} Hz"
    f.check(0 < warning < breach, f.note)
