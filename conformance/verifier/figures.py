"""What a flight says: the section "Figures" of the format."""

import math
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from itertools import pairwise
from typing import Any

from .segment import Date, Entry, Event, Gap, Point, Segment, ZoneSet

LIMIT = 10**12
LAST_UNIX_MS = 253402300799999
SILENCE_MS = DATE_STEP_MS = 2000
MEAN_RADIUS, EQUATOR_RADIUS, ECCENTRICITY_SQUARED = 6371008.8, 6378137.0, 6.69437999014e-3
EMPTY_DIGESTS = (bytes(32), sha256(b"").digest())
HARMLESS_DOUBTS = ("date_step", "moved", "undated")
ENDINGS = {b"clear": "left", b"warning": "left", b"unknown": "unknown"}

Json = dict[str, Any]


def clamp(value: int) -> int:
    return max(-LIMIT, min(value, LIMIT))


def text(raw: bytes) -> str:
    return re.sub("\ufffd+", "\ufffd", raw.decode(errors="replace"))


def usable(date: Date) -> bool:
    return date.source != 0 and 0 <= date.unix_ms <= LAST_UNIX_MS


@dataclass
class Fix:
    """A point on earth."""

    at: int
    lat: float
    lng: float
    height: float
    altitude: float

    def place(self) -> Json:
        return {"lat": self.lat, "lng": self.lng}

    def cartesian(self) -> tuple[float, float, float]:
        lat, lng = math.radians(self.lat), math.radians(self.lng)
        normal = EQUATOR_RADIUS / math.sqrt(1 - ECCENTRICITY_SQUARED * math.sin(lat) ** 2)
        across = normal * math.cos(lat)
        up = normal * (1 - ECCENTRICITY_SQUARED) * math.sin(lat)
        return across * math.cos(lng), across * math.sin(lng), up


def step(a: Fix, b: Fix) -> float:
    chord = math.dist(a.cartesian(), b.cartesian())
    return 2 * MEAN_RADIUS * math.asin(min(1, chord / (2 * MEAN_RADIUS)))


@dataclass
class Span:
    start: str | None
    begin: int
    end: int
    fields: Json

    def json(self) -> Json:
        times = {"elapsed_s": self.begin / 1000, "duration_s": max(self.end - self.begin, 0) / 1000}
        return {**self.fields, "start": self.start, **times}


