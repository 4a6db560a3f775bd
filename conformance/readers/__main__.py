"""Prints, as JSON, the runs of points and the note names that a library finds in each file."""

import csv
import json
import sys
import zipfile
from datetime import datetime
from pathlib import Path
from typing import Any

import geojson
import gpxpy
from pykml import parser as kml

# A run is a list of points; a note is its name and its point.
Found = tuple[list[list[dict[str, Any]]], list[dict[str, Any]]]


def point(place: list[Any], time: str | datetime | None) -> dict[str, Any]:
    lng, lat = place[:2]
    altitude = place[2] if len(place) > 2 else ""
    if time and isinstance(time, str):
        time = datetime.fromisoformat(time)
    return {
        "Lat": float(lat),
        "Lng": float(lng),
        "Altitude": None if altitude is None or altitude == "" else float(altitude),
        "UnixMS": round(time.timestamp() * 1000) if isinstance(time, datetime) else None,
    }


def note(name: str, place: list[Any]) -> dict[str, Any]:
    return {"Name": name, "Lat": float(place[1])}


def read_geojson(path: Path) -> Found:
    geojson.geometry.DEFAULT_PRECISION = 7
    collection = geojson.loads(path.read_text(encoding="utf-8"))
    if not collection.is_valid:
        raise ValueError(collection.errors())
    runs, notes = [], []
    for feature in collection.features:
        places, properties = feature.geometry.coordinates, feature.properties
        if properties["role"] == "note":
            notes.append(note(properties["name"], places))
            continue
        times = properties["times"]
        if feature.geometry.type == "Point":
            places = [places]
        if feature.geometry.type != "MultiLineString":
            places, times = [places], [times]
        for line in zip(places, times, strict=True):
            runs.append([point(*pair) for pair in zip(*line, strict=True)])
    return runs, notes


def read_kml(path: Path) -> Found:
    root = kml.fromstring(path.read_bytes())
    kml.Schema("ogckml22.xsd").assertValid(root)
    runs, notes = [], []
    for mark in root.Document.findall("{*}Placemark"):
        places = [place.split(",") for place in mark.findtext(".//{*}coordinates").split()]
        if mark.name.text != "Track":
            notes.append(note(mark.name.text, places[0]))
            continue
        times = mark.findtext(".//{*}value", "").split() or [None] * len(places)
        runs.append([point(*pair) for pair in zip(places, times, strict=True)])
    return runs, notes


def read_kmz(path: Path) -> Found:
    """Take what Mission Planner does: the outer rings of the KML files at the archive's top."""
    runs, notes = [], []
    with zipfile.ZipFile(path) as archive:
        for name in filter(lambda n: "/" not in n and n.endswith(".kml"), archive.namelist()):
            root = kml.fromstring(archive.read(name))
            kml.Schema("ogckml22.xsd").assertValid(root)
            for mark in root.iterfind(".//{*}Placemark"):
                ring = mark.Polygon.outerBoundaryIs.LinearRing.coordinates.text
                places = [place.split(",") for place in ring.split()]
                runs.append([point(place, None) for place in places])
                notes.append(note(f"{mark.name.text} | {mark.description.text}", places[0]))
    return runs, notes


def read_gpx(path: Path) -> Found:
    gpx = gpxpy.parse(path.read_text(encoding="utf-8"))
    runs = [
        [point([p.longitude, p.latitude, p.elevation], p.time) for p in segment.points]
        for track in gpx.tracks
        for segment in track.segments
    ]
    return runs, [note(p.name or "", [p.longitude, p.latitude]) for p in gpx.waypoints]


def read_csv(path: Path) -> Found:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, strict=True))
    run = [point([row["lng"], row["lat"], row["altitude_m"]], row["time"]) for row in rows]
    notes = [note(row["zone"], [row["lng"], row["lat"]]) for row in rows if row["event"]]
    return [run] if run else [], notes


READERS = {
    ".geojson": read_geojson,
    ".kml": read_kml,
    ".kmz": read_kmz,
    ".gpx": read_gpx,
    ".csv": read_csv,
}

if __name__ == "__main__":
    for file in map(Path, sys.argv[1:]):
        runs, notes = READERS[file.suffix](file)
        print(json.dumps({"Runs": runs, "Notes": notes}))
