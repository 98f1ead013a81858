"""Runs the commands and the code of docs/studies.md, as they stand there."""

import os
import re
import subprocess

import pandas as pd
import pytest

from harness import BIN, ROOT, driftctl


def test_the_page_leads_from_raw_files_to_the_compounds_that_changed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{BIN}:{os.environ['PATH']}")
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("MPLCONFIGDIR", str(tmp_path))
    page = (ROOT / "docs/studies.md").read_text()
    names = {}
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            subprocess.run(["bash", "-ec", code], check=True, timeout=300)
        else:
            exec(code, names)

    (tmp_path / "truth.csv").write_text(driftctl("simulate", "study", "--truth", "--format", "csv"))
    truth = pd.read_csv("truth.csv").pivot(index=["name", "mz"], columns="sample", values="ions")
    # The third run is a control, and the fourth is treated.
    planted = truth[truth[4] > 2 * truth[3]].reset_index().mz
    found = names["changed"].mz
    assert len(found) >= len(planted) - 2 > 0
    for mz in found:
        assert min(abs(planted - mz)) < 0.03
    assert names["changed"].fold.median() == pytest.approx(3, rel=0.1)
    for name in ["corrections.png", "quantification.csv", "gnps.mgf", "sirius.mgf"]:
        assert (tmp_path / name).stat().st_size > 1000

    documented = set(re.findall(r"`([^`\n]+)`", page))
    for name in ["features.csv", "corrections.csv"]:
        columns = {re.sub(r"^area .*", "area N NAME", one) for one in pd.read_csv(name).columns}
        assert columns <= documented
