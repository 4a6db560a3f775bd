"""The volumes of each file, by what its format or publisher says that the fields mean."""

import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, time
from pathlib import Path
from typing import Any

import shapely
from airspace import readers as outlines
from airspace.area import Ring, area_of
from shapely.geometry.base import BaseGeometry

from .volume import Hours, Limit, Period, Volume

FOOT_M = 0.3048
Reader = Callable[[Path], Iterator[Volume]]


def area(parts: list[list[Ring]]) -> BaseGeometry:
    areas = [area_of(rings) for rings in parts]
    return areas[0] if len(areas) == 1 else shapely.union_all(areas)


def limit(value: float | None, unit: str, reference: str) -> Limit | None:
    """Zero is the surface as a floor and a blank as a ceiling, and 99999 is no ceiling."""
    if not value or value == 99999:
        return None
    metres = value * {"M": 1, "FT": FOOT_M}[unit.upper()]
    if reference in ("AGL", "SFC"):
        return Limit(metres, "ground")
    assert reference in ("AMSL", "MSL"), reference
    return Limit(metres, "sea")


def period(entry: dict[str, Any]) -> Period:
    def end_of(daily: dict[str, Any], side: str) -> time | str:
        event: str | None = daily.get(side + "Event")
        return event or time.fromisoformat(daily.get(side + "Time", "00:00Z"))

    dates: dict[str, Any] = {
        side: datetime.fromisoformat(entry[side + "DateTime"]).astimezone(UTC)
        for side in ("start", "end")
        if entry.get(side + "DateTime")
    }
    try:
        hours = [
            Hours(daily["day"], end_of(daily, "start"), end_of(daily, "end"), "startTime" in daily)
            for daily in entry.get("schedule") or entry.get("dailyPeriod") or []
        ]
    except ValueError:  # hours that cannot be read open nothing between the dates
        hours = []
    return Period(**dates, schedule=hours)


def periods(entries: list[dict[str, Any]]) -> list[Period]:
    return [period(entry) for entry in entries]


def ed269(path: Path) -> Iterator[Volume]:
    for zone in outlines.load(path)["features"]:
        for part in zone["geometry"]:
            unit = part["uomDimensions"]
            floor, ceiling = (
                limit(part.get(side + "Limit"), unit, part.get(side + "VerticalReference"))
                for side in ("lower", "upper")
            )
            shape = area(outlines.parts_of(part["horizontalProjection"], outlines.UNITS_M[unit]))
            binds = zone["restriction"] != "NO_RESTRICTION"
            yield Volume(zone["name"], shape, floor, ceiling, periods(zone["applicability"]), binds)


def ed318(path: Path) -> Iterator[Volume]:
    for feature in outlines.load(path)["features"]:
        zone, geometry = feature["properties"], feature["geometry"]
        for part in geometry.get("geometries", [geometry]):
            layer = part["layer"]
            floor, ceiling = (
                limit(layer.get(side), layer.get("uom", "m"), layer.get(side + "Reference"))
                for side in ("lower", "upper")
            )
            times = periods(zone.get("limitedApplicability", []))
            shape, binds = area(outlines.parts_of(part)), zone["type"] != "NO_RESTRICTION"
            yield Volume(zone["name"][0]["text"], shape, floor, ceiling, times, binds)


def nasr(path: Path, left_out: str = "") -> Iterator[Volume]:
    """Its schedules are prose, or wait for a NOTAM, so its areas always hold."""
    for feature in outlines.load(path)["features"]:
        zone = feature["properties"]
        if zone["type"] != left_out:
            floor, ceiling = (
                limit(zone[side]["valueFt"], "FT", zone[side]["reference"])
                for side in ("floor", "ceiling")
            )
            yield Volume(zone["name"], area(outlines.parts_of(feature["geometry"])), floor, ceiling)


def open_air(path: Path) -> Iterator[Volume]:
    """Feet with no datum are above the sea."""

    def limit_of(text: str) -> Limit | None:
        match text.split():
            case ["GND"]:
                return None
            case [feet, "ft"]:
                return Limit(float(feet) * FOOT_M, "sea", stated=False)
            case [feet, "ft", reference]:
                return limit(float(feet), "FT", reference)
        raise NotImplementedError(text)

    text = path.read_text(encoding="utf-8-sig")
    floors, ceilings = (re.findall(f"^{key} (.*)", text, re.MULTILINE) for key in ("AL", "AH"))
    for feature, floor, ceiling in zip(outlines.open_air(path), floors, ceilings, strict=True):
        yield Volume(feature.name, area(feature.parts), limit_of(floor), limit_of(ceiling))


def always(path: Path) -> Iterator[Volume]:
    """For files whose rules are prose, or, as a facility map's CEILING, are no zone's top."""
    for feature in outlines.READERS[path.name](path):
        yield Volume(feature.name, area(feature.parts))
