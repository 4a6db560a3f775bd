"""A record file: its signatures, its chain of segments and its points."""

from base64 import b64encode
from collections.abc import Iterator
from dataclasses import dataclass, field
from hashlib import sha256

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from .figures import Json, figures
from .segment import Cursor, Date, MalformedError, Point, Segment, read_body, wrap

MAGIC = b"SKYREC\x00"
SIGNED_PREFIX = b"\xffskyagent record\x00"
KEY_SIZE, SIGNATURE_SIZE = 32, 64
BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"

Row = list[float | None]


class TruncatedError(Exception):
    """The file ends inside the header or a segment."""


@dataclass
class Flight:
    verdict: str = "incomplete"
    owner: bytes = b""
    sealed: list[bytes] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)

    def ended(self) -> bool:
        return bool(self.segments) and self.segments[-1].flags != 0

    def cut_short(self) -> bool:
        return bool(self.segments) and self.segments[-1].flags == 3

    def signer(self) -> str:
        """The owner's key as a Solana address."""
        number, digits = int.from_bytes(self.owner, "big"), ""
        while number:
            number, digit = divmod(number, 58)
            digits = BASE58[digit] + digits
        return "1" * (len(self.owner) - len(self.owner.lstrip(b"\0"))) + digits

    def figures(self) -> Json:
        return figures(self.segments, self.verdict)

    def points(self) -> Iterator[Row]:
        entries = [entry for segment in self.segments for entry in segment.entries]
        date = next((entry for entry in entries if isinstance(entry, Date)), None)
        for entry in entries:
            if isinstance(entry, Date):
                date = entry
            if not isinstance(entry, Point):
                continue
            at, lat, lng, height, altitude, speed, satellites, accuracy = entry.values
            unix_ms = wrap(at - date.at + date.unix_ms) if date and date.source else None
            place = [lat / 1e7, lng / 1e7, height / 10, altitude / 10]
            yield [unix_ms, *place, speed / 10, satellites, accuracy / 10, entry.fix_type]


def memos(sealed: bytes) -> dict[str, str]:
    def encode(data: bytes) -> str:
        return b64encode(data).decode().rstrip("=")

    return {
        "track_memo": "sky1t:" + encode(sealed),
        "digest_memo": "sky1d:" + encode(sha256(sealed).digest()),
    }


def next_sealed(file: Cursor) -> bytes:
    if file.left() < 4:
        raise TruncatedError
    length, inverse = file.u16(), file.u16()
    if length ^ inverse != 0xFFFF:
        raise MalformedError("a length does not match its inverse")
    if file.left() < length:
        raise TruncatedError
    return file.take(length)


def append(flight: Flight, sealed: bytes) -> None:
    body, signature = sealed[:-SIGNATURE_SIZE], sealed[-SIGNATURE_SIZE:]
    Ed25519PublicKey.from_public_bytes(flight.owner).verify(signature, SIGNED_PREFIX + body)
    segment = read_body(body)
    if flight.segments:
        before = flight.segments[-1]
        if (segment.flight, segment.serial) != (
            before.flight,
            before.serial,
        ) or segment.index <= before.index:
            raise MalformedError("a segment is foreign or out of order")
        if (
            segment.index == before.index + 1
            and segment.previous != sha256(flight.sealed[-1]).digest()
        ):
            raise MalformedError("the chain of hashes is broken")
    flight.sealed.append(sealed)
    flight.segments.append(segment)


def read_into(flight: Flight, data: bytes) -> None:
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise MalformedError("wrong magic")
    if len(data) < len(MAGIC) + 1 + KEY_SIZE:
        raise TruncatedError
    file = Cursor(data[len(MAGIC) :])
    if file.u8() != 1:
        raise MalformedError("unknown version")
    flight.owner = file.take(KEY_SIZE)
    while file.left():
        if flight.ended():
            raise MalformedError("bytes follow the last segment")
        append(flight, next_sealed(file))


def verify(data: bytes) -> Flight:
    flight = Flight()
    try:
        read_into(flight, data)
    except (MalformedError, InvalidSignature):
        flight.verdict = "altered"
    except TruncatedError:
        flight.verdict = "incomplete"
    else:
        unbroken = all(segment.index == i for i, segment in enumerate(flight.segments))
        flight.verdict = "whole" if unbroken and flight.ended() else "incomplete"
    return flight
