"""Copies rows out of a UIMF file that is being written, without ever making its writer wait.

It decides only when a frame is complete. What the rows mean is left to the daemon.
"""

import contextlib
import hashlib
import os
import sqlite3
import time
from dataclasses import dataclass
from pathlib import Path, PurePath

_DATE_STARTED = 2
_SCANS = 7
_COMPLETE_MARK = 1004
_FIRST_FRAMES = 16
# Windows moves a file's time in steps of 16 ms.
_REST_S = 0.017 if os.name == "nt" else 0.005
_LINGER_S = 1.0
# Between two reads of a file that shows no change.
_IDLE_S = 0.25


class Unreadable(Exception):
    """A file that is no longer written cannot be read."""


@dataclass(frozen=True)
class Stamp:
    """What shows from outside whether an SQLite file is being written. Taking it takes no lock."""

    # Each is a size and a time, or None for a file that is not there.
    main: tuple[int, int] | None
    log: tuple[int, int] | None
    has_log_index: bool
    has_journal: bool
    changes: bytes


def _facts(name: str) -> tuple[int, int] | None:
    try:
        facts = os.stat(name)
    except OSError:
        return None
    return facts.st_size, facts.st_mtime_ns


def _word(name: str, offset: int) -> bytes:
    with contextlib.suppress(OSError), open(name, "rb", buffering=0) as file:
        file.seek(offset)
        return file.read(4)
    return b""


