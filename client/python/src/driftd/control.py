"""Asking the daemon."""

import itertools
import time
from collections.abc import Iterator
from typing import Self

from ._waiting import Deadline, offer, readable
from .connection import Connection
from .errors import Refused, Timeout
from .v1 import control_pb2 as pb
from .v1.campaign_pb2 import Campaign
from .v1.events_pb2 import Goal, Run, Status
from .v1.results_pb2 import Alert, Results
from .v1.run_pb2 import RunBegin

_FINAL_STATES = (Run.STATE_COMPLETE, Run.STATE_ABORTED, Run.STATE_FAILED)
_READS = {"status", "runs", "results", "events", "records", "extract", "view", "report", "wells",
          "search", "goal", "ready", "campaign"}
# These only read if they set no field but the listed ones.
_READS_WITH = {"targets": (), "calibrations": (), "libraries": (), "alerts": ("cleared_too",)}
_REPEAT_AFTER_S = 1.0


def _only_reads(request: pb.Request) -> bool:
    kind = request.WhichOneof("body")
    if kind is not None and kind in _READS_WITH:
        fields = getattr(request, kind).ListFields()
        return all(field.name in _READS_WITH[kind] for field, _ in fields)
    return kind in _READS


class Control:
    """Requests, each of which raises Refused on an error and Timeout after `timeout` seconds.

    A run is named by its id, its key or its sample's name.
    """

    def __init__(self, connection: Connection, *, timeout: float | None = 30.0) -> None:
        self.timeout = timeout
        self._connection = connection
        self._tokens = itertools.count(1)
        self._socket = connection.open("control")

    def ask(self, request: pb.Request, *, timeout: float | None = None) -> pb.Reply:
        """Sends any request under a token of its own. `timeout` replaces the usual one.

        A request that only reads is repeated after a silence. A change is sent once, and after a
        Timeout it may or may not have been made.
        """
        timeout = self.timeout if timeout is None else timeout
        deadline = Deadline(timeout)
        sent = pb.Request()
        sent.CopyFrom(request)
        sent.token = next(self._tokens)
        offer(self._socket, sent.SerializeToString())
        patience = _REPEAT_AFTER_S
        while (reply := self._receive(sent.token, min(patience, deadline.left))) is None:
            if deadline.passed:
                # The old socket would still deliver the request once the daemon is back.
                self._socket.close()
                self._socket = self._connection.open("control")
                raise Timeout(f"driftd at {self._connection} has not answered in {timeout:g} s")
            if _only_reads(sent):
                offer(self._socket, sent.SerializeToString())
            patience = min(2 * patience, 30.0)
        if reply.HasField("error"):
            raise Refused(reply.error)
        return reply

    def status(self) -> Status:
        return self.ask(pb.Request(status=pb.StatusRequest())).status

    def run(self, run: int | str) -> Run:
        return self.ask(pb.Request(runs=pb.RunsRequest(run=str(run), limit=1))).runs[0]

    def runs(self, *, campaign: str = "", page_size: int = 0) -> Iterator[Run]:
        """All runs, or those of a campaign, newest first. Pages are fetched as you go."""
        request = pb.Request(runs=pb.RunsRequest(campaign=campaign, limit=page_size))
        while True:
            reply = self.ask(request)
            yield from reply.runs
            if not (reply.more and reply.runs):
                return
            request.runs.before_id = reply.runs[-1].id

    def results(
        self, run: int | str = "", *, revision: int = 0, targets_only: bool = False
    ) -> list[Results]:
        """Every part of a run's results. The defaults mean the latest run and revision."""
        query = pb.ResultsRequest(run=str(run), revision=revision, targets_only=targets_only)
        parts: list[Results] = []
        while True:
            reply = self.ask(pb.Request(results=query))
            parts += reply.results
            if not (reply.more and reply.results):
                return parts
            # A name, or "the latest", may come to mean another run between two pages.
            query.run = str(reply.runs[0].id)
            query.first_part = parts[-1].part + 1

    def search(
        self, *, mz: float = 0, tolerance_ppm: float = 0, target: str = "", name: str = "",
        charge: int = 0, lowest_ccs_a2: float = 0, highest_ccs_a2: float = 0, campaign: str = "",
        from_unix_s: float = 0, until_unix_s: float = 0, page_size: int = 0,
    ) -> Iterator[Results]:
        """The results of all stored runs with only their matching rows, newest first.

        It needs `mz`, `target` or `name`. Pages are fetched as you go.
        """
        query = pb.SearchRequest(
            mz=mz, tolerance_ppm=tolerance_ppm, target=target, name=name, charge=charge,
            lowest_ccs_a2=lowest_ccs_a2, highest_ccs_a2=highest_ccs_a2, campaign=campaign,
            from_unix_s=from_unix_s, until_unix_s=until_unix_s, limit=page_size)
        while True:
            reply = self.ask(pb.Request(search=query))
            yield from reply.results
            if not reply.more:
                return
            query.cursor = reply.cursor

    def wait_until_final(self, run: int | str, *, timeout: float | None = None) -> Run:
        """Waits until a run is complete, aborted or failed. Its `state` says which."""
        deadline = Deadline(timeout)
        pause = 0.005
        found = self.run(run)
        while found.state not in _FINAL_STATES:
            if deadline.passed:
                raise Timeout(f"run {found.id} is not final after {timeout} s")
            time.sleep(min(pause, deadline.left))
            pause = min(2 * pause, 0.1)
            found = self.run(found.id)
        return found

    def campaign(self, name: str = "", *, plate: str = "", target: str = "") -> Campaign:
        """A campaign's injections with their amounts. Without a name, that of the latest run."""
        query = pb.CampaignRequest(name=name, plate=plate, target=target)
        reply = self.ask(pb.Request(campaign=query))
        whole = reply.campaign
        # The latest run may come to be another between two pages.
        query.name, query.run = whole.name, str(whole.run_id)
        while reply.more:
            query.cursor = reply.cursor
            reply = self.ask(pb.Request(campaign=query))
            whole.injections.extend(reply.campaign.injections)
        return whole

    def ready(self, begin: RunBegin, *, within_s: float = 0) -> pb.Readiness:
        """Whether a run that began so would get a CCS, now and `within_s` later, or why not."""
        return self.ask(pb.Request(ready=pb.ReadyRequest(begin=begin, within_s=within_s))).readiness

    def goal(self, run: int | str = "") -> Goal | None:
        """The latest advice for an open run that states a goal, if there is any yet."""
        reply = self.ask(pb.Request(goal=pb.GoalRequest(run=str(run))))
        return reply.goal if reply.HasField("goal") else None

    def wait_for_goal(self, run: int | str, frames: int, *, timeout: float | None = None) -> Goal:
        """The advice once it takes in so many of the run's frames. Flush the sender first."""
        deadline = Deadline(timeout)
        pause = 0.001
        while (goal := self.goal(run)) is None or goal.frames < frames:
            if deadline.passed:
                raise Timeout(f"run {run} has no goal for frame {frames} after {timeout} s")
            time.sleep(min(pause, deadline.left))
            pause = min(2 * pause, 0.1)
        return goal

    def alerts(self, *, cleared_too: bool = False) -> list[Alert]:
        """The active alerts, and on request those that have lately cleared."""
        return list(self.ask(pb.Request(alerts=pb.AlertsRequest(cleared_too=cleared_too))).alerts)

    def acknowledge(self, *alert_ids: int, new_baseline: bool = False) -> list[Alert]:
        """Returns the alerts that stay active. With `new_baseline`, these ones also clear."""
        change = pb.AlertsRequest(acknowledge=alert_ids, new_baseline=new_baseline)
        return list(self.ask(pb.Request(alerts=change)).alerts)

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _receive(self, token: int, seconds: float) -> pb.Reply | None:
        deadline = Deadline(seconds)
        while readable(self._socket, deadline.left):
            reply = pb.Reply.FromString(self._socket.recv())
            if reply.token in (token, 0):
                return reply
        return None
