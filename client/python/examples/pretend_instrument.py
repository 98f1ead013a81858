"""A drift tube with Gaussian peaks and counting noise, which the examples share."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import driftd
from driftd.v1.run_pb2 import POLARITY_POSITIVE, ROLE_CALIBRANT


class Ion(NamedTuple):
    mz: float
    ccs_a2: float


TUNE_MIX = [
    Ion(118.0863, 121.30), Ion(322.0481, 153.73), Ion(622.0290, 202.96),
    Ion(922.0098, 243.64), Ion(1221.9906, 282.20), Ion(1521.9715, 316.96),
]
SCANS = 300
AXES = driftd.Axes(bins=120_000, bin_width_ns=1.0, scan_period_ms=0.16, mz_slope=0.35)
GAUGES = driftd.Conditions(field_v_per_cm=18.5, pressure_torr=3.95, temperature_c=26.0)

_random = np.random.default_rng(1)


def describe(sample: driftd.Sample, targets: Sequence[driftd.Target] = ()) -> driftd.RunBegin:
    return driftd.RunBegin(
        sample=sample, instrument="pretend", gas="N2", polarity=POLARITY_POSITIVE, targets=targets
    )


def acquire(sender: driftd.Sender, ions: Sequence[Ion], slowdown: float = 1.0) -> None:
    """Sends three frames. `slowdown` stands for a rise in pressure that the gauge misses."""
    for number in range(3):
        scans, bins = [], []
        for mz, ccs_a2 in ions:
            count = _random.poisson(5000)
            arrival_ms = 3.5 + 0.12 * slowdown * ccs_a2 * math.sqrt(mz / (mz + 28.0134))
            isotope_mz = mz + 1.00335 * _random.poisson(mz / 2000, count)
            flight_ns = 1000 * np.sqrt(isotope_mz) / AXES.mz_slope
            scans.append(_random.normal(arrival_ms, 0.25, count) / AXES.scan_period_ms)
            bins.append(_random.normal(flight_ns, 1.5) / AXES.bin_width_ns)
        scan, bin = np.rint(np.concatenate(scans)), np.rint(np.concatenate(bins))
        header = driftd.Frame(
            number=number, start_s=number, duration_s=1.0, axes=AXES, conditions=GAUGES
        )
        # Each detected ion is one point. The client adds up those that share a cell.
        sender.send_sparse(header, SCANS, scan, bin, np.ones_like(scan))


def calibrate(connection: driftd.Connection) -> None:
    """Runs the tune mix, whose calibration then serves this instrument's samples."""
    begin = describe(driftd.Sample(name="tune mix", role=ROLE_CALIBRANT))
    with driftd.Sender(connection, begin) as sender:
        acquire(sender, TUNE_MIX)
    with driftd.Control(connection) as control:
        control.wait_until_final(sender.run_id, timeout=60)
