"""Seeded places, heights and times near a file's limits, each with what the file says of it."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from random import Random
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from .volume import DAY, Volume

DEGREE_M = 111_320
EDGE_M = 0.5  # nearer an edge than this, two drawings of a circle differ
HEIGHT_MARGIN_M, TERRAIN_ERROR_M = 10, 16
WARNING_M = 51  # the default distance, and the error of a degree's length
DEAD_SEA_M, EVEREST_M = -450, 8850


def place_for(volume: Volume, random: Random) -> shapely.Point:
    """Half are within some tens of metres of the outline."""
    if random.random() < 0.5:
        edge = volume.area.boundary.interpolate(random.random(), normalized=True)
        return shapely.Point(*(v + random.gauss(0, 30 / DEGREE_M) for v in (edge.x, edge.y)))
    west, south, east, north = volume.area.bounds
    return shapely.Point(random.uniform(west, east), random.uniform(south, north))


def height_for(volume: Volume, ground_m: float, random: Random) -> float:
    limits = [limit.over_ground(ground_m) for limit in (volume.floor, volume.ceiling) if limit]
    if limits and random.random() < 0.7:
        return abs(random.choice(limits) + random.gauss(0, random.choice([3, 15, 60])))
    return random.uniform(0, random.choice([150, 3000]))


def time_for(volume: Volume, place: shapely.Point, random: Random) -> datetime:
    first, last = datetime(2018, 1, 1, tzinfo=UTC), datetime(2029, 1, 1, tzinfo=UTC)
    if not volume.periods:
        return first + (last - first) * random.random()
    period = random.choice(volume.periods)
    first, last = max(first, period.start - 3 * DAY), min(last, period.end + 3 * DAY)
    when = first + (last - first) * random.random()
    ends = [end for span in period.spans(when, place) for end in span if first <= end <= last]
    if random.random() < 0.7:
        spread_s = random.choice([20, 600, 7200])
        when = random.choice(ends or [when]) + timedelta(seconds=random.gauss(0, spread_s))
    return when


def verdict(
    volumes: list[Volume], place: shapely.Point, height_m: float, ground_m: float, when: datetime
) -> dict[str, Any]:
    """Takes the volumes whose outlines hold the place."""

    def nearly(low_ground_m: float, high_ground_m: float, doubting: bool = True) -> bool:
        return any(
            v.in_force(when, place, loosely=True)
            and v.reaches_down_to(height_m + HEIGHT_MARGIN_M, high_ground_m)
            and v.reaches_up_to(height_m - HEIGHT_MARGIN_M, low_ground_m, doubting)
            for v in volumes
        )

    # A model that is off by its error is widened by that error again.
    modelled = ground_m - 2 * TERRAIN_ERROR_M, ground_m + 2 * TERRAIN_ERROR_M
    below = [
        v for v in volumes if v.in_force(when, place) and v.reaches_down_to(height_m, ground_m)
    ]
    return {
        "forbidden_by": [v.name for v in below if v.reaches_up_to(height_m, ground_m)],
        "over": bool(below),
        "nearly": nearly(*modelled),
        "by_unstated_datum": nearly(*modelled) and not nearly(*modelled, doubting=False),
        "nearly_on_some_ground": nearly(DEAD_SEA_M, EVEREST_M),
    }


def nearness(
    volumes: list[Volume], place: shapely.Point, height_m: float, ground_m: float, when: datetime
) -> dict[str, bool]:
    """Takes the volumes within the warning distance. One that is only overhead does not warn."""
    floors = [v for v in volumes if v.in_force(when, place, loosely=True)]
    return {
        key: any(v.reaches_down_to(height_m + HEIGHT_MARGIN_M, high_ground_m) for v in floors)
        for key, high_ground_m in (
            ("near", ground_m + 2 * TERRAIN_ERROR_M),
            ("near_on_some_ground", EVEREST_M),
        )
    }


def trials(volumes: list[Volume], count: int, ground: tuple[int, int]) -> Iterator[dict[str, Any]]:
    random = Random(14)
    volumes = [volume for volume in volumes if not volume.area.is_empty]
    tree = shapely.STRtree([volume.area for volume in volumes])
    edges = shapely.boundary(tree.geometries)
    shapely.prepare(np.concatenate([tree.geometries, edges]))
    while count:
        aim = random.choice(volumes)
        place = place_for(aim, random)
        if abs(place.x) > 179.9 or abs(place.y) > 85:
            continue
        edge = EDGE_M / DEGREE_M / np.cos(np.radians(place.y))
        near = tree.query(place.buffer(edge, quad_segs=1))
        if shapely.dwithin(edges[near], place, edge).any():
            continue
        inside = near[shapely.contains(tree.geometries[near], place)]
        ground_m = ground[0] + (ground[1] - ground[0]) * random.random() ** 3
        height_m, when = height_for(aim, ground_m, random), time_for(aim, place, random)
        binding = [volumes[i] for i in inside if volumes[i].binds]
        reach = affinity.scale(place.buffer(WARNING_M / DEGREE_M), 1 / np.cos(np.radians(place.y)))
        around = [volumes[i] for i in tree.query(reach, "intersects") if volumes[i].binds]
        count -= 1
        yield {
            "lat": place.y,
            "lng": place.x,
            "height_m": height_m,
            "when": when.isoformat(),
            "ground_m": ground_m,
            "model_m": ground_m + random.uniform(-TERRAIN_ERROR_M, TERRAIN_ERROR_M),
            "in_outline": bool(len(inside)),
            **verdict(binding, place, height_m, ground_m, when),
            **nearness(around, place, height_m, ground_m, when),
        }
