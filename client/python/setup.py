"""Generates driftd.v1 from the checkout's .proto files while the package is built."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

PROTOCOL = Path(__file__).resolve().parent.parent.parent / "protocol"


class BuildWithMessages(build_py):
    def run(self) -> None:
        if self.editable_mode:
            raise SystemExit("driftd has generated modules, so it cannot be installed with -e")
        if not shutil.which("protoc"):
            raise SystemExit("driftd needs protoc on the PATH; Debian has it in protobuf-compiler")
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
    setup(cmdclass={"build_py": BuildWithMessages}, options={"build": {"build_base": scratch}})
