"""What the client raises. A bad argument raises ValueError instead."""

from .v1.run_pb2 import Error


class DriftdError(Exception):
    """The base of this package's errors."""


class Timeout(DriftdError, TimeoutError):
    """What was awaited did not come in time."""


class Refused(DriftdError):
    """The daemon answered with an error. `code` is one of `Error.CODE_*`."""

    def __init__(self, error: Error) -> None:
        super().__init__(error.message)
        self.code = error.code
