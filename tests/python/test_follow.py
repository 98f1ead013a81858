"""One set of tests for `driftctl follow` and `python -m driftd.follow`, both over CURVE."""

import contextlib
import os
import shutil
import sqlite3
import struct
import subprocess
import sys
from pathlib import PureWindowsPath

import pytest

import driftd
from harness import BIN, DATA, PATIENCE_S, driftctl, start_on_loopback, until_patience_ends

FRAMES = 5
SCANS = 360
# Takes away what only POSIX has, once Python and the libraries have started.
WITHOUT_POSIX = """
import os, runpy, signal, sys, logging, numpy, zmq, google.protobuf.json_format
for name in "fcntl pwd grp resource termios".split():
    sys.modules[name] = None
for name in "fork getuid pread pwrite lockf statvfs mkfifo O_PATH O_DIRECTORY O_NONBLOCK".split():
    delattr(os, name)
del signal.SIGHUP, signal.SIGALRM, signal.alarm
runpy.run_module("driftd.follow", run_name="__main__")
"""


def execute(path, script):
    with contextlib.closing(sqlite3.connect(path, timeout=0)) as database:
        database.executescript(f"PRAGMA synchronous = OFF; {script}")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A finished file of simulated frames."""
    path = tmp_path_factory.mktemp("whole") / "run.uimf"
    driftctl("simulate", "calibrant", "--frames", FRAMES, "--output", path)
    return path


class Console:
    """Writes as PNNL's console does: it opens the file for each batch, and waits for no lock."""

    def __init__(self, whole, path, mode="delete"):
        """`mode` is SQLite's journal mode, or "held" for a log that another program keeps open."""
        self.whole, self.path = whole, path
        draft = shutil.copy(whole, path.with_suffix(".draft"))
        execute(draft, "DELETE FROM Frame_Scans; PRAGMA journal_mode = "
                + ("wal" if mode == "held" else mode))
        os.rename(draft, path)
        if mode == "held":
            self.holder = sqlite3.connect(path)
            self.holder.execute("SELECT * FROM Frame_Scans").fetchall()

    def write(self, frame, batch=SCANS):
        for first in range(0, SCANS, batch):
            execute(self.path, f"""ATTACH '{self.whole}' AS whole;
                INSERT INTO main.Frame_Scans SELECT * FROM whole.Frame_Scans WHERE FrameNum =
                {frame} AND ScanNum >= {first} AND ScanNum < {first + batch}""")


class Laboratory:
    def __init__(self, daemon, folder, follower, site):
        self.daemon, self.folder = daemon, folder / "DAQ's files #1"
        self.folder.mkdir()
        server, sender = (driftctl("keygen", folder / name).strip() for name in ["server", "daq"])
        port = start_on_loopback(daemon, f'secret_key_file = "{folder / "server"}"\n'
                                 f'send_keys = ["{sender}"]\nread_keys = ["{sender}"]\n')
        reach = ["--host", "127.0.0.1", "--port", str(port), "--key", folder / "daq",
                 f"--server-key={server}"]
        self._command = ([BIN / "driftctl", *reach, "follow"] if follower == "driftctl"
                         else [sys.executable, "-c", WITHOUT_POSIX, *reach])
        self._environment = {**os.environ, "PYTHONPATH": site}

    @contextlib.contextmanager
    def following(self, *words):
        with subprocess.Popen([*self._command, *words], env=self._environment) as process:
            try:
                yield
            finally:
                process.kill()

    def follow_once(self, *words):
        return subprocess.run([*self._command, self.folder, "--once", "--quiet-s", "0.1", *words],
                              env=self._environment, capture_output=True, text=True,
                              timeout=3 * PATIENCE_S)

    def control(self):
        return driftd.Control(driftd.Connection(self.daemon.state), timeout=PATIENCE_S)

    def await_frames(self, count):
        with self.control() as control:
            assert any(sum(run.frames for run in control.status().open_runs) >= count
                       for _ in until_patience_ends())

    def runs(self):
        """By name, once they are final."""
        with self.control() as control:
            runs = [control.wait_until_final(number + 1, timeout=PATIENCE_S)
                    for number in range(control.status().last_run_id)]
        return sorted(runs, key=lambda run: run.sample.name)

    def records(self, run_id):
        """The begin and the frames."""
        records, request = [], driftd.Request(records={"run": str(run_id)})
        with self.control() as control:
            control.wait_until_final(run_id, timeout=PATIENCE_S)
            while not (records and records[-1].HasField("end")):
                reply = control.ask(request)
                records += reply.records
                request.records.cursor = reply.cursor
        return [record.begin if record.HasField("begin") else record.frame
                for record in records[:-1]]

    def records_when_replayed(self, path):
        driftctl("--state", self.daemon.state, "replay", path)
        return self.records(max(run.id for run in self.runs()))


