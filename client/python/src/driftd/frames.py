"""Frames from NumPy arrays.

A header is a Frame with everything but its points: number, times, axes and conditions.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .v1.ingest_pb2 import Frame

_MOST_COUNTS = 2**32 - 1


def dense_frame(header: Frame, counts: ArrayLike) -> Frame:
    """A frame from whole counts, with a row for each scan and a column for each bin."""
    _check_header(header)
    cells = _numbers("counts", counts, dimensions=2)
    scans, bins = cells.shape
    if scans == 0 or bins != header.axes.bins:
        raise ValueError(
            f"counts must have at least one scan of {header.axes.bins} bins, as the axes say, "
            f"but its shape is {cells.shape}"
        )
    scan, bin = np.divmod(np.flatnonzero(cells != 0), bins)
    return _filled(header, scans, scan, bin, _whole("counts", cells[scan, bin], _MOST_COUNTS))


def sparse_frame(
    header: Frame, scans: int, scan: ArrayLike, bin: ArrayLike, intensity: ArrayLike
) -> Frame:
    """A frame of `scans` scans from points in any order. Points in one cell are added up."""
    _check_header(header)
    if not 0 < scans < 2**31:
        raise ValueError(f"a frame cannot have {scans} scans")
    bins = header.axes.bins
    rows = _whole("scan", scan, scans - 1)
    columns = _whole("bin", bin, bins - 1)
    counts = _whole("intensity", intensity, _MOST_COUNTS)
    if not len(rows) == len(columns) == len(counts):
        raise ValueError(
            "scan, bin and intensity must be of one length, "
            f"not {len(rows)}, {len(columns)} and {len(counts)}"
        )
    filled = counts > 0
    cells, cell_of_point = np.unique((rows * bins + columns)[filled], return_inverse=True)
    sums = np.bincount(cell_of_point, weights=counts[filled])
    rows, columns = np.divmod(cells, bins)
    return _filled(header, scans, rows, columns, _whole("the sum of a cell", sums, _MOST_COUNTS))


def _check_header(header: Frame) -> None:
    if header.axes.bins == 0:
        raise ValueError("the header needs axes with a number of bins")
    if header.points_per_scan or header.bins or header.intensities:
        raise ValueError("the header already has points")


def _numbers(name: str, values: ArrayLike, dimensions: int) -> NDArray[Any]:
    array = np.asarray(values)
    if array.ndim != dimensions:
        raise ValueError(f"{name} must be a {dimensions}-D array, not {array.ndim}-D")
    if array.dtype.kind not in "buif":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def _whole(name: str, values: ArrayLike, highest: int) -> NDArray[np.int64]:
    array = _numbers(name, values, dimensions=1)
    if array.dtype.kind == "f":
        # In float32, the highest count would round up to one that does not fit.
        array = array.astype(np.float64)
        broken = array[array != np.floor(array)]
        if broken.size:
            raise ValueError(f"{name} must hold whole numbers, not {broken[0]}")
    outside = array[(array < 0) | (array > highest)]
    if outside.size:
        raise ValueError(f"{name} must be from 0 to {highest}, not {outside[0]}")
    return array.astype(np.int64)


def _filled(
    header: Frame, scans: int, scan: NDArray[Any], bin: NDArray[Any], intensity: NDArray[Any]
) -> Frame:
    frame = Frame()
    frame.CopyFrom(header)
    frame.MergeFromString(
        _packed(Frame.POINTS_PER_SCAN_FIELD_NUMBER, np.bincount(scan, minlength=scans))
        + _packed(Frame.BINS_FIELD_NUMBER, bin)
        + _packed(Frame.INTENSITIES_FIELD_NUMBER, intensity)
    )
    return frame


def _packed(field: int, values: NDArray[Any]) -> bytes:
    """A repeated fixed32 field as on the wire. Parsing it needs no Python object per value."""
    payload = values.astype("<u4").tobytes()
    return _varint(field << 3 | 2) + _varint(len(payload)) + payload


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)
