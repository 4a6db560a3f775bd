"""A real national file on board, with the chain off."""

import json
import shutil
from pathlib import Path

from .ardupilot import ArduCopter, ArduPlane
from .faults import FAR, FENCED
from .flight import Flight, flight
from .ground import Home, Outline
from .px4 import PX4Copter

FINLAND = Path(__file__).parents[3] / "shared/data/airspace/fi_airfield_drone_zones.geojson"
# 200 m and 700 m south of the outer zone of Helsinki-Vantaa.
NEAR, FURTHER = Home(60.278022, 24.988286), Home(60.273534, 24.988286)


def set_up(f: Flight, **geofence: object) -> None:
    """As an operator would: init with the file, one edit of the config, and run."""
    f.check(FINLAND.exists(), f"{FINLAND} is missing")
    shutil.copy(FINLAND, "finland.geojson")
    wanted = {"name": "Helsinki-Vantaa", "type": "R2"}
    zone = next(z for z in json.loads(FINLAND.read_text())["features"] if z["properties"] == wanted)
    f.watch(Outline(zone["geometry"]["coordinates"][0]))
    drone = ["--serial", "SITL", "--endpoint", f.wire.endpoint, "--cluster", "localnet"]
    f.daemon.output("init", *drone, "--zones", "finland.geojson")
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in geofence.items())
    config = Path("skyagent.toml")
    config.write_text(config.read_text().replace("[geofence]\n", "[geofence]\n" + lines))
    f.daemon.start()
    f.hears("zones: clear")


@flight("national-file", ArduCopter, PX4Copter, home=NEAR)
def is_held_short_of_an_airport_and_logged(f: Flight) -> None:
    set_up(f, action="hold")
    f.vehicle.take_off()
    f.vehicle.go_to(FAR)
    f.is_held()
    f.check(f.daemon.status()["nearest"]["zone"] == "Helsinki-Vantaa", "another zone is nearest")
    f.vehicle.set_mode("land")
    f.station.until("disarming", lambda: not f.vehicle.armed)
    f.station.wait(3)
    (logged,) = json.loads(f.daemon.output("flights", "list", "--json"))["flights"]
    kept = logged["ended"] and logged["upload"] == "off" and logged["breaches"] == 0
    f.check(kept and logged["distance_m"] > 150, str(logged))
    f.daemon.output("flights", "export", "last", "--out", "flight.record")
    f.note = f"{logged['points']} points kept on board"


@flight("national-file", ArduPlane, home=FURTHER)
def a_plane_circles_short_of_it(f: Flight) -> None:
    set_up(f, action="hold")
    f.vehicle.take_off()
    f.vehicle.go_to(2 * FAR)
    f.is_held()


@flight("national-fence", ArduCopter, home=NEAR, **FENCED)
@flight("national-fence", PX4Copter, home=NEAR, MPC_XY_CRUISE=10.0)
def the_native_fence_holds_its_pieces(f: Flight) -> None:
    set_up(f, upload_fence=True)
    f.await_status("an enforced fence", lambda s: s["fence"]["state"] == "enforced")
    f.note = f"{f.daemon.status()['fence']['zones']} pieces stored"
    f.vehicle.take_off()
    f.vehicle.fly_mission(9000)  # beyond the zone, or PX4 would refuse it
    f.daemon.kill()
    f.station.until("the fence acting", lambda: f.vehicle.mode != "mission")
    f.station.wait(20)
    f.stayed_out()
