"""Frames to and from the port, signed and checked by pymavlink."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from .messages import DIALECTS, build, fields_of
from .port import Port
from .report import report
from .weather import Weather

SIGNING_EPOCH = 1420070400
TICKS_PER_SECOND = 100_000
AUTOPILOT_COMPONENT = 1


class Link:
    def __init__(self, port: Port, system: int, version: int, stored_time: int) -> None:
        self.port, self.system, self.version = port, system, version
        self.stored_time = stored_time
        self.key: bytes | None = None
        self.recording: deque[bytes] = deque(maxlen=200)
        self.replaying = False
        self.inbound, self.outbound = Weather(), Weather()
        self.boot()

    def boot(self) -> None:
        """Forget every stream, and go back to the timestamp that was stored."""
        self.decoder = DIALECTS[2].MAVLink(None, self.system, AUTOPILOT_COMPONENT)
        self.decoder.robust_parsing = True
        self.encoder = self.decoder
        if self.version == 1:
            self.encoder = DIALECTS[1].MAVLink(None, self.system, AUTOPILOT_COMPONENT)
        self.set_key(self.key)
        self.advance_time(self.stored_time)

    def set_key(self, key: bytes | None) -> None:
        self.key = self.decoder.signing.secret_key = key
        self.decoder.signing.sign_outgoing = key is not None

    def advance_time(self, unix: float) -> None:
        signing = self.decoder.signing
        signing.timestamp = max(signing.timestamp, int(unix - SIGNING_EPOCH) * TICKS_PER_SECOND)

    def send(self, name: str, **fields: object) -> None:
        self.send_as(self.system, AUTOPILOT_COMPONENT, name, **fields)

    def send_as(self, system: int, component: int, name: str, **fields: object) -> None:
        encoder = self.encoder
        encoder.srcSystem, encoder.srcComponent = system, component
        frame = build(self.version, name, fields).pack(encoder)
        encoder.seq = (encoder.seq + 1) % 256
        if self.replaying:
            frame = self.recording.popleft()
        self.recording.append(frame)
        self.outbound.put(name, frame)
        self.flush()

    def flush(self) -> None:
        for frame in self.outbound.due():
            self.port.write(frame)

    def receive(self) -> Iterator[Any]:
        """Report all that arrived, and yield the messages that pymavlink accepts."""
        self.flush()
        for message in self.decoder.parse_buffer(self.port.read()) or ():
            self.inbound.put(message.get_type(), message)
        for message in self.inbound.due():
            frame = bytes(message.get_msgbuf())
            if message.get_msgId() < 0:
                report("refused", reason=getattr(message, "reason", "unknown message"))
                continue
            signed = message.get_signed()
            ticks = int.from_bytes(frame[-12:-6], "little")
            report(
                "heard",
                name=message.get_type(),
                system=message.get_srcSystem(),
                component=message.get_srcComponent(),
                seq=message.get_seq(),
                version=2 if frame[0] == DIALECTS[2].PROTOCOL_MARKER_V2 else 1,
                signed_unix=SIGNING_EPOCH + ticks // TICKS_PER_SECOND if signed else 0,
                fields=fields_of(message),
            )
            yield message
