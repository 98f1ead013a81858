import shutil

import pytest

import driftd
from driftd.v1.control_pb2 import EventsRequest
from harness import PATIENCE_S, Daemon, driftctl
from signals import begin, send_run


def stored_events(control):
    events = []
    while True:
        reply = control.ask(driftd.Request(events=EventsRequest(after=len(events))))
        events += reply.events
        if not reply.more:
            return events


def take(subscriber, count):
    """The next stored events."""
    events = []
    for _ in range(count + 2 * PATIENCE_S):
        event = subscriber.receive(PATIENCE_S)
        events += [event] if event.number else []
        if len(events) == count:
            break
    return events


def test_a_late_subscriber_sees_old_and_new_events_once(connection, control):
    send_run(connection)
    with driftd.Subscriber(connection, after=0) as subscriber:
        seen = take(subscriber, 1)
        send_run(connection)
        expected = stored_events(control)
        seen += take(subscriber, len(expected) - 1)
    assert seen == expected
    assert [event.number for event in seen] == list(range(1, len(seen) + 1))


def test_by_default_only_the_events_to_come_arrive(connection):
    send_run(connection, "old")
    with driftd.Subscriber(connection, topics=["ccs"]) as subscriber:
        send_run(connection, "new")
        (event,) = take(subscriber, 1)
    assert event.ccs.sample.name == "new"


def test_each_event_is_seen_once_across_a_restart(daemon, connection, control):
    with driftd.Subscriber(connection) as subscriber:
        send_run(connection)
        seen = take(subscriber, 2)
        daemon.kill()
        daemon.start()
        send_run(connection)
        expected = stored_events(control)
        seen += take(subscriber, len(expected) - 2)
    assert seen == expected


def test_slow_and_late_subscribers_catch_up_on_more_than_a_page(connection, control):
    with driftd.Subscriber(connection) as slow:
        send_run(connection)
        seen = take(slow, 1)
        for _ in range(400):
            with driftd.Sender(connection, begin()) as sender:
                pass
        control.wait_until_final(sender.run_id, timeout=PATIENCE_S)
        expected = stored_events(control)
        assert len(expected) > 1000
        assert seen + take(slow, len(expected) - 1) == expected
    with driftd.Subscriber(connection, after=0) as late:
        assert take(late, len(expected)) == expected


def test_a_new_store_is_followed_from_its_start(daemon, connection, control):
    send_run(connection, "old")
    with driftd.Subscriber(connection, after=0) as subscriber:
        take(subscriber, len(stored_events(control)))
        place = {"after": subscriber.position, "store_id": subscriber.store_id}
        daemon.kill()
        shutil.rmtree(daemon.state)
        daemon.start()
        send_run(connection, "new")
        send_run(connection, "newer")
        expected = stored_events(control)
        assert take(subscriber, len(expected)) == expected
    with driftd.Subscriber(connection, **place) as later:
        assert take(later, len(expected)) == expected


def test_a_connection_that_falls_silent_is_left_for_a_new_one(idle_daemon, tmp_path):
    idle_daemon.start("[publish]\nheartbeat_s = 0.05\n")
    link = tmp_path / "link"
    link.symlink_to(idle_daemon.state)
    (tmp_path / "other").mkdir()
    other = Daemon(tmp_path / "other")
    other.start()
    try:
        with driftd.Subscriber(driftd.Connection(link)) as subscriber:
            subscriber.receive(PATIENCE_S)
            idle_daemon.freeze()
            link.unlink()
            link.symlink_to(other.state)
            send_run(driftd.Connection(other.state), "new")
            while not (event := subscriber.receive(PATIENCE_S)).number:
                pass
            assert event.run.sample.name == "new"
    finally:
        other.kill()


def test_a_timeout_while_the_daemon_is_away_loses_nothing(idle_daemon):
    connection = driftd.Connection(idle_daemon.state)
    with driftd.Subscriber(connection, after=0) as subscriber:
        with pytest.raises(driftd.Timeout):
            subscriber.receive(0.01)
        idle_daemon.start()
        send_run(connection)
        assert take(subscriber, 1)[0].number == 1


def test_heartbeats_arrive_though_they_are_not_stored(connection):
    with driftd.Subscriber(connection, topics=["heartbeat"]) as subscriber:
        event = subscriber.receive(PATIENCE_S)
        assert (event.number, event.heartbeat.store_id) == (0, subscriber.store_id)


def test_an_unknown_topic_is_an_error(tmp_path):
    with pytest.raises(ValueError, match="alerts"):
        driftd.Subscriber(driftd.Connection(tmp_path), topics=["alerts"])


def test_a_subscriber_to_live_topics_hears_only_those(daemon, connection):
    with driftd.Subscriber(connection, after=0, topics=["targets", "heartbeat"]) as events:
        events.receive(timeout=PATIENCE_S)
        driftctl("--state", daemon.state, "simulate", "campaign", "--samples", "1", "--quiet")
        while not (event := events.receive(timeout=PATIENCE_S)).HasField("targets"):
            assert event.HasField("heartbeat")
        assert all(row.target.name for row in event.targets.rows)
        assert events.position == 0