@pytest.fixture(params=["driftctl", "python"])
def lab(request, idle_daemon, tmp_path, site):
    return Laboratory(idle_daemon, tmp_path, request.param, site)


@pytest.mark.parametrize("mode", ["delete", "wal", "held"])
def test_the_writer_loses_nothing_and_each_frame_comes_once_though_either_side_restarts(
        lab, whole, mode):
    console = Console(whole, lab.folder / whole.name, mode)
    with lab.following(lab.folder, "--late-s", "0"):
        for frame in range(1, FRAMES):
            console.write(frame, batch=3)
            lab.await_frames(frame - 1)
            if frame == 2:
                lab.daemon.kill()
                lab.daemon.start(lab.daemon.config)
    console.write(FRAMES, batch=3)
    for _ in range(2):
        assert lab.follow_once().returncode == 0
    assert [run.state for run in lab.runs()] == [driftd.Run.STATE_COMPLETE]
    assert lab.records(1) == lab.records_when_replayed(whole)


def test_a_frame_without_its_last_scans_waits_unless_it_is_marked_complete(lab, whole):
    path = shutil.copy(whole, lab.folder)
    execute(path, "DELETE FROM Frame_Scans WHERE FrameNum > 1 AND ScanNum > 200;"
                  "INSERT INTO Frame_Params VALUES (1, 1004, '1'), (2, 1004, '1')")
    with lab.following(path, "--late-s", "600", "--quiet-s", "600"):
        lab.await_frames(2)
    execute(path, f"""ATTACH '{whole}' AS whole; INSERT INTO main.Frame_Scans
                      SELECT * FROM whole.Frame_Scans WHERE FrameNum > 2 AND ScanNum > 200""")
    lab.follow_once()
    assert lab.records(1)[3:] == lab.records_when_replayed(whole)[3:]


def test_each_file_is_a_run_and_one_that_grows_after_its_end_is_sent_again(lab, whole):
    consoles = [Console(whole, lab.folder / name) for name in ["a.uimf", "b é.UIMF"]]
    for console in consoles:
        console.write(1)
    (lab.folder / "broken.uimf").write_text("not a database")
    shutil.copy(whole, lab.folder / "a.summed.uimf")
    done = lab.follow_once()
    assert done.returncode == 1 and "broken.uimf" in done.stderr
    assert [run.sample.name for run in lab.runs()] == ["a", "b é"]
    consoles[1].write(2)
    assert "another run" in lab.follow_once().stderr
    assert [run.frames for run in lab.runs()] == [1, 1, 2]


def test_late_scans_of_the_last_frame_and_a_new_file_of_an_old_name_are_sent(lab, whole):
    path = shutil.copy(whole, lab.folder)
    last_scans = f"Frame_Scans WHERE FrameNum = {FRAMES} AND ScanNum > 100"
    execute(path, f"DELETE FROM {last_scans}")
    changes = [f"ATTACH '{whole}' AS w; INSERT INTO main.Frame_Scans SELECT * FROM w.{last_scans}",
               "UPDATE Global_Params SET ParamValue = '2031-01-01 10:00:00' WHERE ParamID = 2"]
    with lab.following(lab.folder, "--quiet-s", "0.1"), lab.control() as control:
        for count, change in enumerate(changes, 1):
            assert any(control.status().last_run_id == count for _ in until_patience_ends())
            control.wait_until_final(count, timeout=PATIENCE_S)
            execute(path, change)
    lab.follow_once()
    assert len(lab.runs()) == 3
    assert lab.records(2) == lab.records_when_replayed(whole)


def test_a_file_on_a_windows_share_gets_a_uri_without_a_host():
    from driftd._growing_file import _uri_of

    assert _uri_of(PureWindowsPath(r"\\nas\lab\a b.uimf")) == "file:////nas/lab/a%20b.uimf"
    assert _uri_of(PureWindowsPath(r"D:\a.uimf")) == "file:///D:/a.uimf"


