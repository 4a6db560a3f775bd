"""What a test can make happen. The line ["velocity", 20, 0] calls velocity(20, 0)."""

from .telemetry import Telemetry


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
