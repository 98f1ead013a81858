"""Following the daemon's events."""

import contextlib
import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Self

import zmq

from ._waiting import Deadline, Silence, readable
from .connection import Connection
from .control import Control
from .errors import Timeout
from .v1.control_pb2 import EventsRequest, Reply, Request, StatusRequest
from .v1.events_pb2 import Event

_TOPICS = frozenset(field.name for field in Event.DESCRIPTOR.oneofs_by_name["body"].fields)
_UNSTORED = frozenset({"conditions", "preview", "heartbeat", "targets", "goal", "amounts"})
# The least time that a request gets, so that short timeouts still make progress.
_LEAST_REQUEST_S = 0.25
_MOST_REQUEST_S = 10.0
_CHECK_FEED_EVERY_S = 0.25


class _Feed:
    """The publish socket, for as long as it talks to one process."""

    def __init__(self, connection: Connection, topics: Iterable[str]) -> None:
        self.socket = connection.open("publish")
        for topic in topics:
            self.socket.subscribe(topic)
        # pyzmq's own name for a monitor may still be held by a socket that is closing.
        self._monitor = self.socket.get_monitor_socket(
            zmq.EVENT_DISCONNECTED, f"inproc://driftd-{uuid.uuid4()}"
        )

    @property
    def broken(self) -> bool:
        return readable(self._monitor, 0)

    def close(self) -> None:
        if not self.socket.closed:
            self.socket.disable_monitor()
            self._monitor.close(linger=0)
            self.socket.close()


class Subscriber:
    """Every stored event once and in order, through gaps, slowness and restarts of the daemon.

    It starts after event number `after`, so 0 gives all. None gives those to come: the daemon
    must then answer within `timeout` seconds. To go on later from where you stopped, pass the
    `position` and `store_id` that you had. If the store is new or restored, it starts from 0.

    Events that are not stored have number 0. They may be missed, or come after newer stored ones.
    A stored event without a body is damaged or of a later release, and passes any `topics`.
    If no topic of those is ever stored, the daemon sends only them, and `position` stays as it is.
    """

    def __init__(
        self,
        connection: Connection,
        *,
        after: int | None = None,
        store_id: int | None = None,
        topics: Iterable[str] | None = None,
        timeout: float | None = 30.0,
    ) -> None:
        self._topics = _TOPICS if topics is None else frozenset(topics)
        if unknown := self._topics - _TOPICS:
            raise ValueError(f"unknown topics {sorted(unknown)}; there are {sorted(_TOPICS)}")
        # Stored events are numbered across their topics, so who wants any must hear all.
        self._live_only = self._topics <= _UNSTORED
        self._prefixes = [*self._topics, "heartbeat"] if self._live_only else [""]
        self.position = after or 0
        self.store_id = store_id
        self._connection = connection
        self._fetched: deque[Event] = deque()
        self._behind = True
        self._silence = Silence()
        self._heartbeat_s = 1.0
        with contextlib.ExitStack() as undo:
            self._control = undo.enter_context(Control(connection, timeout=timeout))
            if after is None:
                status = self._control.status()
                self.position, self.store_id = status.last_event, status.store_id
            self._feed = _Feed(connection, self._prefixes)
            undo.pop_all()

    def receive(self, timeout: float | None = None) -> Event:
        """The next event. Raises Timeout after about `timeout` seconds, and loses nothing by it."""
        deadline = Deadline(timeout)
        while True:
            event = self._advance(deadline)
            if event is not None:
                self.position = event.number or self.position
                topic = event.WhichOneof("body")
                if topic in self._topics or (topic is None and event.number):
                    return event
            elif deadline.passed and not self._fetched:
                raise Timeout(f"no event from driftd at {self._connection} in {timeout} s")

    def __iter__(self) -> Iterator[Event]:
        while True:
            yield self.receive()

    def close(self) -> None:
        self._feed.close()
        self._control.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _advance(self, deadline: Deadline) -> Event | None:
        if self._live_only:
            return self._listen(min(deadline.left, _CHECK_FEED_EVERY_S))
        if not self._fetched and not self._behind:
            event = self._listen(min(deadline.left, _CHECK_FEED_EVERY_S))
            if event is not None:
                return event
        if not self._fetched and self._behind:
            with contextlib.suppress(Timeout):
                self._fetch(deadline)
        return self._fetched.popleft() if self._fetched else None

    def _listen(self, seconds: float) -> Event | None:
        """The next published event that is in turn. Notes if the store is ahead."""
        deadline = Deadline(seconds)
        while True:
            arrived = self._silence.wait(self._feed.socket, deadline.left)
            if self._feed.broken or self._silence.calls_for_renewal(2 + 3 * self._heartbeat_s):
                # What is queued may come from two stores, whose numbers cannot be told apart.
                self._feed.close()
                self._feed = _Feed(self._connection, self._prefixes)
                self._behind = True
                return None
            if not arrived:
                return None
            event = Event.FromString(self._feed.socket.recv_multipart()[-1])
            if event.HasField("heartbeat"):
                status = event.heartbeat
                self._heartbeat_s = status.heartbeat_s
                self._behind = status.last_event > self.position or status.store_id != self.store_id
            if event.number in (0, self.position + 1):
                return event
            if event.number > self.position:
                self._behind = True
                return None

    def _fetch(self, deadline: Deadline) -> None:
        """Takes one page of stored events. Only a status can say whose they are."""
        page = self._ask(Request(events=EventsRequest(after=self.position)), deadline)
        status = self._ask(Request(status=StatusRequest()), deadline).status
        self._heartbeat_s = status.heartbeat_s
        known, self.store_id = self.store_id, status.store_id
        if known not in (None, status.store_id):
            self.position = 0
            return
        self._fetched.extend(page.events)
        self._behind = page.more

    def _ask(self, request: Request, deadline: Deadline) -> Reply:
        # A request that times out gets a new connection, so none may wait for ever.
        seconds = min(max(deadline.left, _LEAST_REQUEST_S), _MOST_REQUEST_S)
        return self._control.ask(request, timeout=seconds)
