"""Runs the commands of docs/libraries.md, as they stand there."""

import os
import re
import subprocess

import pandas as pd
import pytest

from harness import BIN, ROOT, driftctl


def test_the_page_leads_from_replicate_runs_to_a_submission(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{BIN}:{os.environ['PATH']}")
    page = (ROOT / "docs/libraries.md").read_text()
    said = ""
    for code in re.findall(r"```sh\n(.*?)```", page, re.DOTALL):
        said += subprocess.run(["bash", "-ec", code], check=True, timeout=300, text=True,
                               stderr=subprocess.PIPE).stderr
    assert len(re.findall("verapamil .* is not accepted: .* answers to its name too", said)) == 2

    (tmp_path / "truth.csv").write_text(
        driftctl("simulate", "replicates", "--truth", "--format", "csv"))
    truth = pd.read_csv("truth.csv").groupby("name").ccs_a2.first()
    submitted = pd.read_csv("compounds.csv", index_col="Compound")
    assert list(submitted.index) == ["caffeine", "propranolol", "reserpine"]
    for name, ccs_a2 in submitted["Average Experimental CCS"].items():
        assert ccs_a2 == pytest.approx(truth[name], rel=0.003)
    assert submitted.loc["caffeine", "CAS"] == "58-08-2"
    assert submitted.filter(like="Replicate").notna().all(axis=None)

    references = pd.read_csv("tunemix.csv").dropna(subset="reference_a2")
    assert list(references.replicate_ccs_a2.str.count(";")) == [2] * 6
    assert set(pd.read_csv("named.csv").match.dropna()) == {*submitted.index, "verapamil"}
    assert set(pd.read_csv("library.csv").columns) <= set(re.findall(r"`([^`\n]+)`", page))
