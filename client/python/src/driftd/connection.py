"""Where the daemon is, and how to open a socket to it."""

import os
import sys
import weakref
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

import zmq
from zmq.utils import z85

Channel = Literal["ingest", "one-way", "publish", "control"]

# Each socket's distance from the first TCP port, and the client's end of it.
_CHANNELS: dict[Channel, tuple[int, int]] = {
    "ingest": (0, zmq.DEALER),
    "one-way": (1, zmq.PUSH),
    "publish": (2, zmq.SUB),
    "control": (3, zmq.DEALER),
}
_LONGEST_SOCKET_PATH = 107
_SYSTEM_STATE = Path("/run/driftd")
_SYSTEM_STORE = Path("/var/lib/driftd")


def default_state() -> Path:
    """The state folder of a client that is given none."""
    if named := os.environ.get("DRIFTD_STATE"):
        return Path(named)
    own = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "driftd"
    stopped = _SYSTEM_STORE.exists() and not (own / "store").exists()
    if not (own / "control.sock").exists() and (_SYSTEM_STATE.exists() or stopped):
        return _SYSTEM_STATE
    return own


@dataclass(frozen=True)
class Curve:
    """The daemon's public key and this client's secret key, as 40 characters of Z85 each."""

    server_key: str
    secret_key: str = field(repr=False)

    def __post_init__(self) -> None:
        for name, key in (("server", self.server_key), ("secret", self.secret_key)):
            if len(key) != 40 or not set(key.encode()) <= set(z85.Z85CHARS):
                raise ValueError(f"the {name} key is not 40 characters of Z85")

    @classmethod
    def from_file(cls, server_key: str, secret_key_file: str | os.PathLike[str]) -> Self:
        """Takes the secret key from a file that `driftctl keygen` wrote."""
        return cls(server_key, Path(secret_key_file).read_text("utf-8-sig").strip())


class Connection:
    """A daemon's address: a state folder, or a host and the first of its four TCP ports.

    It holds no socket, so threads may share it. A Sender, Subscriber or Control is for one thread.
    """

    def __init__(
        self,
        state: str | os.PathLike[str] | None = None,
        *,
        host: str | None = None,
        port: int = 5570,
        curve: Curve | None = None,
    ) -> None:
        if host is not None and state is not None:
            raise ValueError("give a state folder or a host, not both")
        if host is None and curve is not None:
            raise ValueError("CURVE is for TCP, and needs a host")
        if not 0 < port <= 65536 - len(_CHANNELS):
            raise ValueError(f"{port} cannot be the first of four TCP ports")
        self._host = f"[{host.strip('[]')}]" if host and ":" in host else host
        self._port = port
        self._curve = curve
        self._state = Path(state or default_state()).absolute() if host is None else None
        self._folder: int | None = None

    def __str__(self) -> str:
        return str(self._state or f"{self._host}:{self._port}")

    def endpoint(self, channel: Channel) -> str:
        """A socket's ZeroMQ address, valid while this object lives.

        A state folder whose path is too long for a socket has to exist already.
        """
        if self._state is None:
            return f"tcp://{self._host}:{self._port + _CHANNELS[channel][0]}"
        path = self._state / f"{channel}.sock"
        if len(os.fsencode(path)) <= _LONGEST_SOCKET_PATH:
            return f"ipc://{path}"
        if sys.platform == "linux" and self._folder is None:
            self._folder = os.open(self._state, os.O_PATH | os.O_DIRECTORY)
            weakref.finalize(self, os.close, self._folder)
        return f"ipc:///proc/self/fd/{self._folder}/{path.name}"

    def open(self, channel: Channel) -> zmq.Socket[bytes]:
        """A socket that connects in the background. The caller closes it."""
        endpoint = self.endpoint(channel)
        kind = _CHANNELS[channel][1]
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        socket.linger = 0
        socket.ipv6 = endpoint.startswith("tcp://[")
        # Never ZMTP heartbeats: with a full receive queue they abort libzmq 4.3.
        socket.tcp_keepalive = 1
        socket.tcp_keepalive_idle = 30
        socket.tcp_keepalive_intvl = 10
        socket.tcp_keepalive_cnt = 6
        # So does a full queue that outlives its connection and meets the next one.
        socket.immediate = kind == zmq.SUB
        if kind == zmq.DEALER:
            # The protocol bounds what is on its way, and a full queue would block past a timeout.
            socket.sndhwm = socket.rcvhwm = 0
        if self._curve:
            secret = self._curve.secret_key.encode()
            socket.curve_serverkey = self._curve.server_key.encode()
            socket.curve_publickey = zmq.curve_public(secret)
            socket.curve_secretkey = secret
        try:
            socket.connect(endpoint)
        except zmq.ZMQError as error:
            socket.close()
            raise ValueError(f"cannot connect to {endpoint}: {error}") from error
        return socket
