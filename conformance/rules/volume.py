"""What a zone's limits and times mean."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from typing import Literal

import shapely
from astral import Observer, sun
from shapely.geometry.base import BaseGeometry

DAY = timedelta(days=1)
EVENTS: dict[str, Callable[[Observer, date], datetime]] = {
    "SR": sun.sunrise,
    "SS": sun.sunset,
    "BMCT": sun.dawn,
    "EECT": sun.dusk,
}
WEEKDAYS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]


@dataclass(frozen=True)
class Limit:
    metres: float
    above: Literal["ground", "sea"]
    stated: bool = True  # or else the datum is only the customary one

    def over_ground(self, ground_m: float) -> float:
        return self.metres - ground_m if self.above == "sea" else self.metres


@dataclass(frozen=True)
class Hours:
    days: list[str]
    start: time | str  # or an event
    end: time | str
    zoned: bool = True  # or else its days may be those of any time zone

    @property
    def slack(self) -> timedelta:
        if isinstance(self.start, str) or isinstance(self.end, str):
            return timedelta(minutes=10)
        return timedelta(minutes=1) if self.zoned else timedelta(hours=14)

    def on(self, day: date, place: shapely.Point) -> tuple[datetime, datetime]:
        def moment(of: time | str, day: date) -> datetime:
            if isinstance(of, time):
                return datetime.combine(day, of)
            return EVENTS[of](Observer(place.y, place.x), day)

        start, end = moment(self.start, day), moment(self.end, day)
        return start, end if end > start else moment(self.end, day + DAY)


@dataclass(frozen=True)
class Period:
    start: datetime = datetime(1971, 1, 1, tzinfo=UTC)
    end: datetime = datetime(2200, 1, 1, tzinfo=UTC)
    schedule: list[Hours] = field(default_factory=list)

    def spans(self, about: datetime, place: shapely.Point) -> Iterator[tuple[datetime, datetime]]:
        """When it holds, on the days round a time."""
        if not self.schedule:
            yield self.start, self.end
        for hours in self.schedule:
            for day in (about.date() + n * DAY for n in range(-2, 3)):
                if {"ANY", WEEKDAYS[day.weekday()]} & set(hours.days):
                    start, end = hours.on(day, place)
                    if start <= self.end and end >= self.start:
                        yield max(start, self.start), min(end, self.end)


@dataclass(frozen=True)
class Volume:
    name: str
    area: BaseGeometry
    floor: Limit | None = None
    ceiling: Limit | None = None
    periods: list[Period] = field(default_factory=list)  # none is always
    binds: bool = True

    def in_force(self, when: datetime, place: shapely.Point, loosely: bool = False) -> bool:
        for period in self.periods:
            slack = max((h.slack for h in period.schedule), default=timedelta(minutes=1)) * loosely
            if any(a - slack <= when <= b + slack for a, b in period.spans(when, place)):
                return True
        return not self.periods

    def reaches_down_to(self, height_m: float, ground_m: float) -> bool:
        return self.floor is None or height_m >= self.floor.over_ground(ground_m)

    def reaches_up_to(self, height_m: float, ground_m: float, loosely: bool = False) -> bool:
        if self.ceiling and loosely and not self.ceiling.stated:
            ground_m = min(ground_m, 0)
        return self.ceiling is None or height_m <= self.ceiling.over_ground(ground_m)
