"""The client of driftd: send runs, follow events and ask for results.

The commonest messages are exported here. All of them are in the modules of `driftd.v1`.
"""

from .connection import Connection, Curve, default_state
from .control import Control
from .errors import DriftdError, Refused, Timeout
from .frames import dense_frame, sparse_frame
from .sender import Refusal, Sender
from .subscriber import Subscriber
from .v1.control_pb2 import Reply, Request
from .v1.events_pb2 import Event, Run, Status
from .v1.ingest_pb2 import Axes, Frame
from .v1.results_pb2 import Alert, Results, Row
from .v1.run_pb2 import Conditions, Error, RunBegin, Sample, Target

__all__ = [
    "Alert", "Axes", "Conditions", "Connection", "Control", "Curve", "DriftdError", "Error",
    "Event", "Frame", "Refusal", "Refused", "Reply", "Request", "Results", "Row", "Run",
    "RunBegin", "Sample", "Sender", "Status", "Subscriber", "Target", "Timeout", "default_state",
    "dense_frame", "sparse_frame",
]
