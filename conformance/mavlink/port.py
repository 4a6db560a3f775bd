"""A pseudo-terminal behind a symlink, like a USB port under /dev/serial/by-id."""

import contextlib
import os
import tty
from pathlib import Path


class Port:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.descriptors: tuple[int, int] | None = None
        self.plug()

    def plug(self) -> None:
        # The far end stays open here too, or reads would fail until the agent opens it.
        near, far = self.descriptors = os.openpty()
        tty.setraw(far)
        os.set_blocking(near, False)
        self.path.symlink_to(os.ttyname(far))

    def unplug(self) -> None:
        self.path.unlink()
        for descriptor in self.descriptors or ():
            os.close(descriptor)
        self.descriptors = None

    def read(self) -> bytes:
        if self.descriptors:
            with contextlib.suppress(BlockingIOError):
                return os.read(self.descriptors[0], 4096)
        return b""

    def write(self, data: bytes) -> None:
        """Send data, or lose it as a UART does when nobody reads."""
        if self.descriptors:
            with contextlib.suppress(BlockingIOError):
                os.write(self.descriptors[0], data)
