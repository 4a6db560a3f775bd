"""A reader for each file that the test knows."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np
import shapefile  # type: ignore[import-untyped]
from aerofiles import openair  # type: ignore[import-untyped]
from geographiclib.geodesic import Geodesic
from pykml import parser
from pymavlink import mavwp

from .area import Ring

NAUTICAL_MILE_M = 1852
UNITS_M = {"M": 1, "FT": 0.3048}
NO_AREA: list[Ring] = [[]]


@dataclass
class Feature:
    name: str
    parts: list[list[Ring]]  # each is an outline and its holes


def arc(
    lat: float, lng: float, radii_m: tuple[float, float], start: float = 0, sweep: float = 360
) -> Ring:
    """Its chords dip by at most 0.1 m."""
    steps = int(np.radians(abs(sweep)) * np.sqrt(max(radii_m) / 0.8)) + 2
    ends = (
        Geodesic.WGS84.Direct(lat, lng, start + sweep * share, np.interp(share, (0, 1), radii_m))
        for share in np.linspace(0, 1, steps)
    )
    return [[end["lon2"], end["lat2"]] for end in ends]


def circle(lat: float, lng: float, radius_m: float) -> Ring:
    return arc(lat, lng, (radius_m, radius_m))[:-1]


def load(path: Path) -> Any:
    return json.loads(path.read_bytes())


def parts_of(geometry: Any, unit_m: float = 1) -> list[list[Ring]]:
    match geometry:
        case {"type": "Polygon", "coordinates": rings}:
            return [rings]
        case {"type": "MultiPolygon", "coordinates": polygons}:
            return list(polygons)
        case {"type": "GeometryCollection", "geometries": members}:
            return [part for member in members for part in parts_of(member)]
        case {"type": "Circle", "center": [lng, lat], "radius": radius}:
            return [[circle(lat, lng, radius * unit_m)]]
        case {"type": "Point", "coordinates": [lng, lat], "extent": {"radius": radius}}:
            return [[circle(lat, lng, radius)]]
    raise NotImplementedError(geometry["type"])


def geojson(path: Path, name_key: str = "name") -> Iterator[Feature]:
    for feature in load(path)["features"]:
        yield Feature(feature["properties"].get(name_key, ""), parts_of(feature["geometry"]))


def ed318(path: Path) -> Iterator[Feature]:
    for feature in load(path)["features"]:
        yield Feature(feature["properties"]["name"][0]["text"], parts_of(feature["geometry"]))


def ed269(path: Path) -> Iterator[Feature]:
    for zone in load(path)["features"]:
        volumes = [
            parts_of(volume["horizontalProjection"], UNITS_M[volume["uomDimensions"]])
            for volume in zone["geometry"]
        ]
        yield Feature(zone["name"], [part for parts in volumes for part in parts])


def esri(path: Path) -> Iterator[Feature]:
    for feature in load(path)["features"]:
        polygons: Any = shapefile.organize_polygon_rings(feature["geometry"]["rings"])
        yield Feature(feature["attributes"]["NAME"], polygons)


def zipped_shapefile(path: Path) -> Iterator[Feature]:
    with shapefile.Reader(path) as shapes:
        for shape in shapes.iterShapes():
            assert shape
            yield Feature("", parts_of(shape.__geo_interface__))


def kml_part(shape: Any) -> list[Ring]:
    rings = [
        [[float(number) for number in place.split(",")[:2]] for place in element.text.split()]
        for element in shape.iter("{*}coordinates")
    ]
    return rings if shape.tag.endswith("Polygon") or rings[0][0] == rings[0][-1] else NO_AREA


def kml(path: Path) -> Iterator[Feature]:
    data = ZipFile(path).read("doc.kml") if path.suffix == ".kmz" else path.read_bytes()
    for placemark in parser.fromstring(data).iter("{*}Placemark"):
        shapes = placemark.iter("{*}Polygon", "{*}LineString", "{*}Point")
        yield Feature(placemark.findtext("{*}name"), [kml_part(shape) for shape in shapes])


def openair_stretch(element: dict[str, Any]) -> Ring:
    match element:
        case {"type": "point", "location": [lat, lng]}:
            return [[lng, lat]]
        case {"type": "circle", "center": [lat, lng], "radius": radius}:
            return circle(lat, lng, radius * NAUTICAL_MILE_M)
        case {"type": "arc", "center": [lat, lng], "radius": radius, "start": start, "end": end}:
            radii_m = (radius * NAUTICAL_MILE_M,) * 2
        case {"type": "arc", "center": [lat, lng], "start": first, "end": last}:
            out, back = (Geodesic.WGS84.Inverse(lat, lng, *place) for place in (first, last))
            radii_m, start, end = (out["s12"], back["s12"]), out["azi1"], back["azi1"]
        case _:
            raise NotImplementedError(element["type"])
    return arc(lat, lng, radii_m, start, (end - start) % (360 if element["clockwise"] else -360))


def open_air(path: Path) -> Iterator[Feature]:
    for record, error in openair.Reader(path.read_text(encoding="utf-8-sig").splitlines()):
        if error:
            raise error
        ring = [place for element in record["elements"] for place in openair_stretch(element)]
        yield Feature(record["name"], [[ring]])


def plan(path: Path) -> Iterator[Feature]:
    fence = load(path)["geoFence"]
    for item in fence["polygons"] + fence["circles"]:
        if item["inclusion"]:
            yield Feature("", [NO_AREA])
        elif "polygon" in item:
            yield Feature("", [[[[lng, lat] for lat, lng in item["polygon"]]]])
        else:
            lat, lng = item["circle"]["center"]
            yield Feature("", [[circle(lat, lng, item["circle"]["radius"])]])


def waypoints(path: Path) -> Iterator[Feature]:
    loader = mavwp.MAVWPLoader()
    loader.load(str(path))
    items = list(loader.wpoints)
    while items:
        item = items[0]
        command = mavwp.mavutil.mavlink.enums["MAV_CMD"][item.command].name
        del items[: int(item.param1) if "FENCE_POLYGON" in command else 1]
        if command.endswith("CIRCLE_EXCLUSION"):
            yield Feature("", [[circle(item.x, item.y, item.param1)]])
        elif command.endswith("INCLUSION"):
            yield Feature("", [NO_AREA])
        elif "FENCE" in command:
            raise NotImplementedError(command)


READERS: dict[str, Callable[[Path], Iterator[Feature]]] = {
    "california_counties.esri.json": esri,
    "ch_2016.openair.txt": open_air,
    "ed269_ch_sample.json": ed269,
    "ed269_fi_sample.json": ed269,
    "ed269_interuss_test.json": ed269,
    "ed318_example_circle.json": ed318,
    "ed318_example_collection.json": ed318,
    "ed318_example_two_layers.json": ed318,
    "fi_airfield_drone_zones.geojson": geojson,
    "mavproxy_fence_wpl110.txt": waypoints,
    "missionplanner_mission.waypoints": waypoints,
    "nl_drone_no_fly.kmz": kml,
    "openair-arc-directions.txt": open_air,
    "openair-sector-of-two-arcs.txt": open_air,
    "projected_shapefile.zip": zipped_shapefile,
    "px4_geofence_avoid.plan": plan,
    "qgc_empty_fence.plan": plan,
    "qgc_polygon.kml": kml,
    "ring-overlaps-itself.geojson": geojson,
    "sf_blockgroups_shapefile.zip": zipped_shapefile,
    "true-hole.geojson": geojson,
    "us_faa_nasr_airspace.geojson": geojson,
    "us_faa_uasfm_sample.geojson": geojson,
    "vatsim_fir_boundaries.geojson": partial(geojson, name_key="id"),
}
