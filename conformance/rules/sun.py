"""Prints, as JSON, astral's height of the sun at seeded places and times, most near its events."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from random import Random
from typing import Any

from astral import Observer, sun

from .volume import EVENTS


def sightings(count: int) -> Iterator[dict[str, Any]]:
    random = Random(14)
    for _ in range(count):
        place = Observer(random.uniform(-89, 89), random.uniform(-180, 180))
        when = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=random.uniform(0, 30 * 365))
        try:
            event = random.choice(list(EVENTS.values()))(place, when.date())
            when = event + timedelta(minutes=random.gauss(0, random.choice([2, 15, 200])))
        except ValueError:
            pass  # the day has no such event
        when = when.replace(microsecond=0)
        day = [when + timedelta(hours=hour) for hour in range(-12, 12)]
        heights = [sun.elevation(place, moment, with_refraction=False) for moment in day]
        yield {
            "lat": place.latitude,
            "lng": place.longitude,
            "when": when.isoformat(),
            "degrees": heights[12],
            "lowest": min(heights),
            "highest": max(heights),
        }


if __name__ == "__main__":
    print(json.dumps(list(sightings(5000))))
