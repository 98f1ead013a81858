"""Delivery of one run's messages: the credit window, and resuming after a loss."""

import itertools
from collections import deque
from collections.abc import Callable

from ._waiting import Deadline, Silence, offer
from .connection import Connection
from .errors import Refused, Timeout
from .v1.ingest_pb2 import IngestMessage, IngestReply, Probe
from .v1.run_pb2 import Error

_MOST_UNSETTLED = 1024
_PROBE_AFTER_S = 0.4
_RECONNECT_AFTER_S = 10.0
_PASSING_ERRORS = (Error.CODE_DISK_FULL, Error.CODE_STORAGE, Error.CODE_OUT_OF_ORDER)


class Window:
    """Numbers messages, and keeps each until the daemon has settled it."""

    def __init__(
        self,
        connection: Connection,
        key: str,
        timeout: float | None,
        on_refusal: Callable[[int, Error], None],
    ) -> None:
        self.run_id = 0
        self.settled = 0
        self.ended = False
        self._connection = connection
        self._key = key
        self.timeout = timeout
        self._on_refusal = on_refusal
        self._unsettled: deque[bytes] = deque()
        self._unsettled_bytes = 0
        self._credit_bytes = 0
        self._tokens = itertools.count(1)
        # By token, the sequence number that was next when each probe went out.
        self._probes: dict[int, int] = {}
        self._next_probe = Deadline(_PROBE_AFTER_S)
        self._obstacle = ""
        self._failure: Error | None = None
        self._silence = Silence()
        self._socket = connection.open("ingest")

    @property
    def next_sequence(self) -> int:
        return self.settled + len(self._unsettled)

    def send(self, message: IngestMessage) -> None:
        """Waits for room and sends. If this raises, the message has not been taken."""
        message.run_key = self._key
        message.sequence = self.next_sequence
        data = message.SerializeToString()
        self._wait(lambda: self._has_room(len(data)))
        if not self._unsettled:
            self._next_probe = Deadline(_PROBE_AFTER_S)
        self._unsettled.append(data)
        self._unsettled_bytes += len(data)
        offer(self._socket, data)

    def flush(self) -> None:
        self._wait(lambda: not self._unsettled)

    def close(self) -> None:
        self._socket.close()

    def _has_room(self, size: int) -> bool:
        return not self._unsettled or (
            len(self._unsettled) < _MOST_UNSETTLED
            and self._unsettled_bytes + size <= self._credit_bytes
        )

    def _wait(self, done: Callable[[], bool]) -> None:
        deadline = Deadline(self.timeout)
        while True:
            settled = self.settled
            while self._failure is None and self._silence.wait(self._socket, 0):
                self._take(IngestReply.FromString(self._socket.recv()))
            if self._failure is not None:
                raise Refused(self._failure)
            if self._unsettled and self._next_probe.passed:
                self._probe()
            if done():
                return
            if self.settled > settled:
                deadline = Deadline(self.timeout)
            elif deadline.passed:
                raise Timeout(
                    f"driftd at {self._connection} has stored nothing for {self.timeout} s: "
                    + (self._obstacle or "is it running?")
                )
            self._silence.wait(self._socket, min(deadline.left, self._next_probe.left))

    def _probe(self) -> None:
        if self._silence.calls_for_renewal(_RECONNECT_AFTER_S):
            self._socket.close()
            self._socket = self._connection.open("ingest")
        token = next(self._tokens)
        self._probes[token] = self.next_sequence
        self._next_probe = Deadline(_PROBE_AFTER_S)
        probe = IngestMessage(run_key=self._key, probe=Probe(token=token))
        offer(self._socket, probe.SerializeToString())

    def _take(self, reply: IngestReply) -> None:
        if reply.HasField("error"):
            if reply.error.code in _PASSING_ERRORS:
                # Progress stops, so a probe follows after a pause.
                if reply.error.code != Error.CODE_OUT_OF_ORDER:
                    self._obstacle = reply.error.message
            elif (0 < reply.sequence < reply.next_sequence
                  and reply.error.code != Error.CODE_OUTSIDE_RUN):
                self._on_refusal(reply.sequence, reply.error)
            else:
                self._failure = reply.error
                return
        # Only the begin's own reply shows that the key is not another run's.
        if self.settled or not (reply.HasField("probe_token") or reply.HasField("error")):
            self._settle(reply)
        if self.settled < self._probes.pop(reply.probe_token, 0):
            self._probes.clear()
            self._next_probe = Deadline(_PROBE_AFTER_S)
            for data in self._unsettled:
                offer(self._socket, data)

    def _settle(self, reply: IngestReply) -> None:
        self._credit_bytes = reply.credit_bytes
        if reply.next_sequence <= self.settled:
            return
        for _ in range(min(reply.next_sequence - self.settled, len(self._unsettled))):
            self._unsettled_bytes -= len(self._unsettled.popleft())
        self.run_id = reply.run_id
        self.settled = reply.next_sequence
        self.ended = reply.ended
        self._obstacle = ""
        self._next_probe = Deadline(_PROBE_AFTER_S)
