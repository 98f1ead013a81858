"""Installs the package from its wheel as a user would, and tests that copy."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from harness import BIN, PATIENCE_S, ROOT, Daemon

SITE = pytest.StashKey[str]()


def pytest_configure(config):
    if not (BIN / "driftd").exists():
        raise pytest.UsageError(f"there is no driftd in {BIN}; build it, or set DRIFTD_BIN")
    site = tempfile.TemporaryDirectory(prefix="driftd-python-")
    config.add_cleanup(site.cleanup)
    pip = [sys.executable, "-m", "pip"]

    def run(command, **options):
        done = subprocess.run([*command, "--no-deps", "--no-index"], capture_output=True, text=True,
                              **options)
        if done.returncode:
            raise pytest.UsageError(f"pip failed:\n{done.stdout}{done.stderr}")

    with tempfile.TemporaryDirectory() as wheels:
        run([*pip, "wheel", "--no-build-isolation", "-w", wheels, ROOT / "client/python"])
        # It is for any system, and needs no protoc.
        [wheel] = Path(wheels).glob("driftd-*-py3-none-any.whl")
        run([*pip, "install", "--target", site.name, wheel], env={"PATH": wheels})
    sys.path.insert(0, site.name)
    config.stash[SITE] = site.name


@pytest.fixture
def site(pytestconfig):
    """The folder that holds the installed package."""
    return pytestconfig.stash[SITE]


@pytest.fixture
def idle_daemon(tmp_path):
    """A daemon that the test starts itself."""
    daemon = Daemon(tmp_path)
    yield daemon
    daemon.kill()


@pytest.fixture
def daemon(idle_daemon):
    idle_daemon.start()
    return idle_daemon


@pytest.fixture
def connection(daemon):
    import driftd

    return driftd.Connection(daemon.state)


@pytest.fixture
def control(connection):
    import driftd

    with driftd.Control(connection, timeout=PATIENCE_S) as control:
        yield control
