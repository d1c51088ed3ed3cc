"""The sections of the `crt-outcomes` study's report."""

from collections.abc import Mapping
from itertools import product

import pandas as pd

from analysis.outcomes import Fit
from experiments.outcomes.cells import (
    FORM_NAMES,
    MEASURE_NAMES,
    Columns,
    Tables,
    bracketed,
    fixed,
    part,
    picker_name,
    shown,
    variable_name,
)
from experiments.outcomes.charts import named_assumptions, ranked_pickers, settings_chart, sobol_chart
from experiments.outcomes.findings import MAIN, moved_form
from experiments.outcomes.geometry import CHEST, LV_SIZE
from experiments.outcomes.headlines import HEADLINES
from experiments.outcomes.model_findings import gaps
from experiments.outcomes.model_report import (
    ACCURACY,
    dichotomy_blocks,
    performance_blocks,
    plsr_blocks,
    usefulness_blocks,
)
from experiments.outcomes.rows import of_arm
from experiments.outcomes.selection import MATERIAL_MS
from experiments.outcomes.settings import FORMS
from experiments.reports.names import model_name
from experiments.reports.page import Block, Points, Section, Table

_POSE: Columns = {
    "Two poses disagree, %": ("two_poses_disagree", 0),
    "Two meshes disagree, %": ("two_meshes_disagree", 0),
    "Accuracy lost, points": ("accuracy_lost", 1),
    "SD of the score": ("sd", None),
    "SD from the meshes": ("floor_sd", None),
}
_EFFECTS: Columns = {
    "Prediction": ("prediction", 1),
    "True outcome": ("true_outcome", 1),
    "Of it, through scar": ("through_scar", 1),
    "Misleading": ("misleading", 1),
}
_PILOTS: Columns = {
    "p < 0.05, %": ("significant", 0),
    "p < 0.05 by chance, %": ("significant_by_chance", 0),
    "Error-biased, %": ("error_biased", 0),
    "Error-biased by chance, %": ("error_biased_by_chance", 0),
}
_REMEDIES: Columns = {
    "r²": ("r2", 2),
    "Gain in r²": ("r2_gain", 3),
    "Gain in accuracy, points": ("accuracy_gain", 1),
    "Two poses disagree, %": ("two_poses_disagree", 0),
}
_DISTURBED: Columns = {
    "Changed, %": ("changed", 0),
    "Materially, %": ("changed_materially", 0),
    "Cost, ms": ("cost_ms", 2),
}
_GRID_COLUMNS = 3
_FIRST_FORM = "Under the first form of the outcome; the CSV file in tables/ has both."


def study_sections(tables: Tables, fits: Mapping[str, Fit], rows: pd.DataFrame) -> list[Section]:
    main = fits[FORMS[0]]
    dichotomies = _first(tables, "dichotomy").drop(columns="form", errors="ignore")
    sections = {
        "Which claims survive": _claims(tables),
        "Each headline under each assumption": _grid(tables),
        "Every model in many poses": _pose(tables),
        "Pose, chest size and LV size": _factors(tables),
        "Setting selection": _settings(tables),
        "MRI or robust weights": _remedies(tables),
        "Curtin's pilot study repeated": _chapter_7(tables),
        "The frozen models": _models(tables, fits, of_arm(rows, "recorded", "training")),
        "Their calibration and net benefit": usefulness_blocks(main) if main.models else [],
        "The simulated outcome": [_outcome(tables), *dichotomy_blocks(dichotomies, part(tables, "subgroups"))],
    }
    return [Section(title, blocks) for title, blocks in sections.items() if blocks]


def _first(tables: Tables, name: str, **keys: str | list[str]) -> pd.DataFrame:
    return part(tables, name, form=FORMS[0], **keys)


def _digits(figure: str) -> int:
    return 3 if HEADLINES[figure].title.startswith("r²") else 1


