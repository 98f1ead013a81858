"""A scripted peer stands in for the daemon, to lose exactly the reply that matters."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import zmq

import driftd
from driftd.v1.control_pb2 import AlertsRequest
from driftd.v1.ingest_pb2 import IngestMessage, IngestReply
from harness import PATIENCE_S


@pytest.fixture
def peer():
    with zmq.Context.instance().socket(zmq.ROUTER) as socket:
        socket.linger = 0
        socket.rcvtimeo = 1000 * PATIENCE_S
        yield socket


def test_a_read_is_repeated_after_a_silence(peer, tmp_path):
    connection = driftd.Connection(tmp_path)
    peer.bind(connection.endpoint("control"))
    with driftd.Control(connection, timeout=PATIENCE_S) as control, ThreadPoolExecutor() as pool:
        status = pool.submit(control.status)
        peer.recv_multipart()
        client, data = peer.recv_multipart()
        token = driftd.Request.FromString(data).token
        for offset, version in ((1, "stray"), (0, "mine")):
            reply = driftd.Reply(token=token + offset, status=driftd.Status(version=version))
            peer.send_multipart([client, reply.SerializeToString()])
        assert status.result().version == "mine"


def test_a_change_is_never_repeated(peer, tmp_path):
    connection = driftd.Connection(tmp_path)
    peer.bind(connection.endpoint("control"))
    with driftd.Control(connection, timeout=1.3) as control, pytest.raises(driftd.Timeout):
        control.acknowledge(1)
    assert driftd.Request.FromString(peer.recv_multipart()[1]).alerts == AlertsRequest(
        acknowledge=[1]
    )
    assert not peer.poll(0)


def test_a_sender_that_hears_nothing_makes_a_new_connection(peer, tmp_path, monkeypatch):
    monkeypatch.setattr("driftd._window._RECONNECT_AFTER_S", 0.1)
    connection = driftd.Connection(tmp_path)
    peer.bind(connection.endpoint("ingest"))
    with ThreadPoolExecutor() as pool:
        pool.submit(driftd.Sender, connection, driftd.RunBegin(), timeout=PATIENCE_S)
        first = peer.recv_multipart()[0]
        while (client := peer.recv_multipart()[0]) == first:
            pass
        refusal = IngestReply(error=driftd.Error(code=driftd.Error.CODE_INVALID_RUN))
        peer.send_multipart([client, refusal.SerializeToString()])
    assert client != first


def test_a_probe_does_not_stand_in_for_the_reply_to_a_begin(peer, tmp_path):
    connection = driftd.Connection(tmp_path)
    peer.bind(connection.endpoint("ingest"))
    with ThreadPoolExecutor() as pool:
        sender = pool.submit(driftd.Sender, connection, driftd.RunBegin(), timeout=PATIENCE_S)
        peer.recv_multipart()
        refused = False
        while not refused:
            client, data = peer.recv_multipart()
            message = IngestMessage.FromString(data)
            reply = IngestReply(run_key=message.run_key, run_id=1, next_sequence=5)
            if refused := message.HasField("begin"):
                reply.error.code = driftd.Error.CODE_INVALID_RUN
            else:
                reply.probe_token = message.probe.token
            peer.send_multipart([client, reply.SerializeToString()])
        assert isinstance(sender.exception(), driftd.Refused)
