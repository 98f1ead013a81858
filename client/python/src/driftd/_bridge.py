"""Takes one growing UIMF file to the daemon, as one run."""

import hashlib
import logging
import math
import os
import time
from collections.abc import Callable
from pathlib import Path

from ._growing_file import GrowingFile, Piece, Unreadable
from ._window import Window
from .connection import Connection
from .errors import Refused, Timeout
from .v1.ingest_pb2 import Frame, IngestMessage, RunEnd
from .v1.run_pb2 import Error, RunBegin

_log = logging.getLogger("driftd")
_TELL_AFTER_S = 10.0


class Bridge:
    """It keeps nothing on disk: the daemon says how much of the file it has already."""

    def __init__(
        self, connection: Connection, begin: RunBegin, open_file: Callable[[], GrowingFile]
    ) -> None:
        self.file = open_file()
        self.finished = False
        self._connection = connection
        self._begin = begin
        self._open_file = open_file
        self._window: Window | None = None
        self._frames = 0
        self._attempt = 1
        self._digest = b""
        # Of the last frame, when this bridge last finished the file.
        self._last_rows: float = math.inf
        self._told = False

    @property
    def path(self) -> Path:
        return self.file.path

    def advance(self) -> bool:
        """Sends a piece, and returns whether there was one. Raises Unreadable or Refused."""
        try:
            piece = self.file.look()
            if piece is not None:
                self._take(piece)
            elif self._window is not None:
                self._patiently(self._window.flush)
        except Refused as refusal:
            if refusal.code != Error.CODE_OUTSIDE_RUN:
                raise
            # The daemon closed the run during a long pause.
            self.start_again()
            return True
        except Unreadable as error:
            if self._window is not None and not self._window.ended:
                self._end(self._window, RunEnd(aborted=True, reason=str(error)[:200]))
            raise
        if time.monotonic() - self.file.read_s > _TELL_AFTER_S and not self._told:
            self._told = True
            _log.warning("%s cannot be read safely while it is written without a pause, unless it "
                         "is in WAL mode; waiting for a pause or for the finished file", self.path)
        return piece is not None

    def start_again(self) -> None:
        self.close()
        self.file = self._open_file()
        self.finished = False
        self._frames = 0

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
        self._window = None

    def _take(self, piece: Piece) -> None:
        window = self._window = self._window or self._begin_run(piece)
        # The begin and the end each take a number too.
        stored = window.next_sequence - (2 if window.ended else 1)
        self._frames += piece.number is not None
        if window.ended and (self._frames, piece.last_rows) > (stored, self._last_rows):
            _log.warning("%s has more than run %d, which has ended; it is sent whole as another "
                         "run", self.path, window.run_id)
            self._attempt += 1
            self.start_again()
        elif piece.number is None:
            if not window.ended:
                self._end(window, RunEnd(frames=self._frames), piece.excerpt)
                _log.info("%s is finished: %d frames", self.path, self._frames)
            self.finished, self._last_rows = True, piece.last_rows
        elif self._frames > stored:
            message = IngestMessage(frame=Frame(number=piece.number), uimf=piece.excerpt)
            self._patiently(lambda: window.send(message))
        else:
            self.file.to_pass_over = stored - self._frames

    def _begin_run(self, first: Piece) -> Window:
        if first.digest != self._digest:
            self._digest, self._attempt, self._last_rows = first.digest, 1, math.inf
        # The same file with the same options gets the same key, so a new process takes the run up.
        digest = hashlib.sha256(os.fsencode(self.path) + self._begin.SerializeToString())
        digest.update(first.digest)
        key = f"bridge-{digest.hexdigest()[:32]}-{self._attempt}"
        window = self._window = Window(self._connection, key, _TELL_AFTER_S, self._note_refusal)
        window.send(IngestMessage(begin=self._begin, uimf=first.excerpt))
        self._patiently(window.flush)
        if not window.ended:
            _log.info("following %s as run %d", self.path, window.run_id)
        return window

    def _end(self, window: Window, end: RunEnd, excerpt: bytes = b"") -> None:
        message = IngestMessage(end=end, uimf=excerpt)
        self._patiently(lambda: window.send(message))
        self._patiently(window.flush)

    def _patiently(self, step: Callable[[], None]) -> None:
        told = False
        while True:
            try:
                step()
                self.file.read_s = time.monotonic() if told else self.file.read_s
                return
            except Timeout as error:
                if not told:
                    _log.warning("waiting: %s", error)
                told = True

    def _note_refusal(self, sequence: int, error: Error) -> None:
        _log.warning("%s: %s", self.path, error.message)
