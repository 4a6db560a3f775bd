"""Reads a JSON list of [point, start, end], and prints the metres from each point to its edge.

A point is {"Lat", "Lng"}. An edge is straight in latitude and longitude, and
takes the short way round. One whose ends are equal is a point.
"""

import json
import math
import sys

from geographiclib.geodesic import Geodesic

Point = dict[str, float]

SAMPLES = 12
NARROWINGS = 24
GOLDEN = (math.sqrt(5) - 1) / 2


def to_edge(point: Point, start: Point, end: Point) -> float:
    """Samples the edge, then narrows round the best sample by golden section."""
    north, east = end["Lat"] - start["Lat"], math.remainder(end["Lng"] - start["Lng"], 360)

    def metres(along: float) -> float:
        lat, lng = start["Lat"] + along * north, start["Lng"] + along * east
        line = Geodesic.WGS84.Inverse(point["Lat"], point["Lng"], lat, lng, Geodesic.DISTANCE)
        return float(line["s12"])

    if start == end:
        return metres(0)
    best, sample = min((metres(i / SAMPLES), i) for i in range(SAMPLES + 1))
    low, high = max(sample - 1, 0) / SAMPLES, min(sample + 1, SAMPLES) / SAMPLES
    for _ in range(NARROWINGS):
        left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
        at_left, at_right = metres(left), metres(right)
        low, high = (low, right) if at_left < at_right else (left, high)
        best = min(best, at_left, at_right)
    return best


if __name__ == "__main__":
    json.dump([to_edge(*case) for case in json.load(sys.stdin)], sys.stdout)
