import os
import subprocess
import sys
import threading

import pytest

from harness import PATIENCE_S, ROOT


@pytest.fixture
def launch(daemon, site):
    """Starts an example, and kills it if it hangs."""
    started = []

    def launch(name, *options):
        process = subprocess.Popen(
            [sys.executable, "-B", ROOT / "client/python/examples" / name, *options],
            env={**os.environ, "PYTHONPATH": site, "DRIFTD_STATE": str(daemon.state)},
            stdout=subprocess.PIPE,
            text=True,
        )
        watchdog = threading.Timer(PATIENCE_S, process.kill)
        watchdog.start()
        started.append((process, watchdog))
        return process

    yield launch
    for process, watchdog in started:
        watchdog.cancel()
        with process:
            process.kill()


def test_the_daq_prints_the_true_ccs_of_its_ions(launch):
    daq = launch("daq_sender.py")
    rows = [[float(word) for word in line.split()] for line in daq.stdout.readlines()[1:]]
    assert daq.wait() == 0
    assert [row[0] for row in rows] == pytest.approx([195.0877, 455.2904, 609.2807], rel=5e-6)
    assert [row[2] for row in rows] == pytest.approx([138.2, 208.5, 252.3], rel=1e-3)


def test_the_controller_finishes_a_sound_queue(launch):
    controller = launch("rapidfire_controller.py", "--wells", "10", "--exit-on-drift")
    lines = controller.stdout.readlines()
    assert controller.wait() == 0
    assert [line.split(":")[0] for line in lines] == [f"A{n}" for n in range(1, 11)]
    assert all("analyte 208." in line for line in lines)


def test_the_controller_can_exit_on_drift(launch, control):
    controller = launch("rapidfire_controller.py", "--fault-from", "8", "--exit-on-drift")
    assert "alert" in controller.stdout.read()
    assert controller.wait() == 3
    (alert,) = [alert for alert in control.alerts() if alert.kind == "ccs_drift"]
    assert control.status().last_run_id == alert.run_id


def test_the_controller_pauses_until_the_drift_is_acknowledged(launch, control):
    controller = launch("rapidfire_controller.py", "--wells", "12", "--fault-from", "8")
    assert any(line.startswith("paused") for line in controller.stdout)
    (alert,) = [alert for alert in control.alerts() if alert.kind == "ccs_drift"]
    assert control.status().last_run_id == alert.run_id
    control.acknowledge(alert.id)
    rest = controller.stdout.readlines()
    assert controller.wait() == 0
    assert rest[0] == "resumed\n" and rest[-1].startswith("A12:")
