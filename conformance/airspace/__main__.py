"""Prints, as JSON, the polygons of a file with points in and out of each, or why it has none."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from .area import Ring, area_of
from .readers import READERS, Feature

METRE = 1e-5  # in degrees, roughly
SCATTERED = 30


def samples(rings: list[Ring], area: BaseGeometry, random: np.random.Generator) -> dict[str, Any]:
    """A point some metres from every edge, and more from all over the place."""
    points = []
    for ring in map(np.array, rings):
        on_edges = ring + (np.roll(ring, -1, axis=0) - ring) * random.random((len(ring), 1))
        points.append(on_edges + random.normal(0, 8 * METRE, ring.shape))
        low, high = ring.min(axis=0), ring.max(axis=0)
        points.append(low + (high - low) * random.uniform(-0.2, 1.2, (SCATTERED, 2)))
    places = np.concatenate(points).round(7)
    edges = shapely.MultiLineString([ring + ring[:1] for ring in rings])
    shapely.prepare([edges, area])
    on_earth = (abs(places) < (180, 90)).all(axis=1)
    places = places[on_earth & ~shapely.dwithin(edges, shapely.points(places), METRE)]
    inside = shapely.contains_xy(area, places)
    return {"inside": places[inside].tolist(), "outside": places[~inside].tolist()}


def describe(features: Iterable[Feature]) -> dict[str, Any]:
    random = np.random.default_rng(1)
    polygons, unread = [], []
    for number, feature in enumerate(features):
        name = " ".join(feature.name.split())
        for rings in feature.parts:
            area = area_of(rings)
            if area.is_empty:
                unread.append(name)
            elif max(map(abs, area.bounds)) > 360:
                return {"refusal": "not WGS84 degrees"}
            else:
                polygons.append({"feature": number, "name": name, **samples(rings, area, random)})
    return {"polygons": polygons, "unread": unread} if polygons else {"refusal": "no zones"}


if __name__ == "__main__":
    file = Path(sys.argv[1])
    if file.name not in READERS:
        sys.exit(f"{file.name} has no independent reader: add it to airspace/readers.py")
    print(json.dumps(describe(READERS[file.name](file))))
