"""Time limits that span several waits, and socket calls that keep within them."""

import contextlib
import math
import time

import zmq


class Deadline:
    """The moment `seconds` from now. None means never."""

    def __init__(self, seconds: float | None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @property
    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    @property
    def passed(self) -> bool:
        return self.left == 0


class Silence:
    """How long a socket has been waited on in vain. A connection can die without a word."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._renewals = 0

    def wait(self, socket: zmq.Socket[bytes], seconds: float) -> bool:
        """As `readable`."""
        start = time.monotonic()
        if readable(socket, seconds):
            self._seconds, self._renewals = 0.0, 0
            return True
        self._seconds += time.monotonic() - start
        return False

    def calls_for_renewal(self, limit_s: float) -> bool:
        """The limit doubles each time that this is true, until a message comes."""
        if self._seconds < limit_s * 2 ** min(self._renewals, 4):
            return False
        self._seconds = 0.0
        self._renewals += 1
        return True


def readable(socket: zmq.Socket[bytes], seconds: float) -> bool:
    """Waits up to a finite time for a message."""
    return bool(socket.poll(math.ceil(seconds * 1000)))


def offer(socket: zmq.Socket[bytes], data: bytes) -> None:
    """Sends without blocking. A socket whose key was refused has no queue, and drops the data."""
    with contextlib.suppress(zmq.Again):
        socket.send(data, zmq.NOBLOCK, copy=False)
