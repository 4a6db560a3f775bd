"""What a ring in a file covers."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

Ring = list[list[float]]  # longitude, then latitude


def winding(ring: Ring, point: shapely.Point) -> int:
    vertices = np.array(ring) - (point.x, point.y)
    seen = vertices[:, 0] + 1j * vertices[:, 1]
    return round(float(np.angle(np.roll(seen, -1) * seen.conj()).sum()) / (2 * np.pi))


def filled(ring: Ring) -> BaseGeometry:
    """All that the ring winds round, however often."""
    if len(ring) < 3:
        return shapely.Polygon()
    polygon = shapely.Polygon(ring)
    if polygon.is_valid:
        return polygon
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([polygon.exterior])]))
    return shapely.union_all([face for face in faces if winding(ring, face.point_on_surface())])


def area_of(rings: list[Ring]) -> BaseGeometry:
    shell, *holes = map(filled, rings)
    return shell.difference(shapely.union_all(holes)) if holes else shell
