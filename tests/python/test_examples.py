import os
import re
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


def test_the_goal_controller_stays_only_as_long_as_its_goal_needs(launch):
    def run(percent):
        controller = launch("goal_controller.py", "--goal-ccs-percent", percent)
        lines = [line.rstrip(" s\n").split(": ") for line in controller.stdout]
        assert controller.wait() == 0
        return sum(int(line[1]) for line in lines[:5]), {n: float(ccs) for n, ccs in lines[5:]}

    rough_s, _ = run("1")
    fine_s, ccs = run("0.15")
    assert rough_s <= 10 and 2 * rough_s < fine_s < 300
    assert ccs == pytest.approx({"caffeine": 138.2, "reserpine": 252.3}, rel=0.003)
    assert len((ROOT / "client/python/examples/goal_controller.py").read_text().splitlines()) < 80


def test_the_manuals_walk_reaches_a_ccs(launch, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    (tmp_path / "walk.py").write_text("".join(blocks))
    walk = launch(tmp_path / "walk.py")
    ccs = re.fullmatch(r"reserpine: (.*) Å², good\n", walk.stdout.read())
    assert walk.wait() == 0
    assert float(ccs[1]) == pytest.approx(252.3, abs=0.2)
