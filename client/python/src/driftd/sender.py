"""Sending a run."""

import contextlib
import logging
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from types import TracebackType
from typing import Self

from numpy.typing import ArrayLike

from ._window import Window
from .connection import Connection
from .errors import DriftdError
from .frames import dense_frame, sparse_frame
from .v1.ingest_pb2 import Frame, Gap, IngestMessage, InjectionMark, RunEnd
from .v1.run_pb2 import Conditions, Error, Reading, RunBegin, Sample, Target, Targets

_log = logging.getLogger("driftd")
_ABORT_S = 2.0


@dataclass(frozen=True)
class Refusal:
    """A message that the daemon refused for good. The run goes on without it."""

    sequence: int
    error: Error


class Sender:
    """One run, which begins at once. Leaving its `with` block ends it, or aborts it on an error.

    A call waits while the daemon is behind or away, and sends again whatever was lost. It raises
    Timeout after `timeout` seconds without progress, and may then be repeated. It raises Refused
    if the run cannot go on. Single messages that are refused are logged and kept in `refusals`.

    To take up a run after your own restart, pass its `key` and the same `begin`. Unless it has
    `ended`, go on with the message that `next_sequence` names. The begin is message 0.
    """

    def __init__(
        self,
        connection: Connection,
        begin: RunBegin,
        *,
        key: str | None = None,
        timeout: float | None = 60.0,
    ) -> None:
        self.key = str(uuid.uuid4()) if key is None else key
        self.refusals: list[Refusal] = []
        self._frames = 0
        self._end_sent = False
        self._window = Window(connection, self.key, timeout, self._note_refusal)
        try:
            self._window.send(IngestMessage(begin=begin))
            self._window.flush()
        except BaseException:
            self.close()
            raise
        self._resumed = self.next_sequence > 1

    @property
    def timeout(self) -> float | None:
        return self._window.timeout

    @timeout.setter
    def timeout(self, seconds: float | None) -> None:
        self._window.timeout = seconds

    @property
    def run_id(self) -> int:
        return self._window.run_id

    @property
    def next_sequence(self) -> int:
        return self._window.next_sequence

    @property
    def ended(self) -> bool:
        """Whether the daemon has said that the run is over."""
        return self._window.ended

    def send_dense(self, header: Frame, counts: ArrayLike) -> None:
        """Sends what `dense_frame` makes."""
        self.send_frame(dense_frame(header, counts))

    def send_sparse(
        self, header: Frame, scans: int, scan: ArrayLike, bin: ArrayLike, intensity: ArrayLike
    ) -> None:
        """Sends what `sparse_frame` makes."""
        self.send_frame(sparse_frame(header, scans, scan, bin, intensity))

    def send_frame(self, frame: Frame) -> None:
        """Sends a frame as it is. Only the daemon checks it."""
        self._send(IngestMessage(frame=frame))
        self._frames += 1

    def send_reading(self, time_s: float, conditions: Conditions) -> None:
        """Reports what the gauges showed, on the clock of the frames."""
        self._send(IngestMessage(reading=Reading(time_s=time_s, conditions=conditions)))

    def send_mark(self, time_s: float, sample: Sample | None = None) -> None:
        """Starts an injection, or without a sample ends one. Call it before their frames."""
        self._send(IngestMessage(mark=InjectionMark(time_s=time_s, sample=sample)))

    def send_targets(self, targets: Iterable[Target]) -> None:
        """Adds compounds to look for."""
        self._send(IngestMessage(targets=Targets(targets=targets)))

    def send_gap(self, records: int, reason: str) -> None:
        """Reports messages that you lost, which marks the run incomplete."""
        self._send(IngestMessage(gap=Gap(records=records, reason=reason)))

    def flush(self) -> None:
        """Waits until everything sent is on disk or refused."""
        self._window.flush()

    def end(self) -> None:
        """Ends the run, if it is open, and flushes. The analysis may take longer."""
        self._finish(RunEnd() if self._resumed else RunEnd(frames=self._frames))

    def abort(self, reason: str) -> None:
        """Ends the run as aborted. It keeps the results of the frames so far."""
        self._finish(RunEnd(aborted=True, reason=reason))

    def close(self) -> None:
        """Drops the socket and whatever is unsettled. An open run stays open."""
        self._window.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        with contextlib.closing(self):
            if error is None:
                self.end()
                return
            # The caller's error must not wait long behind a daemon that is away.
            self.timeout = min(self.timeout or _ABORT_S, _ABORT_S)
            with contextlib.suppress(DriftdError):
                self.abort(f"the sender stopped with {type(error).__name__}")

    def _send(self, message: IngestMessage) -> None:
        if self._end_sent or self.ended:
            raise DriftdError(f"run {self.run_id} has ended")
        self._window.send(message)

    def _finish(self, end: RunEnd) -> None:
        if not (self._end_sent or self.ended):
            self._send(IngestMessage(end=end))
            self._end_sent = True
        self.flush()

    def _note_refusal(self, sequence: int, error: Error) -> None:
        self.refusals.append(Refusal(sequence, error))
        _log.warning("driftd refused message %d of run %s: %s", sequence, self.key, error.message)
