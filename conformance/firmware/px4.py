"""PX4's SITL binary, with its built-in physics, SIH."""

import math
import os
import subprocess
from pathlib import Path
from typing import ClassVar

from pymavlink.dialects.v20 import ardupilotmega as mav

from .ground import HOME, HOME_ALT
from .station import STATION_PORT, Item
from .vehicle import Params, Vehicle
from .wire import AUTOPILOT_PORT

# Found on PATH before PX4's own, which floods five ports.
PORTS = f"""mavlink start -x -u 18570 -o {STATION_PORT} -r 400000 -f -m custom
mavlink stream -u 18570 -s HIL_STATE_QUATERNION -r 10
mavlink stream -u 18570 -s GLOBAL_POSITION_INT -r 5
mavlink stream -u 18570 -s EXTENDED_SYS_STATE -r 2
mavlink start -x -u 14580 -o {AUTOPILOT_PORT} -r {{bytes_per_s}} -f -m onboard
"""


def auto(sub: int) -> int:
    return 4 << 16 | sub << 24


class PX4(Vehicle):
    binary, stack, truth = "px4", "PX4", "HIL_STATE_QUATERNION"
    airframe: ClassVar[int]
    modes: ClassVar = {
        **{"altitude": 2 << 16, "sticks": 3 << 16, "offboard": 6 << 16, "take-off": auto(2)},
        **{"hold": auto(3), "mission": auto(4), "return": auto(5), "land": auto(6)},
    }

    def launch(self, path: str, params: Params, instance: int) -> None:
        values: Params = {"SDLOG_MODE": -1, "MIS_TAKEOFF_ALT": self.height_m, "MAV_1_RATE": 46080}
        values |= self.params | params
        Path("px4-rc.mavlink").write_text(PORTS.format(bytes_per_s=values.pop("MAV_1_RATE")))
        env = os.environ | {f"PX4_PARAM_{name}": str(value) for name, value in values.items()}
        env |= {"PX4_SYS_AUTOSTART": str(self.airframe), "PATH": f"{Path.cwd()}:{env['PATH']}"}
        env |= {"PX4_HOME_LAT": f"{HOME.lat}", "PX4_HOME_LON": f"{HOME.lng}"}
        env |= {"PX4_HOME_ALT": f"{HOME_ALT}"}
        etc = Path(path).parent.parent / "etc"
        with Path("firmware.log").open("w") as log:
            command = [path, "-d", "-i", str(instance), "-w", str(Path.cwd()), str(etc)]
            subprocess.Popen(command, env=env, stdout=log, stderr=log)
        wanted = {"HEARTBEAT", "GLOBAL_POSITION_INT"}
        self.station.until("a position", lambda: wanted <= self.station.last.keys(), 240)
        self.set_params(MIS_TKO_LAND_REQ=0)  # a mission need not land

    def set_params(self, **params: float) -> None:
        for name, value in params.items():
            self.station.set_param(name, value, bytewise=True)

    def take_off(self) -> None:
        self.throttle = 0
        self.station.wait(1)  # or the stick's moving would end the take-off
        self.set_mode("take-off")
        self.arm()
        self.await_height()
        self.station.until("the end of the take-off", lambda: self.mode == "hold")

    def store_mission(self, *items: Item) -> None:
        self.station.upload(items)

    def waypoints(self, *places: complex) -> list[Item]:
        any_yaw = (0, 0, 0, math.nan)
        return [(*item[:3], any_yaw) for item in super().waypoints(*places)]

    def lose_handset(self) -> None:
        self.has_handset = False

    def _blow(self, source: complex) -> None:
        self.set_params(SIH_WIND_N=source.real, SIH_WIND_E=source.imag)

    def _ask_mode(self, number: int) -> None:
        self.station.command(mav.MAV_CMD_DO_SET_MODE, 1, number >> 16 & 255, number >> 24)

    def _send_sticks(self) -> None:
        axes = (self.stick.real, self.stick.imag, (self.throttle + 1) / 2, self.yaw)
        self.station.mav.manual_control_send(
            self.station.system, *(round(1e3 * a) for a in axes), 0
        )


class PX4Copter(PX4):
    airframe = 10040
    # The stock frame has too much drag to pass 10 m/s.
    params: ClassVar = {"SIH_KDV": 0.3}


class PX4Plane(PX4):
    airframe, height_m, circles = 10041, 40, True
    params: ClassVar = {"SIH_KDV": 0.08}  # or it cannot reach its cruising speed


class PX4VTOL(PX4):
    airframe, height_m, circles = 10043, 30, True

    def fly_forward(self) -> None:
        forward = mav.MAV_VTOL_STATE_FW
        self.station.command(mav.MAV_CMD_DO_VTOL_TRANSITION, forward)
        last = self.station.last
        self.station.until(
            "the transition", lambda: last["EXTENDED_SYS_STATE"].vtol_state == forward
        )
