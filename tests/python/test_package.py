"""What the package asks for when it is built."""

import os
import shutil
import subprocess
import sys

import pytest

from harness import ROOT


@pytest.mark.parametrize(
    "version, header, needed",
    [
        ("3.21.12", "", "protobuf>=4.21"),
        ("24.4", "", "protobuf>=4.24"),
        ("29.3", "# Protobuf Python Version: 5.29.3", "protobuf>=5.29.3"),
    ],
)
def test_it_needs_a_protobuf_as_new_as_its_protoc(tmp_path, version, header, needed):
    protoc = tmp_path / "protoc"
    protoc.write_text(f"#!/bin/sh\necho 'libprotoc {version}'\n"
                      f"[ $1 = --version ] || echo '{header}' >probe_pb2.py\n")
    protoc.chmod(0o755)
    source = shutil.copytree(ROOT / "client/python", tmp_path / "source")
    subprocess.run([sys.executable, "setup.py", "-q", "egg_info"], cwd=source, check=True,
                   env={"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert needed in (source / "src/driftd.egg-info/requires.txt").read_text().split()