def _claims(tables: Tables) -> list[Block]:
    rows = [
        {
            "Claim": row["claim"],
            "Verdict": row["verdict"],
            "Holds in": f"{row['held']}\xa0of\xa0{row['assumptions']}",
            "Figure": HEADLINES[row["figure"]].title,
            "As set": bracketed(row, FORMS[0], _digits(row["figure"])).replace(" ", "\xa0"),
            "Range": "\xa0to\xa0".join(fixed(row[end], _digits(row["figure"])) for end in ("least", "most")),
        }
        for _, row in part(tables, "conclusions").iterrows()
    ]
    caption = (
        f"Of {model_name(MAIN)}, unless another is named. A claim holds under an assumption if its 95 % interval lies "
        "above zero. Each assumption counts once for each form of the outcome, but a setting's pick needs none."
    )
    return [Table(pd.DataFrame(rows), caption)] if rows else []


def _grid(tables: Tables) -> list[Block]:
    if "robustness" not in tables:
        return []
    rows, blocks = named_assumptions(tables), []
    rows["cell"] = [bracketed(row, "value", _digits(row["figure"])).replace(" ", "\xa0") for _, row in rows.iterrows()]
    present = [name for name in HEADLINES if name in set(rows["figure"])]
    for start, form in product(range(0, len(present), _GRID_COLUMNS), FORMS):
        own = rows[(rows["form"] == form) & rows["figure"].isin(present[start : start + _GRID_COLUMNS])]
        if len(own):
            cells = own.pivot(index="row", columns="figure", values="cell").loc[own["row"].unique()].filter(present)
            cells = cells.rename(columns=lambda name: HEADLINES[name].title).rename_axis(FORM_NAMES[form])
            blocks.append(Table(cells.reset_index()))
    return ["Brackets hold 95 % intervals. A dash is a figure that was not worked out under that assumption.", *blocks]


def _outcome(tables: Tables) -> Block:
    caption = "The simulated change in LVESV and the share of responders, in percent. LBBB is the true pattern."
    outcome = tables["outcome"].assign(cell=[bracketed(row, "value", 0) for _, row in tables["outcome"].iterrows()])
    sides = outcome.pivot(index="figure", columns="form", values="cell").loc[outcome["figure"].unique(), list(FORMS)]
    return Table(sides.reset_index(), caption)


def _pose(tables: Tables) -> list[Block]:
    caption = (
        "The frozen models, each fitted once. The SD is within a patient, in the score's unit. Accuracy is lost "
        f"against the same patients in one fixed pose. {_FIRST_FORM}"
    )
    return shown(_first(tables, "pose"), ["model", "patients"], _POSE, caption)


def _factors(tables: Tables) -> list[Block]:
    indices = part(tables, "sobol", form=(form := moved_form(tables)), model=MAIN)
    if indices.empty:
        return []
    effects = part(tables, "factor_effects", model=MAIN, factor=[*CHEST, LV_SIZE]).rename(
        columns={"factor": "parameter"}
    )
    caption = (
        f"{model_name(MAIN)}: points of LVESV for one SD more. A change in the share of scar moves the outcome through "
        "the equation's own term. “Misleading” is the prediction's change less the true one without that part."
    )
    of_form = f"The indices are of the frozen model under the {form} form of the outcome."
    return [of_form, sobol_chart(indices), *shown(effects, ["form", "parameter"], _EFFECTS, caption)]


