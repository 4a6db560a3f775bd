"""The line between the autopilot and the daemon, with its faults."""

import contextlib
import os
import random
import select
import socket
import threading
import time
import tty
from collections import deque
from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

AUTOPILOT_PORT, DAEMON_PORT = 14540, 14600
LOOPBACK = "127.0.0.1"
SERIAL_BACKLOG_S = 0.5  # a UART's buffer


class Wire:
    """Relays over UDP, or over a pseudo-terminal that is held to a baud rate."""

    def __init__(self, baud: int) -> None:
        self.delay_s = 0.0  # of what the daemon sends
        self.loss = 0.0  # each way
        self.commands: list[Any] = []  # that change what the vehicle does
        self.tamper: Callable[[bytes], bytes] = lambda data: data  # with what the autopilot sends
        self._baud, self._chance = baud, random.Random(1)
        self._parser = mav.MAVLink(None)
        self._parser.robust_parsing = True
        self._autopilot = socket.socket(type=socket.SOCK_DGRAM)
        self._autopilot.bind((LOOPBACK, AUTOPILOT_PORT))
        if baud:
            self._daemon, self._slave = os.openpty()
            tty.setraw(self._slave)
            self.endpoint = f"serial:{os.ttyname(self._slave)}:{baud}"
        else:
            udp = socket.socket(type=socket.SOCK_DGRAM)
            udp.connect((LOOPBACK, DAEMON_PORT))
            self._daemon = udp.detach()
            self.endpoint = f"udp-listen:{LOOPBACK}:{DAEMON_PORT}"
        os.set_blocking(self._daemon, False)
        threading.Thread(target=self._relay, daemon=True).start()

    def _enqueue(self, queue: deque[tuple[float, bytes]], data: bytes, delay_s: float) -> None:
        start = time.monotonic() + delay_s
        free = max(start, queue[-1][0]) if queue else start
        if self._chance.random() >= self.loss and free - start < SERIAL_BACKLOG_S:
            queue.append((free + (10 * len(data) / self._baud if self._baud else 0), data))

    def _note(self, data: bytes) -> None:
        asking = (mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAV_CMD_REQUEST_MESSAGE)
        for message in self._parser.parse_buffer(data) or []:
            if message.get_type() == "COMMAND_LONG" and message.command not in asking:
                self.commands.append(message)

    def _relay(self) -> None:
        up: deque[tuple[float, bytes]] = deque()
        down: deque[tuple[float, bytes]] = deque()
        peer = None
        while True:
            due = min((queue[0][0] - time.monotonic() for queue in (up, down) if queue), default=1)
            ends = [self._autopilot.fileno(), self._daemon]
            ready = select.select(ends, [], [], max(due, 0))[0]
            with contextlib.suppress(OSError):  # the daemon may be stopped
                if ends[0] in ready:
                    data, peer = self._autopilot.recvfrom(65536)
                    self._enqueue(down, self.tamper(data), 0)
                if ends[1] in ready:
                    data = os.read(self._daemon, 65536)
                    self._note(data)
                    self._enqueue(up, data, self.delay_s)
                while peer and up and up[0][0] <= time.monotonic():
                    self._autopilot.sendto(up.popleft()[1], peer)
                while down and down[0][0] <= time.monotonic():
                    os.write(self._daemon, down.popleft()[1])
