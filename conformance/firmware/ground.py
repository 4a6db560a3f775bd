"""Places are complex numbers: metres north + 1j * metres east of home."""

import cmath
import math
from dataclasses import dataclass

import shapely
from geographiclib.geodesic import Geodesic


@dataclass
class Home:
    lat: float
    lng: float


HOME, HOME_ALT = Home(47.4, 8.55), 400.0  # a flight may move it, as each has its own process


def heading(degrees: float) -> complex:
    return cmath.rect(1, math.radians(degrees))


def lat_lng(place: complex) -> tuple[float, float]:
    end = Geodesic.WGS84.Direct(HOME.lat, HOME.lng, math.degrees(cmath.phase(place)), abs(place))
    return end["lat2"], end["lon2"]


def place_of(lat: float, lng: float) -> complex:
    line = Geodesic.WGS84.Inverse(HOME.lat, HOME.lng, lat, lng)
    return complex(line["s12"] * heading(line["azi1"]))


class Box:
    """A zone whose sides run north and east."""

    def __init__(self, south: float, north: float, west: float, east: float) -> None:
        self.south, self.north, self.west, self.east = south, north, west, east

    def ring(self) -> list[tuple[float, float]]:
        s, n, w, e = self.south, self.north, self.west * 1j, self.east * 1j
        return [lat_lng(corner) for corner in (s + w, s + e, n + e, n + w)]

    def gap(self, place: complex) -> float:
        """Metres to the edge, negative inside."""
        up = max(self.south - place.real, place.real - self.north)
        across = max(self.west - place.imag, place.imag - self.east)
        return math.hypot(up, across) if min(up, across) > 0 else max(up, across)


class Outline:
    """A zone from a file, as longitude and latitude pairs."""

    def __init__(self, ring: list[list[float]]) -> None:
        places = [place_of(lat, lng) for lng, lat in ring]
        self._area = shapely.Polygon([(place.real, place.imag) for place in places])

    def gap(self, place: complex) -> float:
        point = shapely.Point(place.real, place.imag)
        metres = float(self._area.exterior.distance(point))
        return -metres if self._area.contains(point) else metres