def _chapter_7(tables: Tables) -> list[Block]:
    groups = {"Correct": ("correct_mean", 2), "Misclassified": ("incorrect_mean", 2), "Difference": ("difference", 2)}
    shares = {
        f"{title}, {side}, %": (f"{group}_{side}", 0)
        for group, title in (("correct", "Correct"), ("incorrect", "Misclassified"))
        for side in ("high", "low")
    }
    outliers = _first(tables, "table_7_3").rename(columns={"published_error_biased": "In Curtin"})
    return [
        *shown(
            _first(tables, "table_7_2"),
            ["parameter"],
            {**groups, "p": ("p", 3), "Curtin's p": ("published_p", 2)},
            f"Table 7-2 for all patients, as {model_name(MAIN)} classifies them out of fold. {_FIRST_FORM}",
        ),
        *shown(
            outliers,
            ["parameter", "error_biased", "In Curtin"],
            {**shares, "p": ("p", 3)},
            "Table 7-3: patients beyond one SD. Curtin calls an excess of 5 points among the misclassified "
            "an error bias. Fisher's p is for outliers of either kind.",
        ),
        *shown(
            _first(tables, "outlier_errors"),
            ["parameter"],
            {f"{side.capitalize()} outliers, points": (f"{side}_excess", 1) for side in ("high", "low")},
            "What Table 7-3 estimates, with the outcome's noise averaged out: the outliers' chance of an error less "
            "that of the other patients. Sex and dyssynchrony go with geometry, so an excess need not be its effect.",
        ),
        *shown(
            _first(tables, "pilots"),
            ["parameter", "patients"],
            _PILOTS,
            "The share of pilots with each finding. “By chance” deals the same errors to patients at random.",
        ),
    ]


def _remedies(tables: Tables) -> list[Block]:
    caption = (
        "Refitted on clean beats and tested in the unseen patients' poses. r² is one less the expected squared "
        "error over the outcome's variance. Gains are over the enhanced model, and “one fixed pose” shows what there "
        "is to win back from pose. MRI is the eight parameters of Table 7-2, without error; its LV size also tells of "
        f"the true outcome, which “MRI pose” leaves out. {_FIRST_FORM}"
    )
    rows = _first(tables, "remedies").replace({"scenario": {"ce": "Candidates", "ss": "Settings"}})
    weights = tables["robustness_weights"].assign(variable=lambda table: table["variable"].map(variable_name)).round(2)
    return [
        *shown(rows, ["scenario", "variant"], _REMEDIES, caption),
        Table(weights, "The share of each variable's variance that is not from pose."),
    ]


def _settings(tables: Tables) -> list[Block]:
    if "setting_measures" not in tables or not (ranked := ranked_pickers(tables)):
        return []
    gains = tables["setting_measures"]
    gains = gains.assign(cell=[bracketed(row, "gain_percent", 0).replace(" ", "\xa0") for _, row in gains.iterrows()])
    cells = gains.pivot(index="picker", columns="measure", values="cell").loc[ranked, list(MEASURE_NAMES)]
    disturbed = tables["setting_selection"].set_index("picker").loc[ranked].query("disturbance != 'none'")
    return [
        settings_chart(tables),
        Table(
            cells.rename(index=picker_name, columns=MEASURE_NAMES).reset_index(),
            f"Every picker's share of the attainable gain, %, in up to {gains['patients'].max()} patients.",
        ),
        *shown(
            disturbed.reset_index(),
            ["picker", "disturbance", "patients"],
            _DISTURBED,
            "How often a disturbance changes the pick, how often that changes the true dyssynchrony by "
            f"{MATERIAL_MS:g} ms or more, and the mean cost. Lost belt electrodes cannot change a 12-lead metric.",
        ),
    ]


def _models(tables: Tables, fits: Mapping[str, Fit], training: pd.DataFrame) -> list[Block]:
    main = fits[FORMS[0]]
    notes = list(dict.fromkeys(note for fit in fits.values() for note in gaps(fit, training)))
    columns: Columns = {**ACCURACY, "r²": ("r2", 2), "Calibration slope": ("calibration_slope", 2)}
    return [
        *([Points(notes)] if notes else []),
        *shown(_first(tables, "unseen"), ["model", "patients"], columns, f"On the unseen patients. {_FIRST_FORM}"),
        f"The rest of this section, and the next, are of the {len(training)} training patients.",
        *([*performance_blocks(main), *plsr_blocks(main)] if main.models else []),
    ]
