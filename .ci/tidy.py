"""Runs clang-tidy on the units of a build that it has not yet passed, or on the named sources.

Usage: tidy.py BUILD_FOLDER [FILE...]

A unit has passed if nothing that decides the outcome has changed since: clang-tidy, its settings,
the unit's flags, and every byte that the unit includes.
"""

import functools
import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

TIDY = "clang-tidy-22"
ROOT = Path(__file__).resolve().parent.parent
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "driftd" / "tidy"


class Unit(NamedTuple):
    source: Path
    compiler: str
    flags: list[str]


def units_of(build: Path) -> list[Unit]:
    """Without generated code."""
    units = []
    for entry in json.loads((build / "compile_commands.json").read_text()):
        if not entry["file"].endswith((".pb.cc", "/assets.cpp")):
            words = shlex.split(entry["command"])
            units.append(Unit(Path(entry["file"]), words[0], words[1:words.index("-o")]))
    return units


def alone(file: Path, units: list[Unit]) -> Unit:
    """A file as a unit of its own, with the flags of the unit that is nearest to it."""
    def nearness(unit: Unit) -> tuple[bool, bool]:
        names = f"{unit.source}\n{unit.source.read_text() if unit.source.suffix == '.cxx' else ''}"
        return str(file.with_suffix(".cpp")) in names, str(file.parent) in names

    nearest = max(units, key=nearness)
    header = ["-xc++", "-Wno-pragma-once-outside-header", "-Wno-unused"]
    return Unit(file, nearest.compiler, nearest.flags + (header if file.suffix == ".hpp" else []))


def portable(text: bytes) -> bytes:
    """The same in every checkout."""
    return text.replace(bytes(ROOT), b"")


@functools.cache
def digest_of(path: str) -> bytes:
    return hashlib.sha256(portable(Path(path).read_bytes())).digest()


@functools.cache
def settings() -> bytes:
    version = subprocess.run([TIDY, "--version"], check=True, capture_output=True).stdout
    return version.split(b"Host CPU")[0] + digest_of(str(ROOT / ".clang-tidy"))


def mark_of(unit: Unit) -> Path:
    """The file whose being there says that the unit, as it is now, has passed."""
    rule = subprocess.run([unit.compiler, *unit.flags, "-w", "-M", "-MT", "unit", unit.source],
                          check=True, stdout=subprocess.PIPE, text=True).stdout
    key = hashlib.sha256(settings() + portable(shlex.join(unit.flags).encode()))
    for path in shlex.split(rule.replace("\\\n", " "))[1:]:
        key.update(portable(path.encode()) + digest_of(path))
    return PASSED / key.hexdigest()


def passes(unit: Unit) -> bool:
    mark = mark_of(unit)
    if mark.exists():
        return True
    command = [TIDY, "--quiet", f"--config-file={ROOT / '.clang-tidy'}", str(unit.source), "--"]
    tidied = subprocess.run(command + unit.flags, capture_output=True, text=True)
    if tidied.returncode != 0:
        print(tidied.stdout + tidied.stderr, file=sys.stderr, flush=True)
        return False
    PASSED.mkdir(parents=True, exist_ok=True)
    mark.touch()
    return True


def main(build: str, *files: str) -> int:
    units = units_of(Path(build))
    if files:
        units = [alone(Path(file).resolve(), units) for file in files]
    # Largest first, so that every core stays busy to the end.
    units.sort(key=lambda unit: -unit.source.stat().st_size)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return 0 if all(list(pool.map(passes, units))) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
