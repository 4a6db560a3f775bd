"""The body of one segment."""

from dataclasses import dataclass, field

DATE, ZONE_SET, EVENT, GAP, POINT = 1, 2, 3, 4, 128
POINT_FIELDS = 8
EXTRAPOLATED_FIELDS = 3


class MalformedError(Exception):
    """The bytes are not what the format describes."""


class Cursor:
    """Reads the format's encodings from the front of some bytes."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.offset = 0

    def left(self) -> int:
        return len(self.data) - self.offset

    def take(self, count: int) -> bytes:
        if count > self.left():
            raise MalformedError("a field runs past the end")
        self.offset += count
        return self.data[self.offset - count : self.offset]

    def u8(self) -> int:
        return self.take(1)[0]

    def u16(self) -> int:
        return int.from_bytes(self.take(2), "big")

    def uvar(self) -> int:
        value = 0
        for shift in range(0, 64, 7):
            byte = self.u8()
            value |= (byte & 0x7F) << shift
            if byte < 0x80 and value < 1 << 64:
                return value
        raise MalformedError("a number is over 64 bits")

    def svar(self) -> int:
        value = self.uvar()
        return -(value + 1) // 2 if value % 2 else value // 2

    def text(self) -> bytes:
        return self.take(self.u8())


@dataclass
class Date:
    at: int
    unix_ms: int
    source: int


@dataclass
class Point:
    values: list[int]
    fix_type: int


@dataclass
class ZoneSet:
    at: int
    slot: int
    digest: bytes


@dataclass
class Event:
    at: int
    kind: bytes
    zone: bytes
    detail: bytes


@dataclass
class Gap:
    at: int
    until: int
    reason: bytes


Entry = Date | Point | ZoneSet | Event | Gap


@dataclass
class Segment:
    flags: int
    flight: bytes
    index: int
    previous: bytes
    serial: bytes
    entries: list[Entry] = field(default_factory=list)


def wrap(value: int) -> int:
    return (value + (1 << 63)) % (1 << 64) - (1 << 63)


def predict(earlier: list[Point]) -> list[int]:
    if not earlier:
        return [0] * POINT_FIELDS
    prediction = list(earlier[-1].values)
    if len(earlier) > 1:
        for i in range(EXTRAPOLATED_FIELDS):
            prediction[i] = 2 * prediction[i] - earlier[-2].values[i]
    return prediction


def read_header(body: Cursor) -> Segment:
    version, flags = body.u8(), body.u8()
    if version != 1 or flags not in (0, 1, 3):
        raise MalformedError("unknown version or flags")
    flight, index, previous = body.take(6), body.uvar(), body.take(32)
    body.take(16)  # salt
    return Segment(flags, flight, index, previous, body.text())


def read_note(tag: int, body: Cursor) -> Entry:
    at = body.svar()
    if tag == DATE:
        return Date(at, body.svar(), body.u8())
    if tag == ZONE_SET:
        return ZoneSet(at, body.uvar(), body.take(32))
    if tag == EVENT:
        return Event(at, body.text(), body.text(), body.text())
    if tag == GAP:
        return Gap(at, body.svar(), body.text())
    raise MalformedError(f"unknown tag {tag}")


def read_body(data: bytes) -> Segment:
    body = Cursor(data)
    segment = read_header(body)
    points: list[Point] = []
    while body.left():
        tag = body.u8()
        if tag >= POINT:
            values = [wrap(guess + body.svar()) for guess in predict(points)]
            points.append(Point(values, tag - POINT))
            segment.entries.append(points[-1])
        else:
            segment.entries.append(read_note(tag, body))
    return segment
