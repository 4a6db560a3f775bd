"""Prints, as JSON, the paths that a library finds in a file, in 1e-7 degrees."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path

import gpxpy
from pymavlink import DFReader
from pyulog import ULog  # type: ignore[import-untyped]

Paths = list[list[dict[str, int]]]


def point(lat: float, lng: float, microseconds: int = 0) -> dict[str, int]:
    boot_ms = microseconds // 1000 % 2**32
    return {"Lat": round(lat * 1e7), "Lng": round(lng * 1e7), "BootMs": boot_ms}


def read_dataflash(path: Path) -> Paths:
    log = DFReader.DFReader_binary(str(path))
    found: dict[str, list[dict[str, int]]] = {"POS": [], "GPS": []}
    while record := log.recv_match(type=list(found)):
        found[record.get_type()].append(point(record.Lat, record.Lng, record.TimeUS))
    return [found["POS"] or found["GPS"]]


def read_ulog(path: Path) -> Paths:
    topics = {t.name: t.data for t in ULog(str(path)).data_list if t.multi_id == 0}
    data = topics.get("vehicle_global_position") or topics["vehicle_gps_position"]
    if "lat" in data:
        scale = 1e7 if data["lat"].dtype.kind == "i" else 1
        lats, lngs = data["lat"] / scale, data["lon"] / scale
    else:
        lats, lngs = data["latitude_deg"], data["longitude_deg"]
    return [[point(*row) for row in zip(lats, lngs, data["timestamp"].tolist(), strict=True)]]


def read_gpx(path: Path) -> Paths:
    gpx = gpxpy.parse(path.read_text(encoding="utf-8"))
    routes = [[point(p.latitude, p.longitude) for p in route.points] for route in gpx.routes]
    tracks = [
        [point(p.latitude, p.longitude) for p in segment.points]
        for track in gpx.tracks
        for segment in track.segments
    ]
    return routes + tracks or [[point(p.latitude, p.longitude) for p in gpx.waypoints]]


READERS = {".bin": read_dataflash, ".ulg": read_ulog, ".gpx": read_gpx}

if __name__ == "__main__":
    file = Path(sys.argv[1])
    with redirect_stdout(sys.stderr):  # the libraries print their warnings
        paths = READERS[file.suffix.lower()](file)
    print(json.dumps(paths))
