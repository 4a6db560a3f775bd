"""Reads zones as JSON lines, and prints what shapely finds wrong with their pieces.

A zone is {"name", "outline": [[ring, ...], ...], "pieces": [ring, ...]}, and a
ring is [longitude, latitude] pairs that do not jump at the antimeridian.
"""

import json
import math
import sys

import numpy as np
import shapely
from airspace.area import Ring, area_of
from numpy.typing import NDArray
from shapely import affinity
from shapely.geometry.base import BaseGeometry

ROUNDING_DEGREES = 1e-8  # a millimetre
MOST_SAMPLES = 400


def metres_per_degree(lat: float) -> tuple[float, float]:
    """East and north, on WGS84."""
    radius, e2 = 6378137.0, 6.69437999014e-3
    w = 1 - e2 * math.sin(math.radians(lat)) ** 2
    east = radius * math.cos(math.radians(lat)) / math.sqrt(w)
    return math.radians(max(east, 1e-3)), math.radians(radius * (1 - e2) / w**1.5)


def outline_of(polygons: list[list[Ring]]) -> BaseGeometry:
    return wrapped(shapely.union_all([area_of(rings) for rings in polygons]))


def edges_of(polygons: list[list[Ring]]) -> BaseGeometry:
    """A zone's boundary is inside it, even a spike of no width."""
    return wrapped(
        shapely.MultiLineString([ring + ring[:1] for rings in polygons for ring in rings])
    )


def wrapped(whole: BaseGeometry) -> BaseGeometry:
    west, _, east, _ = whole.bounds
    if west >= -180 and east <= 180:
        return whole
    turns = shapely.union_all([affinity.translate(whole, turn) for turn in (-360, 0, 360)])
    return turns.intersection(shapely.box(-180, -90, 180, 90))


def in_metres(shape: BaseGeometry, lat: float) -> BaseGeometry:
    east, north = metres_per_degree(lat)
    return affinity.scale(shape, east, north, origin=(0, 0))


def samples(cover: BaseGeometry) -> NDArray[np.float64]:
    """Every vertex of the cover's edge, and points between them."""
    edge = cover.boundary
    return shapely.get_coordinates(shapely.segmentize(edge, edge.length / MOST_SAMPLES))


def furthest_reach(outline: BaseGeometry, cover: BaseGeometry, tolerance: float) -> float:
    """Measures at the middle latitude's scale, and again at its own where that looks too far."""
    points = samples(cover)
    middle = float(points[:, 1].mean())
    scale = np.array(metres_per_degree(middle))
    flat = in_metres(outline, middle)
    shapely.prepare(flat)
    lines = shapely.shortest_line(flat, shapely.points(points * scale))
    nearest = shapely.get_coordinates(lines)[::2] / scale
    local = np.array([metres_per_degree(lat) for lat in points[:, 1]])
    reach = np.hypot(*((nearest - points) * local).T)
    for i in np.flatnonzero(reach > tolerance):
        reach[i] = in_metres(outline, points[i, 1]).distance(shapely.Point(points[i] * local[i]))
    return float(reach.max())


def fills_a_hole(outline: BaseGeometry, cover: BaseGeometry, tolerance: float) -> bool:
    """The edge of the cover says nothing of a hole or a bay that it closes over."""
    _, south, _, north = cover.bounds
    lat = max(abs(south), abs(north))  # where a degree is shortest, so that this never errs upwards
    excess = in_metres(cover, lat).difference(in_metres(outline, lat))
    return not excess.buffer(-1.01 * tolerance, quad_segs=4).is_empty


def faults(
    polygons: list[list[Ring]], rings: list[Ring], tolerance: float
) -> tuple[list[str], float]:
    outline = outline_of(polygons)
    pieces = [shapely.Polygon(ring) for ring in rings]
    if any(len(ring) > 10 for ring in rings) or not all(piece.is_valid for piece in pieces):
        return ["a piece is invalid or has over 10 vertices"], 0
    cover = shapely.union_all(pieces)
    found = []
    if (
        not cover.covers(outline)
        and not outline.difference(cover).buffer(-ROUNDING_DEGREES).is_empty
    ):
        found.append("part of it is not covered")
    reach = furthest_reach(
        shapely.GeometryCollection([outline, edges_of(polygons)]), cover, tolerance
    )
    if reach > tolerance:
        found.append(f"its pieces reach {reach:.1f} m beyond it")
    if fills_a_hole(outline, cover, tolerance):
        found.append("its pieces fill a hole")
    return found, reach


def main() -> None:
    tolerance = float(sys.argv[1])
    found: list[str] = []
    zones, furthest = 0, 0.0
    for line in sys.stdin:
        zone = json.loads(line)
        problems, reach = faults(zone["outline"], zone["pieces"], tolerance)
        found += [f"{zone['name']}: {problem}" for problem in problems]
        zones, furthest = zones + 1, max(furthest, reach)
    json.dump({"zones": zones, "faults": found, "furthest_m": furthest}, sys.stdout)


if __name__ == "__main__":
    main()
