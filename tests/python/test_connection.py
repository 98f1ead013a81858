from pathlib import Path

import pytest

import driftd
from harness import PATIENCE_S, driftctl, start_on_loopback
from signals import send_run


@pytest.fixture
def connect_as(idle_daemon, tmp_path):
    names = ("server", "operator", "reader", "stranger")
    public = {name: driftctl("keygen", tmp_path / name).strip() for name in names}
    port = start_on_loopback(
        idle_daemon,
        f'secret_key_file = "{tmp_path / "server"}"\n'
        f'control_keys = ["{public["operator"]}"]\n'
        f'send_keys = ["{public["operator"]}"]\n'
        f'read_keys = ["{public["reader"]}"]\n',
    )
    return lambda name: driftd.Connection(
        host="127.0.0.1", port=port, curve=driftd.Curve.from_file(public["server"], tmp_path / name)
    )


def test_the_installed_copy_is_tested_and_is_typed(site):
    package = Path(driftd.__file__).parent
    assert package.parent == Path(site)
    assert (package / "py.typed").exists() and (package / "v1/ingest_pb2.pyi").exists()


def test_the_state_folder_is_found_in_the_documented_order(monkeypatch, tmp_path):
    system, own = tmp_path / "run", tmp_path / ".local/state/driftd"
    monkeypatch.setattr("driftd.connection._SYSTEM_STATE", system)
    monkeypatch.setattr("driftd.connection._SYSTEM_STORE", tmp_path / "lib")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("DRIFTD_STATE", raising=False)
    monkeypatch.delenv("XDG_STATE_HOME", raising=False)
    assert driftd.default_state() == own
    (tmp_path / "lib").mkdir()
    assert driftd.default_state() == system
    (own / "store").mkdir(parents=True)
    assert driftd.default_state() == own
    system.mkdir()
    assert driftd.default_state() == system
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    (tmp_path / "driftd").mkdir()
    (tmp_path / "driftd/control.sock").touch()
    assert driftd.default_state() == tmp_path / "driftd"
    monkeypatch.setenv("DRIFTD_STATE", str(tmp_path / "named"))
    assert str(driftd.Connection()) == str(tmp_path / "named")


def test_a_state_folder_may_be_too_long_for_a_socket_path(idle_daemon, tmp_path):
    idle_daemon.state = tmp_path / ("long" * 30)
    idle_daemon.start()
    assert send_run(driftd.Connection(idle_daemon.state)).frames == 1


def test_plain_tcp_carries_a_run(idle_daemon):
    port = start_on_loopback(idle_daemon, "insecure = true\n")
    assert send_run(driftd.Connection(host="127.0.0.1", port=port)).frames == 1


def test_curve_carries_a_run_and_its_events(connect_as):
    with driftd.Subscriber(connect_as("reader"), topics=["ccs", "heartbeat"]) as subscriber:
        assert subscriber.receive(PATIENCE_S).HasField("heartbeat")
        run = send_run(connect_as("operator"))
        events = (subscriber.receive(PATIENCE_S) for _ in range(PATIENCE_S))
        assert any(event.ccs.run_id == run.id for event in events)


def test_a_read_key_changes_nothing_and_an_unlisted_key_gets_silence(connect_as):
    with driftd.Control(connect_as("reader")) as control, pytest.raises(driftd.Refused) as raised:
        control.acknowledge(1)
    assert raised.value.code == driftd.Error.CODE_FORBIDDEN
    with driftd.Control(connect_as("stranger"), timeout=0.3) as control:
        with pytest.raises(driftd.Timeout):
            control.status()


def test_a_refused_key_times_out_even_when_it_must_send_again(connect_as):
    with driftd.Control(connect_as("stranger"), timeout=1.5) as control:
        with pytest.raises(driftd.Timeout):
            control.status()


def test_bad_addresses_and_keys_are_errors(tmp_path):
    with pytest.raises(ValueError, match="not both"):
        driftd.Connection(tmp_path, host="127.0.0.1")
    with pytest.raises(ValueError, match="needs a host"):
        driftd.Connection(tmp_path, curve=driftd.Curve("a" * 40, "b" * 40))
    with pytest.raises(ValueError, match="secret key"):
        driftd.Curve("a" * 40, "short")
