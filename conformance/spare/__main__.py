"""Decodes each account of a file of vectors. Exits 0 if all give the rules and digest stated."""

import hashlib
import io
import json
import struct
import sys
import zlib
from datetime import UTC, datetime
from pathlib import Path

KINDS = ["", "PROHIBITED", "REQ_AUTHORISATION", "CONDITIONAL", "USPACE", "NO_RESTRICTION"]
KINDS += ["RESTRICTED", "DANGER", "CONTROLLED"]
DATUMS = ["", "AGL", "AMSL", "STD"]
EVENTS = ["", "sunrise", "sunset", "dawn", "dusk"]
DAYS = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"]
UNREAD = "the publisher could not read all of its rules"
WIDENED = "its rules were widened to fit the chain"
UNKNOWN = "its rules are in a form that only a later skyagent reads"

Json = dict[str, object]


def split(account: bytes) -> tuple[bytes, bytes]:
    """The account up to its last vertex, and its block if that is valid."""
    (name,) = struct.unpack_from("<I", account, 16)
    (vertices,) = struct.unpack_from("<I", account, 52 + name)
    outline, spare = account[: 56 + name + 16 * vertices], account[216 + name : 280 + name]
    block = bytes(byte for i, byte in enumerate(spare) if i % 8 != 7)
    summed = outline[8 : 20 + name] + outline[52 + name :] + block[:3] + block[7:]
    marked = vertices <= 10 and not any(spare[7::8]) and block[:2] == b"SR"
    valid = marked and block[3:7] == struct.pack("<I", zlib.crc32(summed))
    return outline, block if valid else b""


def svar(stream: io.BytesIO) -> int:
    value, shift, byte = 0, 0, 0x80
    while byte & 0x80:
        (byte,) = stream.read(1)
        value, shift = value | (byte & 0x7F) << shift, shift + 7
    return value >> 1 ^ -(value & 1)


def moment(value: int) -> str:
    minutes, event = divmod(value, 5)
    clock = f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
    return (EVENTS[event] + (clock if minutes else "")).removeprefix("+")


def windows(stream: io.BytesIO) -> list[Json]:
    found: list[Json] = []
    window: Json = {}
    minute = 0
    while head := int.from_bytes(stream.read(1)):
        for bit, name in enumerate(["start", "end"]):
            if head >> bit & 1:
                step, early = divmod(svar(stream), 3)
                minute += step
                second = 60 * minute - (stream.read(1)[0] if early == 2 else early)
                window[name] = second and f"{datetime.fromtimestamp(second, UTC):%FT%TZ}"
        if head & 4:
            window["offset_min"] = svar(stream)
        if head & 8:
            (days,) = stream.read(1)
            window["days"] = ",".join(DAYS[n % 7] for n in range(1, 8) if days >> n % 7 & 1)
        for bit, name in enumerate(["from", "to"], 4):
            if head >> bit & 1:
                window[name] = moment(svar(stream))
        found.append({name: value for name, value in window.items() if value})
    return found


def rules(block: bytes) -> Json | None:
    if not block:
        return None
    if block[2] != 1:
        return {"doubt": UNKNOWN}
    stream = io.BytesIO(block[7:])
    kind, flags = stream.read(2)
    found: Json = {"kind": KINDS[kind]}
    for name, datum in [("floor", flags & 3), ("ceiling", flags >> 2 & 3)]:
        if datum:
            (metres,) = struct.unpack("<f", stream.read(4))
            found[name] = {"m": float(f"{metres:.7g}"), "datum": DATUMS[datum]}
    found["times"] = windows(stream)
    doubts = [text for bit, text in [(16, UNREAD), (32, WIDENED)] if flags & bit]
    found["doubt"] = ", and ".join(doubts)
    return {name: value for name, value in found.items() if value}


def main() -> int:
    vectors = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    failures = 0
    for vector in vectors:
        outline, block = split(bytes.fromhex(vector["account"]))
        digest = hashlib.sha256(outline + block.rstrip(b"\0")).hexdigest()
        agrees = (rules(block), digest) == (vector["rules"], vector["sha256"])
        failures += not agrees
        print("ok" if agrees else f"DIFFERS {rules(block)}", vector["name"])
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
