"""Frames with known peaks."""

import numpy as np

import driftd
from harness import PATIENCE_S

SCANS = 120
AXES = driftd.Axes(
    bins=40_000, bin_width_ns=1.0, scan_period_ms=0.25, mz_slope=0.7, mz_intercept_us=0.1
)
# m/z, and arrival time in ms.
PEAKS = [(322.0481, 17.3), (622.0290, 24.6)]


def header(number=0):
    return driftd.Frame(number=number, start_s=number, duration_s=1.0, axes=AXES)


def points():
    """The scan, bin and intensity of PEAKS, shuffled."""
    parts = []
    for mz, arrival_ms in PEAKS:
        mid_scan = arrival_ms / AXES.scan_period_ms
        mid_bin = 1000 * (mz**0.5 / AXES.mz_slope + AXES.mz_intercept_us)
        scan, bin = np.mgrid[-8:9, -8:9].reshape(2, -1) + [[int(mid_scan)], [int(mid_bin)]]
        height = 500 * np.exp(-((scan - mid_scan) ** 2 + (bin - mid_bin) ** 2) / 6)
        parts.append([scan, bin, np.rint(height).astype(int)])
    return np.random.default_rng(1).permutation(np.hstack(parts), axis=1)


def frame(number=0):
    return driftd.sparse_frame(header(number), SCANS, *points())


def begin(name="sample", **sample):
    return driftd.RunBegin(sample=driftd.Sample(name=name, **sample), gas="N2")


def send_run(connection, name="sample", **sample):
    """Sends a run of one frame, and returns it once it is final."""
    with driftd.Sender(connection, begin(name, **sample), timeout=PATIENCE_S) as sender:
        sender.send_frame(frame())
    with driftd.Control(connection, timeout=PATIENCE_S) as control:
        return control.wait_until_final(sender.run_id, timeout=PATIENCE_S)
