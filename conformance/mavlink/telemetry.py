"""The messages that an autopilot streams, and their rates."""

from collections.abc import Callable

from pymavlink.dialects.v20 import ardupilotmega as mav

from .fence import Missions
from .link import Link
from .report import report
from .vehicle import Vehicle

GROUND_MSL = 30.0
UPTIME_AT_BOOT_MS = 3000
COPTER_GUIDED = 4
PX4_MISSION = 4 << 16 | 4 << 24

# Rates in Hz before anyone asks. ArduCopter sends nothing but its heartbeat.
ARDUPILOT_RATES = {"HEARTBEAT": 1.0}
PX4_RATES = {
    "HEARTBEAT": 1.0,
    "ATTITUDE": 50.0,
    "GLOBAL_POSITION_INT": 50.0,
    "GPS_RAW_INT": 5.0,
    "SYS_STATUS": 5.0,
    "EXTENDED_SYS_STATE": 5.0,
    "SYSTEM_TIME": 1.0,
    "ESTIMATOR_STATUS": 1.0,
}

Fields = dict[str, object]


class Telemetry:
    def __init__(self, link: Link, vehicle: Vehicle, *, px4: bool, now: float) -> None:
        self.link, self.vehicle, self.px4 = link, vehicle, px4
        self.home = (vehicle.lat, vehicle.lng)
        self.mode = PX4_MISSION if px4 else COPTER_GUIDED
        self.type = mav.MAV_TYPE_QUADROTOR
        self.obeys = True
        self.params: dict[str, float] = {}
        self.defaults = PX4_RATES if px4 else ARDUPILOT_RATES
        self.builders: dict[str, Callable[[], Fields | None]] = {
            "HEARTBEAT": self.heartbeat,
            "GPS_RAW_INT": self.gps,
            "SYSTEM_TIME": self.system_time,
            "ESTIMATOR_STATUS" if px4 else "EKF_STATUS_REPORT": self.estimator,
            "GLOBAL_POSITION_INT": self.position,
            "EXTENDED_SYS_STATE": self.landed_state,
            "HOME_POSITION": self.home_position,
            "SYS_STATUS": lambda: {
                "voltage_battery": 16000,
                "battery_remaining": 80,
                **self.missions.sensor_bits(),
            },
            "ATTITUDE": lambda: {"time_boot_ms": self.uptime_ms, "pitch": -0.1},
        }
        self.missions = Missions(link, px4)
        self.utc_ms = int(now * 1000)
        self.boot()

    def boot(self) -> None:
        self.booted_ms = self.utc_ms - UPTIME_AT_BOOT_MS
        self.rates = dict(self.defaults)
        self.due: dict[str, float] = {}

    @property
    def uptime_ms(self) -> int:
        return self.utc_ms - self.booted_ms

    def set_rate(self, name: str, hz: float) -> None:
        self.rates[name] = hz
        self.send_soon(name)

    def send_soon(self, name: str) -> None:
        self.due.pop(name, None)

    def send_due(self, now: float) -> None:
        self.utc_ms = int(now * 1000)
        for name, builder in self.builders.items():
            hz, due = self.rates.get(name, 0), self.due.get(name, now)
            if hz > 0 and now >= due:
                self.due[name] = max(due + 1 / hz, now)
                if (fields := builder()) is not None:
                    self.link.send(name, **fields)

    def heartbeat(self) -> Fields:
        armed = mav.MAV_MODE_FLAG_SAFETY_ARMED if self.vehicle.armed else 0
        active = self.vehicle.armed if self.px4 else self.vehicle.airborne
        return {
            "type": self.type,
            "autopilot": mav.MAV_AUTOPILOT_PX4 if self.px4 else mav.MAV_AUTOPILOT_ARDUPILOTMEGA,
            "base_mode": mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | armed,
            "custom_mode": self.mode,
            "system_status": mav.MAV_STATE_ACTIVE if active else mav.MAV_STATE_STANDBY,
            "mavlink_version": 3,
        }

    def gps(self) -> Fields:
        lat, lng = self.vehicle.estimate
        return {
            "time_usec": self.uptime_ms * 1000,
            "fix_type": self.vehicle.fix_type,
            "lat": round(lat * 1e7),
            "lon": round(lng * 1e7),
            "satellites_visible": 14 if self.vehicle.has_fix else 0,
            "h_acc": 800,
        }

    def system_time(self) -> Fields | None:
        if self.vehicle.has_fix:
            return {"time_unix_usec": self.utc_ms * 1000, "time_boot_ms": self.uptime_ms}
        return None if self.px4 else {"time_boot_ms": self.uptime_ms}

    def estimator(self) -> Fields:
        absolute = mav.ESTIMATOR_POS_HORIZ_ABS if self.px4 else mav.EKF_POS_HORIZ_ABS
        return {"flags": mav.EKF_ATTITUDE | (absolute if self.vehicle.has_fix else 0)}

    def position(self) -> Fields | None:
        """Without a fix PX4 is silent, and ArduPilot repeats what it last believed."""
        vehicle = self.vehicle
        if self.px4 and not vehicle.has_fix:
            return None
        lat, lng = (round(degrees * 1e7) for degrees in vehicle.estimate)
        report(
            "position", unix_ms=self.utc_ms, lat=lat / 1e7, lng=lng / 1e7, airborne=vehicle.airborne
        )
        return {
            "time_boot_ms": self.uptime_ms,
            "lat": lat,
            "lon": lng,
            "alt": round((GROUND_MSL + vehicle.height) * 1000),
            "relative_alt": round(vehicle.height * 1000),
            "vx": round(vehicle.north_speed * 100),
            "vy": round(vehicle.east_speed * 100),
        }

    def landed_state(self) -> Fields:
        flying = self.vehicle.airborne
        state = mav.MAV_LANDED_STATE_IN_AIR if flying else mav.MAV_LANDED_STATE_ON_GROUND
        return {"landed_state": state}

    def home_position(self) -> Fields | None:
        if not self.vehicle.has_fix:
            return None
        return {"latitude": round(self.home[0] * 1e7), "longitude": round(self.home[1] * 1e7)}
