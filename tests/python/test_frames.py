import numpy as np
import pytest

import driftd

HEADER = driftd.Frame(number=7, axes=driftd.Axes(bins=10))


def contents(frame):
    return list(frame.points_per_scan), list(frame.bins), list(frame.intensities)


def test_sparse_points_are_sorted_and_summed_and_zeros_are_dropped():
    frame = driftd.sparse_frame(HEADER, 4, [2, 0, 1, 0, 0], [7, 9, 3, 5, 9], [33, 10, 0, 40, 2])
    assert contents(frame) == ([2, 0, 1, 0], [5, 9, 7], [40, 12, 33])
    assert frame.number == 7
    assert not HEADER.bins


@pytest.mark.parametrize("dtype", ["u1", ">u2", "i8", "f4"])
@pytest.mark.parametrize("order", "CF")
def test_a_dense_array_of_any_layout_gives_its_filled_cells(dtype, order):
    counts = np.zeros((3, 10), dtype, order)
    counts[[0, 0, 2], [5, 9, 7]] = 40, 12, 33
    assert contents(driftd.dense_frame(HEADER, counts)) == ([2, 0, 1], [5, 9, 7], [40, 12, 33])


def test_a_frame_may_be_empty():
    assert contents(driftd.sparse_frame(HEADER, 2, [], [], [])) == ([0, 0], [], [])
    assert contents(driftd.dense_frame(HEADER, np.zeros((2, 10)))) == ([0, 0], [], [])


@pytest.mark.parametrize("scan, bin, intensity, complaint", [
    ([3], [0], [1], "scan must be from 0 to 2, not 3"),
    ([0], [10], [1], "bin must be from 0 to 9, not 10"),
    ([0], [0], [-1], "intensity must be from 0"),
    ([0], [0], np.float32([2**32]), "intensity must be from 0"),
    ([0], [0], [np.inf], "intensity must be from 0"),
    ([0], [0], [np.nan], "whole numbers, not nan"),
    ([0], [0.5], [1], "whole numbers, not 0.5"),
    ([0], [0], ["1"], "real numbers"),
    ([[0]], [0], [1], "1-D array"),
    ([0, 1], [0], [1], "of one length"),
    ([0, 0], [0, 0], [2**31, 2**31], "the sum of a cell"),
])
def test_bad_points_are_named_in_the_error(scan, bin, intensity, complaint):
    with pytest.raises(ValueError, match=complaint):
        driftd.sparse_frame(HEADER, 3, scan, bin, intensity)


@pytest.mark.parametrize("header, counts, complaint", [
    (HEADER, np.ones((10, 3)), r"shape is \(10, 3\)"),
    (HEADER, np.ones(10), "2-D array"),
    (HEADER, np.full((1, 10), -1), "counts must be from 0"),
    (driftd.Frame(), np.ones((1, 10)), "needs axes"),
    (driftd.Frame(axes=HEADER.axes, bins=[1]), np.ones((1, 10)), "already has points"),
])
def test_a_bad_dense_frame_is_named_in_the_error(header, counts, complaint):
    with pytest.raises(ValueError, match=complaint):
        driftd.dense_frame(header, counts)
