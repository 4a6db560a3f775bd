"""Places are complex numbers: metres north + 1j * metres east of home."""

import cmath
import math

from geographiclib.geodesic import Geodesic

HOME_LAT, HOME_LNG, HOME_ALT = 47.4, 8.55, 400.0


def heading(degrees: float) -> complex:
    return cmath.rect(1, math.radians(degrees))


def lat_lng(place: complex) -> tuple[float, float]:
    end = Geodesic.WGS84.Direct(HOME_LAT, HOME_LNG, math.degrees(cmath.phase(place)), abs(place))
    return end["lat2"], end["lon2"]


def place_of(lat: float, lng: float) -> complex:
    line = Geodesic.WGS84.Inverse(HOME_LAT, HOME_LNG, lat, lng)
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
