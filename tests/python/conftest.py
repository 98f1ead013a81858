"""Installs the package as a user would, and tests that copy."""

import subprocess
import sys
import tempfile

import pytest

from harness import BIN, PATIENCE_S, ROOT, Daemon

SITE = pytest.StashKey[str]()


def pytest_configure(config):
    if not (BIN / "driftd").exists():
        raise pytest.UsageError(f"there is no driftd in {BIN}; build it, or set DRIFTD_BIN")
    site = tempfile.TemporaryDirectory(prefix="driftd-python-")
    config.add_cleanup(site.cleanup)
    install = subprocess.run(
        [sys.executable, "-m", "pip", "install", "--no-build-isolation", "--no-deps", "--no-index",
         "--target", site.name, ROOT / "client/python"],
        capture_output=True,
        text=True,
    )
    if install.returncode:
        raise pytest.UsageError(f"pip failed:\n{install.stdout}{install.stderr}")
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
