"""One patient is simulated. The others are replayed from the stored rows of a real run."""

import numpy as np
import pandas as pd
import pytest

from analysis.outcomes import predict, read_model, read_patients
from analysis.outcomes.variables import OUTCOME
from experiments.outcomes.demo import STORED, demo_section
from experiments.outcomes.geometry import CHEST, LV_SIZE, POSE
from experiments.outcomes.rows import model_rows, with_outcome
from experiments.outcomes.study import CrtOutcomes
from experiments.reports.page import Table
from experiments.studies import read_study, run_study
from tests.outcomes.cohorts import EXAMPLES, SAMPLES

SIMULATED = "patient-0000"
SMALL = {
    "patients": 24,
    "unseen": 8,
    "poses": 2,
    "sobol_patients": 3,
    "setting_patients": 3,
    "grid.lv_sites": [[0.65, 195]],
    "metrics": ["sdat_ms"],
    "refits": 1,
}


@pytest.fixture(scope="module")
def resumed(tmp_path_factory):
    """A run that is interrupted in its fifth task and started again: its folder, outcome and tasks."""
    folder, study = tmp_path_factory.mktemp("study"), read_study("crt-outcomes", SMALL, quick=True)
    stored, simulate, started = pd.read_parquet(SAMPLES / "results_v1.parquet"), CrtOutcomes.run, []

    def run(self, task):
        started.append(task)
        if len(started) == 5:
            raise KeyboardInterrupt
        if task.columns["patient"] == SIMULATED:
            return simulate(self, task)
        rows = stored[stored["patient"] == task.columns["patient"]]
        return rows[rows["arm"].isin(["setting", "sobol"]) != ("own" in task.inputs[1])].to_dict("records")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CrtOutcomes, "run", run)
        with pytest.raises(KeyboardInterrupt):
            run_study(study, folder, jobs=1, progress=False)
        return folder, run_study(study, folder, jobs=1, progress=False), started


@pytest.fixture(scope="module")
def patient_rows(resumed):
    rows = model_rows(resumed[1].results, "lbbb_strauss")
    return rows[rows["patient"] == SIMULATED]


def test_a_second_run_does_only_what_is_missing(resumed):
    _, outcome, started = resumed
    tasks = read_study("crt-outcomes", SMALL, quick=True).tasks()
    assert outcome.resumed == 4
    assert started == [*tasks[:5], *tasks[4:]]
    assert (outcome.results["status"] == "ok").all()
    assert not outcome.results.duplicated(["patient", "arm", "varied", "repeat", "setting"]).any()


@pytest.mark.parametrize("form", ["resynchronisation", "native"])
def test_pose_and_chest_leave_the_outcome_unchanged_and_lv_size_does_not(form, patient_rows):
    rows = with_outcome(patient_rows, CrtOutcomes().forms[form])
    resized = rows["varied"].isin([LV_SIZE, "B"])
    same_heart = rows[~resized]
    assert set(same_heart["arm"]) == {"recorded", "own", "fixed", "pose", "mesh", "sobol"}
    assert (same_heart[[*POSE, *CHEST]].nunique() > 1).all()
    assert np.ptp(same_heart.query("arm in ('own', 'fixed', 'pose')")["qrs_area_mv_ms"]) > 1
    assert same_heart[OUTCOME].nunique() == 1
    assert (rows[resized][OUTCOME] != same_heart[OUTCOME].iloc[0]).all()


def test_a_sobol_block_varies_one_factor_at_a_time(patient_rows):
    block = patient_rows.query("arm == 'sobol'").set_index("varied")[[*POSE, *CHEST, LV_SIZE]].round(6)
    for factor in block:
        assert block.loc[factor].to_dict() == {**block.loc["A"], factor: block.loc["B", factor]}


def test_a_disturbance_changes_the_metric_and_not_the_truth(patient_rows):
    settings = patient_rows.query("arm == 'setting'").groupby("setting")
    assert settings["paced_sdat_ms"].nunique().tolist() == [4, 4]
    assert settings["paced_true_lv_sd_ms"].nunique().tolist() == [1, 1]
    assert settings["paced_true_lv_sd_ms"].first().is_unique