def test_a_file_that_its_writer_did_not_finish_or_with_a_bad_scan_is_incomplete(lab, whole):
    def mainspring(outcome, marked):
        return f"""INSERT INTO Global_Params VALUES (1001, 'MainspringWriter', 'm', '', ''),
            (1003, 'MainspringRunOutcome', '{outcome}', '', ''),
            (1004, 'MainspringRunReason', 'the box fell silent', '', '');
            INSERT INTO Frame_Params SELECT DISTINCT FrameNum, 1004, '1' FROM Frame_Params
            WHERE FrameNum <= {marked}"""

    bad_scan = (b"\x07" + struct.pack("<ii", -2_000_000_000, 5)).hex()
    cases = {
        "bad": (f"UPDATE Frame_Scans SET Intensities = x'{bad_scan}' WHERE rowid = 9", "1 of its"),
        "cut": (mainspring("stopped", FRAMES - 1), f"did not finish frame {FRAMES}"),
        "failed": (mainspring("failed", FRAMES), "the box fell silent"),
        "stopped": (mainspring("stopped", FRAMES), None),
        "whole": (mainspring("completed", FRAMES), None)}
    for name, (script, _) in cases.items():
        execute(shutil.copy(whole, lab.folder / f"{name}.uimf"), script)
    lab.follow_once()
    with lab.control() as control:
        for run, (_, why) in zip(lab.runs(), cases.values(), strict=True):
            [results] = control.results(run.id)
            assert run.frames == FRAMES and len(results.rows) > 5
            assert ("incomplete_run" in results.flags) == bool(why)
            assert not why or why in " ".join(results.warnings)
    shutil.copy(whole, lab.folder / "failed.summed.uimf")
    table = driftctl("process", *lab.folder.glob("failed*"), "--format", "csv")
    assert "incomplete_run" in table and "summed" not in table


@pytest.mark.parametrize("name", ["peptides_4bit_encoded", "serum_lc_decoded",
                                  "slim_sparse_aligned"])
def test_real_files_arrive_as_they_are_replayed(lab, name):
    path = DATA / f"raw/{name}.uimf"
    if not path.exists() and "CI" not in os.environ:
        pytest.skip("the real data are not there")
    shutil.copy(path, lab.folder)
    assert lab.follow_once().returncode == 0
    assert lab.records(1) == lab.records_when_replayed(path)


def test_the_bridge_states_what_the_files_do_not(idle_daemon, tmp_path, site, whole):
    lab = Laboratory(idle_daemon, tmp_path, "python", site)
    for name in ["Tune 1.uimf", "well.uimf"]:
        shutil.copy(whole, lab.folder / name)
    more = tmp_path / "more.json"
    more.write_text('{"gas": "He", "sample": {"plate": "P1"}, "trim_first": 1}', "utf-16")
    lab.follow_once("--calibrant-files", "tune*", "--polarity", "negative", "--campaign", "screen",
                    "--temperature-c", "0", "--begin", more)
    assert [run.sample.role for run in lab.runs()] == [driftd.ROLE_CALIBRANT, driftd.ROLE_SAMPLE]
    begin = lab.records(2)[0]
    assert (begin.gas, begin.polarity, begin.trim_first) == ("He", driftd.POLARITY_NEGATIVE, 1)
    assert (begin.sample.plate, begin.sample.campaign) == ("P1", "screen")
    assert begin.stated == driftd.Conditions(temperature_c=0)
    more.write_text('{"gaz": "He"}')
    assert "gaz" in lab.follow_once("--begin", more).stderr


def test_an_excerpt_that_is_no_uimf_costs_only_its_message(connection, control, whole):
    from driftd._window import Window
    from driftd.v1.ingest_pb2 import IngestMessage, RunEnd

    endless = sqlite3.connect(":memory:")
    endless.executescript("""CREATE TABLE Frame_Scans (FrameNum); CREATE VIEW Global_Parameters AS
        WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n""")
    refusals = []
    window = Window(connection, "key", PATIENCE_S, lambda _, error: refusals.append(error.code))
    window.send(IngestMessage(begin=driftd.RunBegin()))
    sound = whole.read_bytes()
    for excerpt in [b"junk", sound[:20_000], endless.serialize(), sound]:
        window.send(IngestMessage(frame=driftd.Frame(number=1), uimf=excerpt))
    window.send(IngestMessage(end=RunEnd()))
    window.flush()
    window.close()
    assert refusals == [driftd.Error.CODE_INVALID_FRAME] * 3
    assert control.wait_until_final(1, timeout=PATIENCE_S).frames == 1
