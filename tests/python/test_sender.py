import contextlib

import numpy as np
import pytest

import driftd
from driftd.v1.control_pb2 import RecordsRequest
from driftd.v1.run_pb2 import INLET_INJECTIONS
from harness import PATIENCE_S
from signals import AXES, PEAKS, SCANS, begin, frame, header, points, send_run


def final(control, sender):
    return control.wait_until_final(sender.run_id, timeout=PATIENCE_S)


def stored_frame_numbers(control, sender):
    query, numbers = RecordsRequest(run=sender.key), []
    while True:
        reply = control.ask(driftd.Request(records=query))
        numbers += [record.frame.number for record in reply.records if record.HasField("frame")]
        if not reply.more:
            return numbers
        query.cursor = reply.cursor


@pytest.mark.parametrize("dense", [True, False], ids=["dense", "sparse"])
def test_frames_give_the_mz_and_arrival_times_of_their_peaks(connection, control, dense):
    scan, bin, intensity = points()
    with driftd.Sender(connection, begin()) as sender:
        if dense:
            counts = np.zeros((SCANS, AXES.bins), np.uint16)
            counts[scan, bin] = intensity
            sender.send_dense(header(), counts)
        else:
            sender.send_sparse(header(), SCANS, scan, bin, intensity)
    assert final(control, sender).state == driftd.Run.STATE_COMPLETE
    (results,) = control.results(sender.key)
    assert [row.mz for row in results.rows] == pytest.approx([p[0] for p in PEAKS], rel=3e-6)
    assert [r.arrival_ms for r in results.rows] == pytest.approx([p[1] for p in PEAKS], abs=0.01)
    assert "incomplete_run" not in results.flags


def test_marks_readings_and_targets_reach_the_results(connection, control):
    with driftd.Sender(connection, driftd.RunBegin(inlet=INLET_INJECTIONS)) as sender:
        sender.send_targets([driftd.Target(name="light", mz=PEAKS[0][0])])
        for number, name in enumerate(["A1", "A2"]):
            sender.send_mark(number, driftd.Sample(name=name))
            sender.send_reading(number + 0.5, driftd.Conditions(pressure_torr=3.9))
            sender.send_frame(frame(number))
    final(control, sender)
    parts = control.results(sender.run_id, targets_only=True)
    assert [part.sample.name for part in parts] == ["A1", "A2"]
    assert parts[0].setting.conditions.pressure_torr == pytest.approx(3.9)
    assert [row.target.name for row in parts[1].rows] == ["light"]


def test_a_refused_frame_is_reported_and_the_run_goes_on(connection, control, caplog):
    bad = frame(1)
    bad.bins[-1] = AXES.bins
    with driftd.Sender(connection, begin()) as sender:
        for each in (frame(0), bad, frame(2)):
            sender.send_frame(each)
    (refusal,) = sender.refusals
    assert (refusal.sequence, refusal.error.code) == (2, driftd.Error.CODE_BINS_OUT_OF_RANGE)
    assert refusal.error.message in caplog.text
    run = final(control, sender)
    assert (run.frames, run.lost) == (2, 1)
    assert "incomplete_run" in control.results(run.id)[0].flags


def test_a_reported_gap_counts_as_lost(connection, control):
    with driftd.Sender(connection, begin()) as sender:
        sender.send_gap(4, "the digitizer overran")
    assert final(control, sender).lost == 4


def test_a_refused_begin_raises(connection):
    with pytest.raises(driftd.Refused, match="unknown gas") as raised:
        driftd.Sender(connection, driftd.RunBegin(gas="aether"))
    assert raised.value.code == driftd.Error.CODE_BAD_SETTING


def test_the_key_of_another_run_is_refused(connection):
    key = send_run(connection, "first").key
    with pytest.raises(driftd.Refused, match="key"):
        driftd.Sender(connection, begin("second"), key=key)


