import pytest

import driftd
from driftd.v1.control_pb2 import ResultsRequest, TargetsRequest
from driftd.v1.run_pb2 import INLET_INJECTIONS, Targets
from harness import PATIENCE_S, driftctl
from signals import begin, frame, send_run


def test_the_status_lists_an_open_run_that_is_not_yet_final(connection, control):
    with driftd.Sender(connection, begin()) as sender:
        with pytest.raises(driftd.Timeout, match="not final"):
            control.wait_until_final(sender.key, timeout=0.02)
        assert [run.key for run in control.status().open_runs] == [sender.key]


def test_runs_are_listed_newest_first_across_pages(connection, control):
    for name, campaign in zip("abcde", "xyxyx"):
        send_run(connection, name, campaign=campaign)
    assert [run.sample.name for run in control.runs(page_size=2)] == list("edcba")
    assert [run.sample.name for run in control.runs(campaign="x", page_size=1)] == list("eca")


def test_a_run_is_found_by_id_key_or_name(connection, control):
    run = send_run(connection, "caffeine")
    send_run(connection, "later")
    assert control.run(run.id) == control.run(run.key) == control.run("caffeine") == run
    assert control.results()[0].sample.name == "later"


def test_results_are_gathered_across_pages(connection, control):
    absent = [driftd.Target(name=f"{n:0200}", mz=700 + n / 10) for n in range(500)]
    with driftd.Sender(connection, driftd.RunBegin(inlet=INLET_INJECTIONS, targets=absent)) as run:
        for number in range(80):
            run.send_mark(number, driftd.Sample(name=f"well {number}"))
            run.send_frame(frame(number))
    control.wait_until_final(run.key, timeout=PATIENCE_S)
    assert control.ask(driftd.Request(results=ResultsRequest(run=run.key))).more
    assert [part.part for part in control.results(run.key)] == list(range(1, 81))


def test_a_campaigns_amounts_are_gathered_across_pages(connection, control):
    absent = [driftd.Target(name=f"{n:0200}", mz=700 + n / 10) for n in range(500)]
    with driftd.Sender(connection, driftd.RunBegin(inlet=INLET_INJECTIONS, targets=absent)) as run:
        for number in range(30):
            run.send_mark(number, driftd.Sample(well=f"A{number + 1}", role=driftd.ROLE_STANDARD))
            run.send_frame(frame(number))
    control.wait_until_final(run.key, timeout=PATIENCE_S)
    assert control.ask(driftd.Request(campaign={})).more
    wells = control.campaign().injections
    assert [(well.part, len(well.amounts)) for well in wells] == [(n + 1, 500) for n in range(30)]
    assert {amount.detected for well in wells for amount in well.amounts} == {"undecided"}


def test_errors_carry_the_daemons_code_and_message(connection, control):
    send_run(connection)
    with pytest.raises(driftd.Refused, match="nothing") as raised:
        control.results("nothing")
    assert raised.value.code == driftd.Error.CODE_NOT_FOUND
    with pytest.raises(driftd.Refused) as raised:
        control.ask(driftd.Request())
    assert raised.value.code == driftd.Error.CODE_MALFORMED_MESSAGE


def test_a_drift_alert_is_acknowledged_and_then_cleared(daemon, control):
    driftctl("--state", daemon.state, "simulate", "campaign", "--samples", 12, "--fault-from", 8,
             "--bits", 0, "--quiet")
    control.wait_until_final(control.status().last_run_id, timeout=PATIENCE_S)
    alert = next(alert for alert in control.alerts() if alert.kind == "ccs_drift")
    assert not alert.acknowledged
    assert [a.acknowledged for a in control.acknowledge(alert.id) if a.id == alert.id] == [True]
    assert alert.id not in [a.id for a in control.acknowledge(alert.id, new_baseline=True)]
    assert alert.id in [a.id for a in control.alerts(cleared_too=True)]


def test_a_change_that_timed_out_is_not_delivered_later(idle_daemon):
    change = driftd.Request(
        targets=TargetsRequest(targets=Targets(targets=[driftd.Target(name="x", mz=100)]))
    )
    with driftd.Control(driftd.Connection(idle_daemon.state)) as control:
        with pytest.raises(driftd.Timeout, match="has not answered"):
            control.ask(change, timeout=0.05)
        idle_daemon.start()
        assert not control.ask(driftd.Request(targets=TargetsRequest())).targets
        assert [target.name for target in control.ask(change).targets] == ["x"]


def test_a_search_gives_each_run_once_across_pages(connection, control):
    runs = [send_run(connection, name) for name in "abc"]
    row = control.results()[0].rows[0]
    found = list(control.search(mz=row.mz, page_size=1))
    assert [part.run_id for part in found] == [run.id for run in reversed(runs)]
    assert found[0].rows[0] == row
    with pytest.raises(driftd.Refused, match="needs an m/z"):
        next(control.search(charge=1))
