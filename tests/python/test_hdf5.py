"""HDF5 as pandas, DEIMoS and MZA write and read it."""

import csv
import os
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest

from harness import BIN, DATA, driftctl


def strong_ions(table):
    rows = [row for row in csv.DictReader(table.splitlines()) if row["intensity"]]
    rows.sort(key=lambda row: -float(row["intensity"]))
    return np.array(sorted((float(row["mz"]), float(row["arrival_ms"])) for row in rows[:5]))


def ions_in(path, *options):
    return strong_ions(driftctl("process", path, "--format", "csv", *options))


@pytest.fixture
def exported(daemon, tmp_path):
    """A simulated multiplexed sample as a file, and its results."""
    driftctl("--state", daemon.state, "simulate", "--frames", 2, "--compounds", 6, "--quiet")
    driftctl("--state", daemon.state, "export", 2, tmp_path / "run.h5")
    return tmp_path / "run.h5", driftctl("--state", daemon.state, "results", 2, "--format", "csv")


def test_pandas_opens_an_export_as_deimos_does(exported):
    path, table = exported
    points = pd.read_hdf(path, key="ms1")
    assert list(points) == ["drift_time", "intensity", "mz", "retention_time"]
    assert points.retention_time.nunique() == 2
    chosen = pd.read_hdf(path, key="ms1", columns=["mz", "intensity"], start=5, stop=9)
    assert chosen.equals(points[["intensity", "mz"]][5:9][list(chosen)])
    features = pd.read_hdf(path, key="features")
    rows = [row for row in csv.DictReader(table.splitlines()) if row["intensity"]]
    assert list(features.flagged) == [bool(row["flags"]) for row in rows]
    assert list(features.ccs) == pytest.approx([float(row["ccs_a2"] or "nan") for row in rows],
                                               abs=1e-3, nan_ok=True)
    assert ions_in(path) == pytest.approx(strong_ions(table), abs=0.01)


def test_what_pandas_writes_is_read_in_any_order_and_with_other_columns(exported, tmp_path):
    path, _ = exported
    points = pd.read_hdf(path, key="ms1").astype("float32").sample(frac=1, random_state=1)
    points.insert(0, "scanId", 7)
    points = points[["mz", "scanId", "retention_time", "intensity", "drift_time"]]
    points.to_hdf(tmp_path / "theirs.h5", key="ms1", format="table", complib="blosc", complevel=5)
    assert ions_in(tmp_path / "theirs.h5") == pytest.approx(ions_in(path), abs=1e-3)

    points.to_hdf(tmp_path / "fixed.h5", key="ms1")
    points.drop(columns="drift_time").to_hdf(tmp_path / "flat.h5", key="ms1", format="table")
    (tmp_path / "cut.h5").write_bytes(path.read_bytes()[:20000])
    for name, cause in (("fixed", "not a table"), ("flat", "drift_time"), ("cut", "truncated")):
        done = subprocess.run([BIN / "driftctl", "process", tmp_path / f"{name}.h5"],
                              capture_output=True, text=True)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1)
        assert f"{name}.h5" in done.stderr and cause in done.stderr


def test_an_mza_file_is_read_without_its_summed_spectra(exported, tmp_path):
    path, _ = exported
    points = pd.read_hdf(path, key="ms1")
    axis, points["bin"] = np.unique(points.mz, return_inverse=True)
    scans = list(points.groupby(["retention_time", "drift_time"]))
    metadata = []
    with h5py.File(tmp_path / "run.mza", "w") as file:
        file["Full_mz_array"] = axis
        for scan, ((minutes, ms), part) in enumerate([((0, 0), points.assign(bin=0)), *scans]):
            file[f"Arrays_mzbin/{scan % 2}/{scan}"] = part.bin.astype("int32")
            file[f"Arrays_intensity/{scan % 2}/{scan}"] = part.intensity.astype("int32")
            metadata.append((scan, f"/{scan % 2}", 1, minutes, scan, ms))
        file["Metadata"] = np.array(metadata[::-1], dtype=[
            ("Scan", "i4"), ("MzaPath", "S20"), ("MSLevel", "i4"), ("RetentionTime", "f8"),
            ("IonMobilityBin", "i4"), ("IonMobilityTime", "f8")])
    assert ions_in(tmp_path / "run.mza") == pytest.approx(ions_in(path), abs=1e-3)


@pytest.mark.skipif(not (DATA / "hdf5").exists() and "CI" not in os.environ,
                    reason="no real data")
def test_the_real_files_give_their_ions():
    assert list(ions_in(DATA / "hdf5/tunemix.mza", "--calibrants", "tunemix")[:, 0]) == (
        pytest.approx([322.0481, 622.0290, 922.0098, 1221.9906, 1521.9715], rel=3e-6))
    table = driftctl("process", DATA / "hdf5/deimos_isotopes.h5", "--inlet", "lc", "--format",
                     "csv")
    top = max(csv.DictReader(table.splitlines()), key=lambda row: float(row["intensity"]))
    points = pd.read_hdf(DATA / "hdf5/deimos_isotopes.h5", key="ms1")
    apex = points.loc[points.intensity.idxmax()]
    assert float(top["mz"]) == pytest.approx(apex.mz, abs=0.01)
    assert float(top["arrival_ms"]) == pytest.approx(apex.drift_time, abs=0.12)
    assert float(top["retention_s"]) == pytest.approx(60 * apex.retention_time, abs=5)


def test_the_daemon_does_not_load_hdf5():
    assert "hdf5" not in subprocess.check_output(["ldd", BIN / "driftd"], text=True)
