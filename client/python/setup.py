"""Generates driftd.v1 from the checkout's .proto files while the package is built."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

PROTOCOL = Path(__file__).resolve().parent.parent.parent / "protocol"


def protobuf_needed() -> str:
    """Generated modules need a runtime that is no older than their generator."""
    if not shutil.which("protoc"):
        raise SystemExit("driftd needs protoc on the PATH; Debian has it in protobuf-compiler")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.proto").write_text('syntax = "proto3";')
        subprocess.run(["protoc", "--python_out=.", "probe.proto"], cwd=folder, check=True)
        module = Path(folder, "probe_pb2.py").read_text()
    if stated := re.search(r"Protobuf Python Version: (\d+\.\d+\.\d+)", module):
        return stated[1]
    # Before release 25 the modules do not say. Releases 21 to 24 go with runtimes 4.21 to 4.24.
    version = subprocess.run(["protoc", "--version"], capture_output=True, text=True).stdout.strip()
    release = re.search(r" (?:3\.)?(\d+)\.", version)
    if not release or int(release[1]) < 20:
        raise SystemExit(f"driftd needs protoc 3.20 or later, and this is '{version}'")
    return f"4.{max(21, int(release[1]))}"


class BuildWithMessages(build_py):
    def run(self) -> None:
        if self.editable_mode:
            raise SystemExit("driftd has generated modules, so it cannot be installed with -e")
        files = sorted(PROTOCOL.glob("driftd/v1/*.proto"))
        if not files:
            raise SystemExit(f"there are no .proto files in {PROTOCOL}; build from a checkout")
        super().run()
        # mypy-protobuf writes more exact stubs than protoc does.
        stubs = "mypy" if shutil.which("protoc-gen-mypy") else "pyi"
        outputs = [f"--{kind}_out={self.build_lib}" for kind in ("python", stubs)]
        subprocess.run(["protoc", f"--proto_path={PROTOCOL}", *outputs, *files], check=True)


# A fresh folder keeps the modules of an earlier build out of this one.
with tempfile.TemporaryDirectory() as scratch:
    setup(
        cmdclass={"build_py": BuildWithMessages},
        options={"build": {"build_base": scratch}},
        install_requires=["numpy>=1.24", f"protobuf>={protobuf_needed()}", "pyzmq>=24"],
    )
