import json
import subprocess
import sys
from base64 import b64decode
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from analysis import Recording
from analysis.catalogue import catalogue
from analysis.formats import write_csv, write_wfdb
from experiments.cli import app
from tests.analysis.constructed import LBBB_DELAYS_MS, belt, leads_of, rhythm


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_wfdb(belt(beats=3), "native")
    write_wfdb(belt(LBBB_DELAYS_MS / 2, beats=3), "paced")
    write_csv(leads_of(rhythm([400, 1200, 2000], 3)), "=<b>ecg.csv")
    write_wfdb(Recording(np.zeros((1, 900)), ("I",), 500), "flat")
    Path("bad.csv").write_text("nothing here")


def run(*arguments):
    return CliRunner().invoke(app, ["analyze", *arguments], catch_exceptions=False)


def test_json_has_a_line_for_each_file_and_a_bad_one_loses_no_other(files):
    result = run("native.hea", "native.dat", "bad.csv", "flat.hea", "--json")
    first, bad, flat = map(json.loads, result.stdout.splitlines())
    assert result.exit_code == 2
    assert result.stderr == f"torsolab: {bad['error']}\n"
    assert first["metrics"]["sdat_ms"] == pytest.approx(LBBB_DELAYS_MS.std(ddof=1), abs=0.05)
    assert first["metrics"]["qrs_area_mv_ms"] is None
    assert first["missing"]["qrs_area_mv_ms"] == "needs 12-lead channels"
    assert [beat["morphology"] for beat in first["beats"]] == ["predominant"] * 3
    assert flat["missing"]["qrs_duration_ms"] == "no usable channel: all are flat"


def test_tables_and_report(files, one_drawing):
    result = run("paced.hea", "=<b>ecg.csv", "flat.hea", "bad.csv", "--native", "native.hea", "-o", "out")
    metrics, beats = pd.read_csv("out/metrics.csv"), pd.read_csv("out/beats.csv")
    assert result.exit_code == 2
    assert metrics["file"].tolist() == ["paced.hea", "'=<b>ecg.csv", "flat.hea", "bad.csv"]
    assert metrics["change_bsad_ms"][0] == pytest.approx(80.1 / 2, abs=0.05)
    assert metrics["qrs_area_mv_ms"][1] == pytest.approx(120, abs=0.5)
    assert metrics["error"].notna().tolist() == [False, False, False, True]
    assert beats["bsad_ms"].notna().tolist() == [True] * 3 + [False] * 3
    assert len(pd.read_csv("out/activation.csv")) == 53
    report = Path("out/report.html").read_text(encoding="utf-8")
    assert "=&lt;b&gt;ecg.csv" in report and "=<b>ecg.csv" not in report
    with pytest.raises(FileExistsError, match="--force"):
        run("paced.hea", "-o", "out")


def test_the_report_draws_in_a_browser_and_keeps_names_as_text(files, browse):
    write_csv(Recording(leads_of(rhythm([400, 1200, 2000], 3)).lead("V1"), ("<b>x</b>",), 1000), "own.csv")
    assert run("native.hea", "=<b>ecg.csv", "own.csv", "-o", "out").exit_code == 0
    page = browse("out/report.html")
    assert page.locator("h2").all_inner_texts()[2] == "=<b>ecg.csv"
    assert page.locator("b").count() == 0
    drawn = "".join(b64decode(image.get_attribute("src").split(",")[1]).decode() for image in page.locator("img").all())
    assert all(text in drawn for text in ("&lt;b&gt;x&lt;/b&gt;", "From the QRS onset", "QRS loop", "Activation, ms"))


def test_the_printed_summary(files):
    lines = run("native.hea", "--method", "curtin").stdout.splitlines()
    assert lines[0] == "native.hea: 3 beats, 0 of them outliers, 53 viable electrodes"
    assert any(line.split()[:1] == ["sdat_ms"] and line.endswith(" ms") for line in lines)


@pytest.mark.parametrize("flag", ["--method", "--unit", "--sex", "--vcg", "--control-line"])
def test_a_wrong_flag_is_named_before_any_file_is_read(flag):
    with pytest.raises(ValueError, match=f"^{flag}: .*'wrong'"):
        run("absent.hea", flag, "wrong")


def test_the_recording_type_and_the_formats_load_nothing_heavy():
    code = "import sys, analysis.formats; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "pandas", "wfdb", "analysis.pipeline"} & set(loaded)


def test_the_page_of_metrics_is_current():
    page = Path(__file__).parents[2] / "docs" / "metrics.md"
    assert page.read_text(encoding="utf-8") == catalogue(), "run: python -m analysis.catalogue docs/metrics.md"


def test_channels_are_renamed_chosen_and_rereferenced(files):
    result = run("=<b>ecg.csv", "--rename", "I=-aVR, ch2=own", "--channels", "aVR,own", "--json")
    assert "not being among --channels: V1, V2" in result.stderr
    assert json.loads(result.stdout)["metrics"]["heart_rate_bpm"] == pytest.approx(75, abs=0.1)
    assert "own average" in run("paced.hea", "--reference", "average").stderr
    with pytest.raises(ValueError, match=r"^--rename: 'I=II,V1'"):
        run("absent.hea", "--rename", "I=II,V1")