@dataclass
class Pass:
    date: Date | None
    clock: int = 0
    filled: int = 0
    offset: int | None = None
    stated: bool = False
    has_source: bool = False
    has_zone_set: bool = False
    fixes: list[Fix] = field(default_factory=list)
    breaches: list[tuple[Span, int]] = field(default_factory=list)  # and the fixes before each
    inside: list[Span] = field(default_factory=list)
    inside_since: int = 0
    inside_ms: int = 0
    permits: list[Json] = field(default_factory=list)
    gaps: list[Span] = field(default_factory=list)
    doubts: list[Span] = field(default_factory=list)
    latest: dict[str, Span] = field(default_factory=dict)
    open_kinds: set[str] = field(default_factory=set)

    def dated(self, at: int) -> str | None:
        if self.date is None or not usable(self.date):
            return None
        unix_ms = at - clamp(self.date.at) + self.date.unix_ms
        if not 0 <= unix_ms <= LAST_UNIX_MS:
            return None
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=unix_ms)
        return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")

    def doubt(self, kind: str, at: int, detail: str = "") -> None:
        self.latest[kind] = Span(self.dated(at), at, at, {"kind": kind, "detail": detail})
        self.doubts.append(self.latest[kind])

    def open_doubt(self, kind: str, at: int, detail: str = "") -> None:
        if kind not in self.open_kinds:
            self.open_kinds.add(kind)
            self.doubt(kind, at, detail)

    def end_doubts(self, at: int, *kinds: str) -> None:
        for kind in self.open_kinds.intersection(kinds):
            self.open_kinds.remove(kind)
            self.latest[kind].end = at

    def end_breaches(self, at: int, until: str) -> None:
        for breach in self.inside:
            breach.end, breach.fields["until"] = at, until
        if self.inside:
            self.inside_ms += max(at - self.inside_since, 0)
        self.inside = []

    def notice_silence(self, until: int) -> None:
        if until - self.filled > SILENCE_MS:
            if "no_points" not in self.latest or self.latest["no_points"].end != self.filled:
                self.doubt("no_points", self.filled)
            self.latest["no_points"].end = until

    def skip(self) -> None:
        self.end_breaches(self.clock, "missing")
        self.end_doubts(self.clock, "no_state", "unknown")
        self.doubt("missing", self.clock)
        self.stated = False

    def read(self, entry: Entry) -> None:
        match entry:
            case Date():
                self.read_date(entry)
            case Point():
                self.read_point(entry)
            case Event():
                self.read_event(entry)
            case ZoneSet():
                self.has_zone_set = entry.digest not in EMPTY_DIGESTS
                if self.has_zone_set:
                    self.end_doubts(clamp(entry.at), "no_zones")
            case Gap():
                at, until = clamp(entry.at), clamp(entry.until)
                self.notice_silence(at)
                self.filled, self.clock = max(self.filled, until), max(self.clock, until)
                self.gaps.append(Span(self.dated(at), at, until, {"reason": text(entry.reason)}))

    def read_date(self, date: Date) -> None:
        self.date = date
        if usable(date):
            before, self.offset = self.offset, date.unix_ms - clamp(date.at)
            if before is not None and abs(self.offset - before) > DATE_STEP_MS:
                self.doubt("date_step", clamp(date.at), str(self.offset - before))

    def read_point(self, point: Point) -> None:
        at, lat, lng, height, altitude = map(clamp, point.values[:5])
        self.notice_silence(at)
        self.filled, self.clock = max(self.filled, at), max(self.clock, at)
        on_earth = abs(lat) <= 90 * 10**7 and abs(lng) <= 180 * 10**7
        backwards = bool(self.fixes) and at < self.fixes[-1].at
        if (backwards or not on_earth) and "implausible" not in self.latest:
            self.doubt("implausible", at)
        if not self.stated:
            self.open_doubt("no_state", at)
        if not (self.has_source or self.has_zone_set):
            self.open_doubt("no_zones", at)
        if on_earth:
            self.fixes.append(Fix(at, lat / 1e7, lng / 1e7, height / 10, altitude / 10))

    def read_event(self, event: Event) -> None:
        at, zone, detail = clamp(event.at), text(event.zone), text(event.detail)
        self.clock = max(self.clock, at)
        if event.kind in ENDINGS or event.kind == b"breach":
            self.stated = True
            self.end_doubts(at, "no_state", "unknown")
        if event.kind in ENDINGS:
            self.end_breaches(at, ENDINGS[event.kind])
        match event.kind:
            case b"breach":
                self.begin_breach(at, zone, detail)
            case b"unknown":
                self.open_doubt("unknown", at, detail)
            case b"moved":
                self.doubt("moved", at, detail)
            case b"source":
                self.has_source = True
                self.end_doubts(at, "no_zones")
            case b"permit":
                when = {"start": self.dated(at), "elapsed_s": at / 1000}
                self.permits.append({"zone": zone, "reference": detail, **when})

    def begin_breach(self, at: int, zone: str, detail: str) -> None:
        doubtful = detail == "doubtful"
        fields = {"zone": zone, "doubtful": doubtful, "doubt": "" if doubtful else detail}
        breach = Span(self.dated(at), at, at, {**fields, "overlaps": bool(self.inside)})
        if not self.inside:
            self.inside_since = at
        for other in self.inside:
            other.fields["overlaps"] = True
            if other.fields["zone"] == zone:
                other.end, other.fields["until"] = at, "left"
        self.inside = [other for other in self.inside if "until" not in other.fields] + [breach]
        self.breaches.append((breach, len(self.fixes)))

    def placed(self, breach: Span, fixes_before: int) -> Json:
        around = self.fixes[max(fixes_before - 1, 0) : fixes_before + 1]
        nearest = min(around, key=lambda fix: abs(fix.at - breach.begin), default=None)
        return {**breach.json(), "place": nearest.place() if nearest else None}


def figures(segments: list[Segment], verdict: str) -> Json:
    dates = (entry for segment in segments for entry in segment.entries if isinstance(entry, Date))
    run = Pass(next(dates, None))
    start, previous_index = run.dated(0), -1
    for segment in segments:
        if segment.index != previous_index + 1:
            run.skip()
        previous_index = segment.index
        for entry in segment.entries:
            run.read(entry)

    flags = segments[-1].flags if segments else 0
    run.end_breaches(run.clock, "disarmed" if flags == 1 else "cut")
    run.end_doubts(run.clock, *run.open_kinds)
    run.notice_silence(run.clock)
    end = run.dated(run.clock)
    for kind, holds in (
        ("no_track", not run.fixes),
        ("undated", start is None or end is None),
        ("cut_short", flags == 3),
        (verdict, verdict != "whole"),
    ):
        if holds:
            run.doubts.append(Span(start, 0, run.clock, {"kind": kind, "detail": ""}))
    return {
        "start": start,
        "end": end,
        "duration_s": run.clock / 1000,
        "place": run.fixes[0].place() if run.fixes else None,
        "distance_m": round(sum(step(a, b) for a, b in pairwise(run.fixes)), 1),
        "top_height_m": max((fix.height for fix in run.fixes), default=None),
        "top_altitude_m": max((fix.altitude for fix in run.fixes), default=None),
        "breaches": [run.placed(*breach) for breach in run.breaches],
        "breach_s": min(run.inside_ms, LIMIT) / 1000,
        "permits": run.permits,
        "gaps": [gap.json() for gap in run.gaps],
        "doubts": [doubt.json() for doubt in run.doubts],
        "watched": not run.gaps and all(d.fields["kind"] in HARMLESS_DOUBTS for d in run.doubts),
    }
