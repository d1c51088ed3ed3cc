import io
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from analysis.outcomes import fit_models, predict, read_patients
from analysis.outcomes.variables import OUTCOME
from experiments.cli import app
from tests.outcomes.cohorts import EXAMPLES, SAMPLES, planted

MARKUP = "=<img src=http://localhost/x>"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture(autouse=True)
def _table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    patients = planted(40).assign(age=range(40, 80))
    patients.loc[0, "patient"], patients.loc[0, "sdat_ms"] = MARKUP, None
    patients.to_csv("table.csv", sep=";", decimal=",", index=False, encoding="utf-16")


def test_fit_names_what_it_leaves_out_and_predict_repeats_its_models(browse):
    chosen = ["--model", "ce-extended", "--model", "guideline", "--model", "t-area"]
    printed = run("fit", "table.csv", "--add", "age", *chosen, "-o", "fit").stdout
    assert f"No sdat_ms for {MARKUP}: left out of ce-extended" in printed
    assert "Not fitted: t-area (the table has no t_area_mv_ms)" in printed
    assert f"'{MARKUP}" in Path("fit/left_out.csv").read_text()

    result = run("predict", "fit", "table.csv")
    predicted = pd.read_csv(io.StringIO(result.stdout)).query("model == 'ce-extended'")
    patients = read_patients("table.csv", ["age"])
    model = fit_models(patients, only=["ce-extended"], added=["age"]).models["ce-extended"]
    assert "age" in model.vip
    assert predicted["score"].tolist() == pytest.approx(predict(model, patients)["score"].tolist(), nan_ok=True)
    assert MARKUP in result.stderr

    page = browse("fit/report.html")
    assert MARKUP in page.inner_text("body")
    assert page.locator(".plot").count() == 2


def test_models_of_simulated_outcomes_say_so():
    assert "simulated" in run("fit", EXAMPLES / "patients.csv", "--model", "qrs-area", "-o", "fit").stdout
    assert "simulated" in run("predict", "fit/models/qrs-area.json", "table.csv", "-o", "new").stderr
    assert len(pd.read_csv("new/predictions.csv")) == 40


def test_an_outcome_of_the_wrong_sign_shows_against_the_column_of_responders():
    pd.DataFrame({"qrs_area": [120, 60, 130, 70], OUTCOME: [40, 5, 30, -2], "responder": list("ynyn")}).to_csv("t.csv")
    assert "disagrees with a 15 % fall in LVESV for line 2, line 4" in run("fit", "t.csv", "-o", "fit").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "table.csv", "--model", "forest", "-o", "fit"], "'forest' is not known"),
        (["fit", "table.csv", "--add", "weight", "-o", "fit"], "no column weight"),
        (["fit", "table.csv", "--add", OUTCOME, "-o", "fit"], "is the outcome"),
        (["fit", "table.csv", "-o", "."], "--force"),
        (["fit", "bare.csv", "-o", "fit"], "there is no outcome"),
        (["predict", "table.csv", "table.csv"], "not a model's JSON file"),
        (["predict", SAMPLES / "plsr_v1.json", "bare.csv"], "has no sex, sdat_ms"),
    ],
)
def test_bad_input_writes_nothing(arguments, message):
    Path("bare.csv").write_text("id,ef\na,20\nb,30\n")
    with pytest.raises((ValueError, OSError), match=message):
        run(*arguments)
    assert not Path("fit").exists()