def test_frozen_models_are_fitted_without_the_unseen_patients(resumed):
    folder, outcome, _ = resumed
    patients = outcome.tables["patients_resynchronisation"]
    training = patients[patients["group"] == "training"]
    model = read_model(folder / "model-resynchronisation-ce-enhanced.json")
    assert (model.patients, model.simulated) == (16, True)
    # A regression passes through the mean of the patients that it was fitted on, and of no others.
    assert predict(model, training)["score"].mean() == pytest.approx(training[OUTCOME].mean())
    assert set(outcome.tables["pose_predictions"]["patient"]) == set(patients["patient"]) - set(training["patient"])
    exported = read_patients(folder / "tables" / "patients_resynchronisation.csv")
    assert exported[OUTCOME].tolist() == pytest.approx(patients[OUTCOME].tolist())


def test_the_report_opens_and_concludes_nothing_from_so_few(resumed, browse):
    page = browse(resumed[0] / "report.html")
    text = page.inner_text("body")
    assert "The outcomes are simulated" in page.locator("li").first.inner_text()
    assert page.locator(".plot").count() == 5
    assert "nan" not in text.split()
    assert set(resumed[1].tables["conclusions"]["verdict"]) == {"too few patients"}


def test_an_outcome_of_ones_own_on_stored_rows_loses_none_even_in_their_own_folder(tmp_path):
    stored = pd.read_parquet(SAMPLES / "results_v1.parquet").query("arm not in ('setting', 'sobol')")
    stored.assign(qrst_energy=np.nan).to_parquet(tmp_path / "results.parquet")
    changes = {"results_file": str(tmp_path / "results.parquet"), "outcome.noise_sd": 0, "refits": 1, "pilots": 20}
    study = read_study(EXAMPLES / "own_outcome.toml", changes)
    outcome = run_study(study, tmp_path, force=True, progress=False)
    first = stored.iloc[0]
    removed_ms = abs(first["true_septal_lateral_delay_ms"]) - abs(first["paced_true_septal_lateral_delay_ms"])
    expected = 5 - 0.7 * removed_ms * (1 - first["true_scar_share"]) ** 2
    assert outcome.tables["patients_resynchronisation"][OUTCOME].iloc[0] == pytest.approx(expected)
    assert len(pd.read_parquet(tmp_path / "results.parquet")) == len(stored)
    assert "Not fitted: svm" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"unseen": 290}, "leave fewer than 16"),
        ({"pacing.mode": "none"}, "no therapy"),
        ({"anatomy.heart_mesh": "heart.vtk"}, "remove heart_mesh"),
        ({"outcome.function_file": "absent.py"}, "no such file"),
        ({"results_file": str(EXAMPLES / "patients.csv")}, "not a Parquet file"),
    ],
)
def test_bad_settings_are_refused_before_any_work(changes, message, tmp_path):
    with pytest.raises((ValueError, OSError), match=message):
        run_study(read_study("crt-outcomes", changes), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_demo_counts_the_poses_in_which_each_stored_model_predicts_a_response():
    posed = pd.read_parquet(SAMPLES / "results_v1.parquet").query("arm == 'pose' and patient == @SIMULATED")
    posed = posed.assign(pattern="lbbb", factor="roll", value=posed["repeat"], qrs_area_mv_ms=[90.0, 99.0, 120.0])
    paced = posed[["pattern", "factor", "value", "status"]].join(
        posed.filter(regex="^paced_").rename(columns=lambda name: name.removeprefix("paced_"))
    )
    native = posed.filter(regex="^(?!paced_)")
    section = demo_section(pd.concat([native.assign(pacing="none"), paced.assign(pacing="biv")]))
    table = next(block.table for block in section.blocks if isinstance(block, Table)).set_index("model and its score")
    assert table.loc["QRS area, mV·ms"].tolist() == ["≥ 98", "90 to 120 (2 of 3)"]
    assert table["lbbb"].str.endswith("of 3)").sum() == len(list(STORED.glob("*.json")))
    assert "simulated outcomes" in section.blocks[-1]
