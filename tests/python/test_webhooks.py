"""The daemon's webhooks, against receivers on this machine's loopback."""

import http.server
import itertools
import json
import queue
import ssl
import subprocess
import threading
import time

import pytest

from harness import BIN, PATIENCE_S, driftctl, until_patience_ends
from signals import send_run


class Receiver(http.server.ThreadingHTTPServer):
    """Answers with the statuses in `answers`, and then with 200. None is no answer at all."""

    def __init__(self, certificate=None):
        super().__init__(("127.0.0.1", 0), Handler)
        self.answers = []
        self.times = []
        self.posts = queue.Queue()
        self.closing = threading.Event()
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"http{'s' if certificate else ''}://127.0.0.1:{self.server_port}/SECRET"
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def next(self):
        return self.posts.get(timeout=PATIENCE_S)

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class Handler(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.authorization = self.headers["Authorization"]
        status = self.server.answers.pop(0) if self.server.answers else 200
        self.server.times.append(time.monotonic())
        self.server.posts.put(body)
        if status is None:
            self.server.closing.wait()
            return
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        if status == 429:
            self.send_header("Retry-After", "2")
        self.end_headers()
        self.wfile.write(f"invalid_payload at {self.path}\n".encode())

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


def outlet(receiver, more="", name="lab"):
    return (f"[[outlet]]\nname = '{name}'\nwebhook = '{receiver.url}'\nlongest_pause_s = 0.02\n"
            f"{more}\n")


def send_test(daemon):
    command = [BIN / "driftctl", "--state", daemon.state, "outlets", "--test", "--format", "jsonl"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
    assert "SECRET" not in done.stdout + done.stderr
    return [json.loads(line)["error"] for line in done.stdout.splitlines()]


def test_an_alert_is_sent_until_it_is_taken_and_before_the_next(idle_daemon, tmp_path):
    (tmp_path / "token").write_text("Bearer SECRET\r\n")
    with Receiver() as receiver:
        receiver.answers = [500, 302]
        idle_daemon.start("[alerts]\nbaseline_runs = 4\n[store]\nwarn_free_mb = 0\n"
                          + outlet(receiver, "authorization_file = 'token'"))
        driftctl("--state", idle_daemon.state, "simulate", "campaign", "--samples", 9,
                 "--fault-from", 6, "--quiet")
        first = receiver.next()
        alert = first["event"]["alert"]
        driftctl("--state", idle_daemon.state, "alerts", "--ack", alert["id"], "--new-baseline")
        assert [receiver.next(), receiver.next()] == [first, first]
        assert receiver.next()["number"] > first["number"] > 0
        assert receiver.authorization == "Bearer SECRET"
    assert alert["kind"] == "ccs_drift" and alert["advice"] in first["text"]
    assert "SECRET" not in "".join(idle_daemon.log)


def test_a_message_that_is_refused_for_good_is_set_aside_and_a_revoked_address_loses_none(
        idle_daemon):
    import driftd

    connection = driftd.Connection(idle_daemon.state)
    with Receiver() as receiver:
        receiver.answers = [400, 403, 404, 410]
        settings = outlet(receiver, "runs = true\nalerts = false")
        idle_daemon.start(settings)
        for name in ["bad", "next", "last"]:
            send_run(connection, name)
        names = [receiver.next()["event"]["run"]["sample"]["name"] for _ in range(6)]
        assert names == ["bad"] + ["next"] * 4 + ["last"]
        idle_daemon.kill()
        idle_daemon.start(settings)
        state = json.loads(driftctl("--state", idle_daemon.state, "outlets", "--format", "jsonl"))
        assert state["set_aside"] == 1 and "400: invalid_payload" in state["refusal"]
        assert "SECRET" not in state["refusal"]
        status = driftctl("--state", idle_daemon.state, "status", "--format", "jsonl")
        assert json.loads(status)["messages_set_aside"] == 1


def test_slack_gets_a_message_a_second_and_the_pause_that_it_asks_for(idle_daemon):
    import driftd

    with Receiver() as receiver:
        receiver.answers = [429]
        idle_daemon.start(outlet(receiver, "runs = true\nalerts = false\nbody = 'slack'"))
        for name in ["first", "second"]:
            send_run(driftd.Connection(idle_daemon.state), name)
        assert ["first" in receiver.next()["text"] for _ in range(3)] == [True, True, False]
        refused, first, second = receiver.times
        assert first - refused >= 2 and second - first >= 1


def test_an_open_critical_alert_overtakes_a_backlog_only_for_people(idle_daemon, tmp_path):
    import driftd

    connection = driftd.Connection(idle_daemon.state)
    quiet = "[store]\nwarn_free_mb = 0\n"
    for settings in ["[store]\nwarn_free_mb = 1e9\n", quiet] * 2:
        idle_daemon.start(settings)
        send_run(connection)
        idle_daemon.kill()
    idle_daemon.start(quiet)
    send_run(connection, campaign="uncalibrated")
    idle_daemon.kill()
    with Receiver() as chat, Receiver() as program:
        idle_daemon.start(quiet + outlet(chat, "earlier = true\nbody = 'slack'", "chat")
                          + outlet(program, "earlier = true"))
        kinds = [program.next()["event"]["alert"]["kind"] for _ in range(5)]
        assert kinds == ["disk_low"] * 4 + ["calibration_missing"]
        assert "calibration_missing: critical" in chat.next()["text"]
        assert "alert 1, disk_low: critical (an earlier event)" in chat.next()["text"]
        idle_daemon.kill()
        mail = tmp_path / "mail"
        idle_daemon.start(f"{quiet}[publish]\nheartbeat_s = 0.02\n[[outlet]]\nname = 'chat'\n"
                          f"body = 'mail'\ncommand = ['/usr/bin/tee', '-a', '{mail}']\n")
        with driftd.Control(connection) as control:
            assert any(control.status().outlets[0].last_event == control.status().last_event
                       for _ in until_patience_ends())
        assert "alert 2, disk_low: cleared" in mail.read_text()
        assert "calibration_missing" not in mail.read_text()


def test_a_watchdog_hears_that_all_is_well_until_it_is_not(idle_daemon):
    import driftd

    connection = driftd.Connection(idle_daemon.state)
    with Receiver() as receiver:
        idle_daemon.start("[publish]\nheartbeat_s = 0.02\n[store]\nwarn_free_mb = 0\n"
                          + outlet(receiver, "all_is_well_s = 0.01"))
        assert [receiver.next()["type"] for _ in range(2)] == ["all_is_well"] * 2
        send_run(connection, campaign="uncalibrated")

        def test_after_some_heartbeats():
            with driftd.Subscriber(connection) as subscriber:
                list(itertools.islice((e for e in subscriber if e.HasField("heartbeat")), 5))
            send_test(idle_daemon)

        test_after_some_heartbeats()
        while receiver.next()["type"] != "test":
            pass
        test_after_some_heartbeats()
        assert receiver.next()["type"] == "test"
        driftctl("--state", idle_daemon.state, "alerts", "--ack", 1)
        assert receiver.next()["type"] == "all_is_well"


def test_a_name_stays_text_for_slack_and_teams(idle_daemon):
    import driftd

    name = "<!channel> & [a](b)"
    with Receiver() as slack, Receiver() as teams:
        options = "runs = true\nalerts = false\nbody = "
        idle_daemon.start(outlet(slack, options + "'slack'")
                          + outlet(teams, options + "'teams'", "teams"))
        send_run(driftd.Connection(idle_daemon.state), name)
        assert "&lt;!channel&gt; &amp; [a](b)" in slack.next()["text"]
        run = teams.next()["attachments"][0]["content"]["body"][1]["inlines"][0]
        assert run["type"] == "TextRun" and name in run["text"]


def test_a_receiver_that_never_answers_is_given_up_on(idle_daemon):
    with Receiver() as receiver:
        receiver.answers = [None] * 100
        idle_daemon.start(outlet(receiver, "timeout_s = 0.1"))
        assert "Timeout" in send_test(idle_daemon)[0]


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.2"])
def test_only_a_trusted_certificate_of_that_host_is_accepted(idle_daemon, tmp_path, address):
    pem = tmp_path / "receiver.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=lab",
                    "-addext", f"subjectAltName=IP:{address}", "-keyout", pem, "-out", pem],
                   check=True, capture_output=True)
    with Receiver(pem) as receiver:
        idle_daemon.start(outlet(receiver) + outlet(receiver, f"ca_file = '{pem}'", "trusting"))
        wary, trusting = send_test(idle_daemon)
        assert "certificate" in wary
        if address == "127.0.0.1":
            assert trusting is None and receiver.next()["type"] == "test"
        else:
            assert "certificate" in trusting and receiver.posts.empty()
