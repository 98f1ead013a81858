"""Sends the UIMF files that a DAQ writes to driftd, from the PC that holds them."""

import argparse
import logging
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from google.protobuf import json_format

from ._bridge import Bridge
from ._growing_file import GrowingFile, Stamp, Unreadable, stamp_of
from .connection import Connection, Curve
from .errors import Refused
from .v1.run_pb2 import ROLE_CALIBRANT, Error, RunBegin

_log = logging.getLogger("driftd")
_BETWEEN_LOOKS_S = 0.01
_BETWEEN_LISTINGS_S = 0.5
_BETWEEN_REVISITS_S = 2.0
# Each is an open run, and the daemon allows only so many.
_MOST_OPEN_FILES = 8

_CONDITIONS = ["drift_voltage_v", "field_v_per_cm", "pressure_torr", "temperature_c"]
_INLETS = {"single": "SINGLE", "injections": "INJECTIONS", "lc": "CHROMATOGRAPHY"}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m driftd.follow", description=__doc__,
        epilog="Started again with the same options, it goes on where it stopped.")
    add = parser.add_argument
    add("place", metavar="FOLDER|FILE", type=Path, help="either may be named before it exists")
    add("--host", help="the daemon's PC")
    add("--port", type=int, default=5570, help="the first of its four TCP ports (5570)")
    add("--key", metavar="FILE", help="this sender's secret key, for CURVE")
    add("--server-key", metavar="KEY", help="the daemon's public key, for CURVE")
    add("--state", metavar="DIR", help="in place of a host, the state folder of a local daemon")
    add("--late-s", type=float, default=12, help="how long a frame waits for late scans (12)")
    add("--quiet-s", type=float, default=60, help="a file that rests this long is finished (60)")
    add("--once", action="store_true", help="stop when the folder's files are finished")
    add = parser.add_argument_group("what the files do not say, as for driftctl").add_argument
    add("--polarity", choices=["positive", "negative"])
    add("--inlet", choices=_INLETS)
    add("--role", choices=["sample", "calibrant", "blank", "qc"])
    for name in ["gas", "instrument", "campaign", "sequence"]:
        add(f"--{name}")
    for name in [*_CONDITIONS, "tube_length_cm"]:
        add("--" + name.replace("_", "-"), type=float, metavar="NUMBER")
    add("--calibrant-files", metavar="PATTERN", help="these are calibrant runs, as with tune*")
    add("--begin", metavar="FILE", type=Path, help="any other field of RunBegin, in JSON")
    return parser


def _begin_of(options: argparse.Namespace) -> RunBegin:
    begin = RunBegin()
    if options.begin:
        json_format.Parse(_text_of(options.begin), begin)
    given = vars(options)
    # A null leaves a field as it is.
    fields = {
        "polarity": options.polarity and f"POLARITY_{options.polarity.upper()}",
        "inlet": options.inlet and f"INLET_{_INLETS[options.inlet]}",
        "sample": {"campaign": options.campaign,
                   "role": options.role and f"ROLE_{options.role.upper()}"},
        "stated": {name: given[name] for name in _CONDITIONS},
        **{name: given[name] for name in ["gas", "instrument", "sequence", "tube_length_cm"]}}
    stated = RunBegin()
    json_format.ParseDict(fields, stated)
    begin.MergeFromString(stated.SerializeToString())
    return begin


def _text_of(path: Path) -> str:
    """Windows's own tools write UTF-16, or put a mark before UTF-8."""
    content = path.read_bytes()
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def _connection_of(options: argparse.Namespace) -> Connection:
    if bool(options.key) != bool(options.server_key):
        raise ValueError("CURVE needs both --key and --server-key")
    if sys.platform == "win32" and not options.host:
        raise ValueError("give the daemon's PC with --host")
    curve = Curve.from_file(options.server_key, options.key) if options.key else None
    return Connection(options.state, host=options.host, port=options.port, curve=curve)


class _Follower:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options
        self._connection = _connection_of(options)
        self._begin = _begin_of(options)
        self._bridges: dict[Path, Bridge] = {}
        self._open: dict[Path, Bridge] = {}
        # How each file looked when it was left. None has it tried again.
        self._left: dict[Path, Stamp | None] = {}
        self._listed_s = self._revisited_s = -1e9
        self._sound = True

    def run(self) -> bool:
        """Returns whether every file could be sent."""
        if not self._options.place.exists():
            _log.warning("waiting: %s does not exist yet", self._options.place)
        while True:
            if time.monotonic() - self._listed_s > _BETWEEN_LISTINGS_S or not self._open:
                self._list()
            if not self._open and (self._options.once or self._options.place in self._left):
                return self._sound
            # A file with more to send goes on first, which keeps finished files in order.
            if not any(map(self._advance, list(self._open)[:_MOST_OPEN_FILES])):
                time.sleep(_BETWEEN_LOOKS_S if self._open else _BETWEEN_LISTINGS_S)

    def _list(self) -> None:
        place: Path = self._options.place
        self._listed_s = time.monotonic()
        revisit = self._listed_s - self._revisited_s > _BETWEEN_REVISITS_S
        self._revisited_s = self._listed_s if revisit else self._revisited_s
        found = []
        for path in place.glob("*.[uU][iI][mM][fF]") if place.is_dir() else [place]:
            if path in self._open or (path != place and self._is_second_copy(path)):
                continue
            if path not in self._left or revisit:
                stamp = stamp_of(path.resolve())
                if stamp.main and stamp != self._left.get(path):
                    found.append((stamp.main[1], path))
        # Oldest first, so that calibrant runs come before their samples.
        for _, path in sorted(found):
            if path in self._bridges:
                self._bridges[path].start_again()
            else:
                self._bridges[path] = self._bridge_for(path)
            self._open[path] = self._bridges[path]

    def _is_second_copy(self, path: Path) -> bool:
        """Beside X.uimf, clockwork writes the sums of the same frames as X.summed.uimf."""
        raw = path.with_name(Path(path.stem).stem + path.suffix)
        return path.stem.lower().endswith(".summed") and (raw in self._bridges or raw.exists())

    def _bridge_for(self, path: Path) -> Bridge:
        options = self._options
        begin = RunBegin()
        begin.CopyFrom(self._begin)
        begin.sample.name = begin.sample.name or path.stem.encode(errors="replace").decode()
        if options.calibrant_files and Path(path.name.lower()).match(
                options.calibrant_files.lower()):
            begin.sample.role = ROLE_CALIBRANT
        return Bridge(self._connection, begin,
                      lambda: GrowingFile(path, options.late_s, options.quiet_s))

    def _advance(self, path: Path) -> bool:
        bridge = self._open[path]
        again = False
        try:
            busy = bridge.advance()
            if not bridge.finished:
                return busy
        except (Unreadable, Refused) as error:
            _log.error("%s: %s", path, error)
            self._sound = False
            # Too many runs are open just now.
            again = isinstance(error, Refused) and error.code == Error.CODE_OVER_LIMIT
        self._open.pop(path).close()
        self._left[path] = None if again else bridge.file.stamp
        return True


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status."""
    parser = _parser()
    logging.basicConfig(format="%(asctime)s %(message)s", level=logging.INFO)
    try:
        follower = _Follower(parser.parse_args(arguments))
    except (OSError, ValueError, json_format.ParseError) as error:
        parser.error(str(error))
    try:
        return 0 if follower.run() else 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
