"""A drift tube with Gaussian peaks and counting noise, which the examples share."""

import argparse
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

import driftd


class Ion(NamedTuple):
    mz: float
    ccs_a2: float
    # In one frame, on average.
    detected: float = 5000


TUNE_MIX = [
    Ion(118.0863, 121.30), Ion(322.0481, 153.73), Ion(622.0290, 202.96),
    Ion(922.0098, 243.64), Ion(1221.9906, 282.20), Ion(1521.9715, 316.96),
]
SCANS = 400
AXES = driftd.Axes(bins=120_000, bin_width_ns=1.0, scan_period_ms=0.16, mz_slope=0.35)
LENGTH_CM, PRESSURE_TORR, TEMPERATURE_C, GAS_DA = 78.0, 3.95, 26.0, 28.0134

_random = np.random.default_rng(1)


def add_daemon_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--state", help="the daemon's state folder")
    parser.add_argument("--host", help="or its address, if it listens on TCP")
    parser.add_argument("--port", type=int, default=5570, help="the first of its ports (5570)")


def connect(options: argparse.Namespace) -> driftd.Connection:
    return driftd.Connection(options.state, host=options.host, port=options.port)


def describe(sample: driftd.Sample, targets: Sequence[driftd.Target] = ()) -> driftd.RunBegin:
    return driftd.RunBegin(
        sample=sample, instrument="pretend", gas="N2", polarity=driftd.POLARITY_POSITIVE,
        tube_length_cm=LENGTH_CM, targets=targets,
    )


def drift_ms(ion: Ion, field: float) -> float:
    """By the equation of Mason and Schamp, for a singly charged ion."""
    kelvin = TEMPERATURE_C + 273.15
    k0 = 18_509.9 / ion.ccs_a2 / math.sqrt(kelvin * ion.mz * GAS_DA / (ion.mz + GAS_DA))
    return 1000 * LENGTH_CM / (k0 * 760 / PRESSURE_TORR * kelvin / 273.15 * field)


def send_frame(
    sender: driftd.Sender, number: int, ions: Iterable[Ion], *, field: float = 18.5,
    step: int = 0, slowdown: float = 1.0,
) -> None:
    """A frame of 1 s. `slowdown` stands for a rise in pressure that the gauge misses."""
    scans, bins = [], []
    for ion in ions:
        count = _random.poisson(ion.detected)
        arrival_ms = 3.5 + slowdown * drift_ms(ion, field)
        isotope_mz = ion.mz + 1.00335 * _random.poisson(ion.mz / 2000, count)
        flight_ns = 1000 * np.sqrt(isotope_mz) / AXES.mz_slope
        scans.append(_random.normal(arrival_ms, 0.25, count) / AXES.scan_period_ms)
        bins.append(_random.normal(flight_ns, 1.5) / AXES.bin_width_ns)
    scan, bin = np.rint(np.concatenate(scans)), np.rint(np.concatenate(bins))
    gauges = driftd.Conditions(
        field_v_per_cm=field, pressure_torr=PRESSURE_TORR, temperature_c=TEMPERATURE_C
    )
    header = driftd.Frame(
        number=number, start_s=number, duration_s=1.0, axes=AXES, conditions=gauges, step=step
    )
    # Each detected ion is one point. The client adds up those that share a cell.
    sender.send_sparse(header, SCANS, scan, bin, np.ones_like(scan))


def acquire(sender: driftd.Sender, ions: Sequence[Ion], slowdown: float = 1.0) -> None:
    for number in range(3):
        send_frame(sender, number, ions, slowdown=slowdown)


def calibrate(connection: driftd.Connection) -> None:
    """Runs the tune mix, whose calibration then serves this instrument's samples."""
    begin = describe(driftd.Sample(name="tune mix", role=driftd.ROLE_CALIBRANT))
    with driftd.Sender(connection, begin) as sender:
        acquire(sender, TUNE_MIX)
    with driftd.Control(connection) as control:
        control.wait_until_final(sender.run_id, timeout=60)