def test_an_error_in_the_block_aborts_the_run(connection, control):
    with pytest.raises(KeyError), driftd.Sender(connection, begin()) as sender:
        sender.send_frame(frame())
        raise KeyError
    run = final(control, sender)
    assert (run.state, run.frames) == (driftd.Run.STATE_ABORTED, 1)


def test_nothing_can_be_sent_after_the_end(connection):
    with driftd.Sender(connection, begin()) as sender:
        sender.end()
        with pytest.raises(driftd.DriftdError, match="has ended"):
            sender.send_frame(frame())


def test_no_frame_is_lost_when_the_daemon_is_killed_in_mid_run(daemon, connection, control):
    with driftd.Sender(connection, begin(), timeout=PATIENCE_S) as sender:
        for number in range(60):
            if number == 20:
                daemon.freeze()
            if number == 30:
                daemon.kill()
            if number == 40:
                daemon.start()
            sender.send_frame(frame(number))
    run = final(control, sender)
    assert (run.state, run.lost, sender.refusals) == (driftd.Run.STATE_COMPLETE, 0, [])
    assert stored_frame_numbers(control, sender) == list(range(60))


def test_a_full_window_times_out_and_the_call_may_be_repeated(daemon, connection, control):
    gauges = driftd.Conditions(pressure_torr=3.9)
    with driftd.Sender(connection, begin(), timeout=PATIENCE_S) as sender:
        daemon.kill()
        sender.timeout = 0.05
        for time_s in range(1024):
            sender.send_reading(time_s, gauges)
        with pytest.raises(driftd.Timeout):
            sender.send_frame(frame())
        daemon.start()
        sender.timeout = PATIENCE_S
        sender.send_frame(frame())
    run = final(control, sender)
    assert (run.frames, run.lost) == (1, 0)


def test_unsettled_bytes_stay_within_the_credit(daemon, connection):
    full = driftd.dense_frame(header(), np.ones((10, AXES.bins), np.uint8))
    with contextlib.closing(driftd.Sender(connection, begin())) as sender:
        daemon.kill()
        sender.timeout = 0.05
        with pytest.raises(driftd.Timeout):
            for _ in range(100):
                sender.send_frame(full)
        assert 1 < sender.next_sequence - 1 < 100


def test_a_restarted_sender_takes_up_its_run(connection, control):
    with contextlib.closing(driftd.Sender(connection, begin())) as first:
        first.send_frame(frame(0))
        first.flush()
    with driftd.Sender(connection, begin(), key=first.key) as second:
        assert (second.run_id, second.next_sequence, second.ended) == (first.run_id, 2, False)
        second.send_frame(frame(1))
    assert final(control, second).frames == 2
    assert "incomplete_run" not in control.results(second.run_id)[0].flags
    with driftd.Sender(connection, begin(), key=first.key) as third:
        assert third.ended


def test_a_full_disk_is_named_in_the_timeout_and_loses_nothing(daemon, connection, control):
    with driftd.Sender(connection, begin(), timeout=PATIENCE_S) as sender:
        daemon.kill()
        daemon.start("[store]\nreserve_mb = 1000000000\n")
        sender.send_frame(frame())
        sender.timeout = 0.1
        for _ in range(10 * PATIENCE_S):
            with pytest.raises(driftd.Timeout) as raised:
                sender.flush()
            if "is it running" not in str(raised.value):
                break
        assert "disk" in str(raised.value)
        daemon.kill()
        daemon.start()
        sender.timeout = PATIENCE_S
    assert final(control, sender).frames == 1


def test_a_run_that_the_daemon_gave_up_on_raises(idle_daemon):
    idle_daemon.start("[ingest]\nsilent_after_s = 1\nabandon_after_s = 1\n")
    connection = driftd.Connection(idle_daemon.state)
    with driftd.Control(connection) as control, pytest.raises(driftd.Refused) as raised:
        with driftd.Sender(connection, begin()) as sender:
            assert final(control, sender).state == driftd.Run.STATE_ABORTED
    assert raised.value.code == driftd.Error.CODE_OUTSIDE_RUN
