"""The package, the installed tree and the service, each used outside the checkout."""

import contextlib
import csv
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("DRIFTD_BIN", HERE.parents[1] / "build/bin")).parent


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr if options.get("cwd") is None else done.stdout


@contextlib.contextmanager
def daemon(prefix, environment, *flags):
    command = [prefix / "bin/driftd", "--http", "off", *flags]
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, cwd="/") as process:
        try:
            assert any(b"is ready" in line for line in process.stderr)
            yield process
        finally:
            process.terminate()


def main_job(prefix, environment):
    """The CCS of the simulated internal standard, which is truly 229.8."""
    table = run(prefix / "bin/driftctl", "simulate", "--format", "csv", env=environment, cwd="/")
    rows = csv.DictReader(table.splitlines())
    return next(float(row["ccs_a2"]) for row in rows if row["target"] == "standard")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BUILD, "--prefix", folder)
    return folder


def test_the_package_runs_the_main_job_and_removing_it_keeps_data_and_settings(tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path / "made")
    [package] = (tmp_path / "made").glob("*.deb")
    root = tmp_path / "root"
    for folder in ["var/lib/dpkg/info", "var/lib/dpkg/updates", "etc"]:
        (root / folder).mkdir(parents=True)
    (root / "var/lib/dpkg/status").touch()
    dpkg = ["fakeroot", "dpkg", f"--root={root}", f"--log={tmp_path}/log", "--force-depends",
            "--force-script-chrootless", "--force-bad-path"]
    run(*dpkg, "--install", package)
    for name in ["man/man1/driftctl.1", "man/man8/driftd.8", "driftd/proto/driftd/v1/run.proto",
                 "bash-completion/completions/driftctl"]:
        assert (root / "usr/share" / name).stat().st_size > 100
    assert "driftd:" in (root / "etc/passwd").read_text()
    assert (root / "etc/systemd/system/multi-user.target.wants/driftd.service").is_symlink()

    settings = root / "etc/driftd/driftd.toml"
    settings.write_text(settings.read_text() + "# mine\n")
    environment = {"DRIFTD_STATE": str(root / "var/lib/driftd")}
    with daemon(root / "usr", environment, "--config", settings):
        assert main_job(root / "usr", environment) == pytest.approx(229.8, rel=0.002)
    run(*dpkg, "--install", package)
    run(*dpkg, "--remove", "driftd")
    assert not (root / "usr/bin/driftd").exists()
    assert settings.read_text().endswith("# mine\n")
    assert (root / "var/lib/driftd/store/data.mdb").exists()


def test_an_outside_project_sends_and_subscribes_with_the_installed_library(prefix, tmp_path):
    run("cmake", "-S", HERE / "outside", "-B", tmp_path, "-GNinja", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", tmp_path)
    # With no flags and no variable of ours, the programs still find each other.
    environment = {"HOME": str(tmp_path)}
    with daemon(prefix, environment):
        printed = run(tmp_path / "outside", env=environment).split()
    assert [float(word) for word in printed] == pytest.approx([400, 20], rel=1e-5)


def test_installing_again_keeps_the_settings(prefix):
    settings = prefix / "etc/driftd/driftd.toml"
    settings.write_text("# mine\n")
    run("cmake", "--install", BUILD, "--prefix", prefix)
    assert settings.read_text() == "# mine\n"


def test_the_unit_is_valid_and_confined(prefix):
    unit = prefix / "lib/systemd/system/driftd.service"
    assert run("systemd-analyze", "verify", unit) == ""
    report = run("systemd-analyze", "security", "--offline=true", unit)
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report)[1]) <= 2.0


class Systemd:
    """The other end of the daemon's notifications."""

    def __init__(self, folder):
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(str(folder / "notify"))
        self.socket.settimeout(60)
        (folder / "run").mkdir()
        self.environment = {
            "NOTIFY_SOCKET": str(folder / "notify"),
            "WATCHDOG_USEC": "200000",
            "STATE_DIRECTORY": str(folder / "state"),
            "RUNTIME_DIRECTORY": str(folder / "run"),
        }

    def hear(self, start):
        while not (message := self.socket.recv(4096).decode()).startswith(start):
            pass
        return message


def test_the_daemon_tells_systemd_of_readiness_status_reloading_and_stopping(prefix, tmp_path):
    systemd = Systemd(tmp_path)
    with daemon(prefix, systemd.environment) as process:
        systemd.hear("READY=1")
        assert "idle" in systemd.hear("STATUS=")
        assert (tmp_path / "run/control.sock").is_socket()
        for folder in ["run", "state"]:
            for command in ["status", "verify"]:
                run(prefix / "bin/driftctl", "--state", tmp_path / folder, command)
                # The socket queues only a few messages.
                systemd.hear("WATCHDOG=1")
        process.send_signal(signal.SIGHUP)
        assert "MONOTONIC_USEC=" in systemd.hear("RELOADING=1")
        systemd.hear("READY=1")
        process.terminate()
        systemd.hear("STOPPING=1")
        assert process.wait() == 0


def test_the_watchdog_is_not_fed_while_the_disk_hangs(prefix, tmp_path):
    systemd = Systemd(tmp_path)
    environment = {**systemd.environment, "DRIFTD_FAULTS": str(tmp_path),
                   "LD_PRELOAD": str(BUILD / "tests/libfaulty_disk.so")}
    with daemon(prefix, environment):
        systemd.hear("WATCHDOG=1")
        (tmp_path / "stall").touch()
        sender = subprocess.Popen([prefix / "bin/driftctl", "--state", tmp_path / "run",
                                   "simulate", "calibrant", "--quiet"])
        systemd.socket.settimeout(1)
        try:
            with pytest.raises(TimeoutError):
                for _ in range(1000):
                    systemd.hear("WATCHDOG=1")
        finally:
            (tmp_path / "stall").unlink()
        systemd.socket.settimeout(60)
        while sender.poll() is None:
            systemd.hear("WATCHDOG=1")
        assert sender.returncode == 0