def _uri_of(path: PurePath) -> str:
    """SQLite wants the server of a share in the path, and not as the URI's host."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def stamp_of(path: Path) -> Stamp:
    """`path` must not be a link."""
    # On Windows, `stat` opens a file, which keeps the writer from deleting and making it anew.
    def has(ending: str) -> bool:
        return os.access(f"{path}{ending}", os.F_OK)

    journal, index = has("-journal"), has("-shm")
    log, main = _facts(f"{path}-wal") if has("-wal") else None, _facts(str(path))
    changes = b"" if log else _word(str(path), 24)
    return Stamp(main, log, index, journal or has("-journal"), changes)


@dataclass(frozen=True)
class Piece:
    """A complete frame, or with no `number` the end of the file."""

    number: int | None
    excerpt: bytes
    # With the first frame: what tells the file from another of its name.
    digest: bytes = b""
    # With the end: how many scans the last frame has.
    last_rows: int = 0


class _View:
    """The file as it is at one moment, beside an empty database for the excerpt."""

    def __init__(self, database: sqlite3.Connection, uri: str) -> None:
        self._database = database
        database.execute("ATTACH ? AS file", [uri])
        database.execute("BEGIN")
        self._tables = {name.lower() for name in self.column("name FROM file.sqlite_master")}
        self.modern = "frame_params" in self._tables and bool(self.one("1 FROM file.Frame_Params"))
        self.frames = "file.Frame_Params" if self.modern else "file.Frame_Parameters"

    def column(self, query: str) -> list[str]:
        return [str(row[0]) for row in self._database.execute(f"SELECT {query}")]

    def one(self, query: str) -> int | None:
        row = self._database.execute(f"SELECT CAST((SELECT {query} LIMIT 1) AS INTEGER)").fetchone()
        return None if row[0] is None else int(row[0])

    def parameter(self, number: int, key: int) -> int | None:
        if self.modern:
            return self.one(
                f"ParamValue FROM {self.frames} WHERE FrameNum = {number} AND ParamID = {key}")
        return self.one(f"Scans FROM {self.frames} WHERE FrameNum = {number} AND {key} = {_SCANS}")

    def rows_from(self, first: int) -> dict[int, int]:
        return dict(self._database.execute(
            "SELECT FrameNum, COUNT(*) FROM file.Frame_Scans WHERE FrameNum >= ? GROUP BY 1",
            [first]))

    def excerpt(self, number: int, with_scans: bool, first_frames: int) -> bytes:
        longest = (f"WHERE ParamID = {_SCANS} ORDER BY CAST(ParamValue AS REAL)" if self.modern
                   else "ORDER BY Scans")
        around = ", ".join([
            str(number),
            *self.column(f"DISTINCT FrameNum FROM {self.frames} ORDER BY 1 LIMIT {first_frames}"),
            *self.column(f"FrameNum FROM {self.frames} {longest} DESC LIMIT 1")])
        wanted = {
            "global_params": "", "global_parameters": "", "log_entries": "LIMIT 1000",
            "frame_params" if self.modern else "frame_parameters": f"WHERE FrameNum IN ({around})",
            "driftd_params": f"WHERE FrameNum IN (-1, {around})",
            "frame_scans": f"WHERE FrameNum = {number}" if with_scans else "LIMIT 0"}
        for table in self._tables & wanted.keys():
            self._database.execute(
                f"CREATE TABLE main.{table} AS SELECT * FROM file.{table} {wanted[table]}")
        self._database.execute("CREATE INDEX main.by_scan ON frame_scans (FrameNum, ScanNum)")
        self._database.execute("COMMIT")
        return self._database.serialize()

    def digest(self) -> bytes:
        started = self.column(f"ParamValue FROM main.global_params WHERE ParamID = {_DATE_STARTED}"
                              if self.modern and "global_params" in self._tables
                              else "DateStarted FROM main.global_parameters")
        digest = hashlib.sha256(ascii(started).encode())
        for [blob] in self._database.execute(
                "SELECT CAST(Intensities AS BLOB) FROM main.frame_scans ORDER BY ScanNum"):
            digest.update(blob or b"")
        return digest.digest()


class GrowingFile:
    """`late_s` and `quiet_s` are those of `driftctl follow`."""

    def __init__(self, path: Path, late_s: float, quiet_s: float) -> None:
        self.path = path.resolve()
        self.stamp = stamp_of(self.path)
        # So many of the next frames come without an excerpt, since the daemon has them.
        self.to_pass_over = 0
        self.read_s = self._seen_s = time.monotonic()
        age_s = time.time() - self.stamp.main[1] / 1e9 if self.stamp.main else 0
        self._changed_s = self._seen_s - (0 if self.stamp.log else age_s)
        self._late_s = late_s
        self._quiet_s = quiet_s
        self._last: int | None = None
        # For each frame that waits, how many rows it has, and since when.
        self._growth: dict[int, tuple[int, float]] = {}
        self._surveyed_s = self._idle_until_s = -1e9

    def look(self) -> Piece | None:
        """The next piece, if it is complete and can be read safely just now."""
        stamp, now_s = stamp_of(self.path), time.monotonic()
        if stamp != self.stamp:
            self.stamp = stamp
            self._seen_s = self._changed_s = self._idle_until_s = now_s
        if now_s < self._idle_until_s:
            return None
        quiet = now_s - self._changed_s >= self._quiet_s
        joined = stamp.log is not None and stamp.has_log_index
        # Only a file that has rested has a time that is sure to move with the next write.
        rested = stamp.log is None and now_s - self._seen_s >= _REST_S
        # A journal that is kept between transactions lingers, with its header wiped.
        lingers = quiet or now_s - self._seen_s >= _LINGER_S
        in_transaction = stamp.has_journal and (
            not lingers or any(_word(f"{self.path}-journal", 0)))
        if not (quiet or joined or (rested and not in_transaction)):
            return None
        unlocked = not joined and not (stamp.log and stamp.log[0])
        mode = "immutable=1" if unlocked else "readonly_shm=1" if joined else ""
        try:
            if in_transaction:
                raise sqlite3.Error("its writer stopped in the middle and left a -journal file")
            with contextlib.closing(sqlite3.connect(":memory:", uri=True)) as database:
                view = _View(database, f"{_uri_of(self.path)}?mode=ro&{mode}")
                piece = self._next_in(view, quiet, now_s)
        # A write that overlaps the read can make it fail in any way.
        except (sqlite3.Error, ValueError, MemoryError) as error:
            if quiet and stamp_of(self.path) == stamp:
                raise Unreadable(f"not a readable UIMF file: {error}") from error
            return None
        if unlocked and stamp_of(self.path) != stamp:
            return None
        self.read_s = now_s
        if piece is None:
            self._idle_until_s = now_s + _IDLE_S
        elif piece.number is not None:
            self._last = piece.number
            self._growth.pop(piece.number, None)
            self.to_pass_over = max(0, self.to_pass_over - 1)
        return piece

    def _next_in(self, view: _View, quiet: bool, now_s: float) -> Piece | None:
        after = -1 if self._last is None else self._last
        number = view.one(f"MIN(FrameNum) FROM {view.frames} WHERE FrameNum > {after}")
        newest = view.one("MAX(FrameNum) FROM file.Frame_Scans")
        if number is None or newest is None or number > newest:
            if not quiet:
                return None
            if self._last is None:
                raise sqlite3.Error("it has no scans")
            last = view.one(f"MAX(FrameNum) FROM {view.frames}") or 0
            rows = view.one(f"COUNT(*) FROM file.Frame_Scans WHERE FrameNum = {after}") or 0
            return Piece(None, view.excerpt(last, False, 1), last_rows=rows)
        if self.to_pass_over > 0:
            return Piece(number, b"")
        if not (quiet or self._is_complete(view, number, newest, now_s)):
            return None
        if self._last is not None:
            return Piece(number, view.excerpt(number, True, 1))
        return Piece(number, view.excerpt(number, True, _FIRST_FRAMES), view.digest())

    def _is_complete(self, view: _View, number: int, newest: int, now_s: float) -> bool:
        scans = f"FROM file.Frame_Scans WHERE FrameNum = {number}"
        last_scan = view.one(f"MAX(ScanNum) {scans}") or 0
        if (view.parameter(number, _COMPLETE_MARK)
                or last_scan + 1 >= (view.parameter(number, _SCANS) or 1e9)):
            return True
        counts = {}
        if now_s - self._surveyed_s > 1:
            counts = dict.fromkeys(range(number, min(newest, number + 10_000)), 0)
            counts |= view.rows_from(number)
            self._surveyed_s = now_s
        for frame, rows in (counts | {number: view.one(f"COUNT(*) {scans}") or 0}).items():
            if self._growth.get(frame, [-1])[0] != rows:
                self._growth[frame] = rows, now_s
        return number < newest and now_s - self._growth[number][1] >= self._late_s
