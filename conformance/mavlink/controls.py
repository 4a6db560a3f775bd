"""What a test can make happen. The line ["velocity", 20, 0] calls velocity(20, 0)."""

from .fence import FENCE, PLAN, Item
from .telemetry import Telemetry
from .weather import Weather


class Controls:
    def __init__(self, telemetry: Telemetry) -> None:
        self.telemetry, self.link, self.vehicle = telemetry, telemetry.link, telemetry.vehicle

    def take_off(self, height: float) -> None:
        self.vehicle.armed, self.vehicle.wanted_height = True, height
        self.telemetry.send_soon("HEARTBEAT")

    def velocity(self, north: float, east: float) -> None:
        self.vehicle.wanted_velocity = (north, east)

    def land(self) -> None:
        self.vehicle.wanted_velocity, self.vehicle.wanted_height = (0, 0), 0

    def disarm(self) -> None:
        self.vehicle.armed = False
        self.telemetry.send_soon("HEARTBEAT")

    def fix(self, fix_type: int) -> None:
        self.vehicle.fix_type = fix_type
        self.telemetry.send_soon("GPS_RAW_INT")

    def estimate(self, lat: float, lng: float) -> None:
        """Move the reported position. It stays there only while there is no fix."""
        self.vehicle.estimate = (lat, lng)

    def rate(self, name: str, hz: float) -> None:
        self.telemetry.set_rate(name, hz)

    def airframe(self, mav_type: int, mode: int) -> None:
        self.telemetry.type, self.telemetry.mode = mav_type, mode

    def obey(self, on: bool) -> None:
        """When off, a mode command is acknowledged and changes nothing."""
        self.telemetry.obeys = on

    def param(self, name: str, value: float) -> None:
        self.telemetry.params[name] = value

    def impair(self, seed: int, loss: float, delay: float, twice: float) -> None:
        """Lose and duplicate these shares of frames, and delay them by seconds, each way."""
        self.link.inbound = Weather(seed, loss, delay, twice)
        self.link.outbound = Weather(seed + 1, loss, delay, twice)

    def reboot(self) -> None:
        self.vehicle.armed, self.vehicle.estimate = False, (0, 0)
        self.telemetry.boot()
        self.link.boot()

    def unplug(self) -> None:
        self.link.port.unplug()

    def plug(self) -> None:
        self.link.port.plug()

    def sign(self, key: str) -> None:
        """Sign with this key, in hex, and demand it. An empty key turns signing off."""
        self.link.set_key(bytes.fromhex(key) or None)

    def replay(self, on: bool) -> None:
        """Send recorded frames in place of new ones."""
        self.link.replaying = on

    def send_as(self, system: int, component: int, name: str, fields: dict[str, object]) -> None:
        """Send one message, as a router would for another device."""
        self.link.send_as(system, component, name, **fields)

    def store_missions(self, plan: list[Item], fence: list[Item]) -> None:
        self.telemetry.missions.stored |= {PLAN: plan, FENCE: fence}

    def show_missions(self) -> None:
        self.telemetry.missions.show()

    def enable_fence(self) -> None:
        self.telemetry.missions.enabled = True
