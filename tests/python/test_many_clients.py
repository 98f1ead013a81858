"""More connections than the daemon may have files."""

import resource

import zmq

import driftd
from signals import send_run


def test_ingest_goes_on_with_more_subscribers_than_files_also_after_a_restart(idle_daemon):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 8192), hard))
    connection = driftd.Connection(idle_daemon.state)
    context = zmq.Context()
    context.set(zmq.MAX_SOCKETS, 2000)
    try:
        subscribers = [context.socket(zmq.SUB) for _ in range(1100)]
        for subscriber in subscribers:
            subscriber.subscribe("")
            subscriber.connect(f"ipc://{idle_daemon.state}/publish.sock")
        for run_id in [1, 2]:
            idle_daemon.start(wrapper=["prlimit", "--nofile=1024:1024"])
            idle_daemon.await_line("is turned away")
            assert send_run(connection).id == run_id
            with driftd.Control(connection) as control:
                assert control.status().counters["connections_refused"] > 0
            idle_daemon.kill()
    finally:
        context.destroy(linger=0)
