"""The client of driftd: send runs, follow events and ask for results.

The commonest messages are exported here. All of them are in the modules of `driftd.v1`.
"""

from .connection import Connection, Curve, default_state
from .control import Control
from .errors import DriftdError, Refused, Timeout
from .frames import dense_frame, sparse_frame
from .sender import Refusal, Sender
from .subscriber import Subscriber
from .v1.campaign_pb2 import Amount, Campaign, Injection
from .v1.control_pb2 import Readiness, Reply, Request
from .v1.events_pb2 import Event, Goal, Run, Status, TargetProgress
from .v1.ingest_pb2 import (
    FRAME_KIND_FRAGMENT, FRAME_KIND_MASS_CALIBRATION, FRAME_KIND_PRECURSOR, FRAME_KIND_PRESCAN,
    Axes, Frame, FrameKind,
)
from .v1.results_pb2 import Alert, Results, Row
from .v1.run_pb2 import (
    INLET_CHROMATOGRAPHY, INLET_INJECTIONS, INLET_SINGLE, POLARITY_NEGATIVE, POLARITY_POSITIVE,
    POLARITY_UNKNOWN, ROLE_BLANK, ROLE_CALIBRANT, ROLE_NEGATIVE_CONTROL, ROLE_POSITIVE_CONTROL,
    ROLE_QC, ROLE_SAMPLE, ROLE_STANDARD, Calibrant, CalibrationModel, CalibrationOptions,
    Conditions, DemuxMethod, Error, Inlet, Polarity, Quantitation, Role, RunBegin, Sample, Target,
)

__all__ = [
    "Alert", "Amount", "Axes", "Calibrant", "CalibrationModel", "CalibrationOptions", "Campaign",
    "Conditions", "Connection", "Control", "Curve", "DemuxMethod", "DriftdError", "Error", "Event",
    "FRAME_KIND_FRAGMENT", "FRAME_KIND_MASS_CALIBRATION", "FRAME_KIND_PRECURSOR",
    "FRAME_KIND_PRESCAN", "Frame", "FrameKind", "Goal", "INLET_CHROMATOGRAPHY", "INLET_INJECTIONS",
    "INLET_SINGLE", "Injection", "Inlet", "POLARITY_NEGATIVE", "POLARITY_POSITIVE",
    "POLARITY_UNKNOWN", "Polarity", "Quantitation", "ROLE_BLANK", "ROLE_CALIBRANT",
    "ROLE_NEGATIVE_CONTROL", "ROLE_POSITIVE_CONTROL", "ROLE_QC", "ROLE_SAMPLE", "ROLE_STANDARD",
    "Readiness", "Refusal", "Refused", "Reply", "Request", "Results", "Role", "Row", "Run",
    "RunBegin", "Sample", "Sender", "Status", "Subscriber", "Target", "TargetProgress", "Timeout",
    "default_state", "dense_frame", "sparse_frame",
]
