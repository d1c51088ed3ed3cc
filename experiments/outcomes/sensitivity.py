"""Which of pose, chest size and LV size moves a prediction, from one Saltelli block for each patient."""

import numpy as np
import pandas as pd

from experiments.outcomes.geometry import FACTORS
from experiments.outcomes.rows import mean_of, of_arm


def blocks(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Patients by the bodies of their blocks: `A`, `B` and one for each factor. Only whole blocks."""
    table = of_arm(rows, "sobol").pivot(index="patient", columns="varied", values=column).astype(float)
    return table.dropna() if {"A", "B"} <= set(table) else table.iloc[:0, :0]


def sobol_indices(values: pd.DataFrame) -> list[dict]:
    """Jansen's estimators: shares of the variance within a patient, pooled over the patients.

    They use differences within a block alone, so the differences between patients cancel. SALib's do not.
    """
    rows = []
    for factor in values.columns.drop(["A", "B"], errors="ignore"):
        whole = (values["A"] - values["B"]) ** 2
        rows.append(
            {
                "factor": factor,
                "patients": len(values),
                **mean_of("first_order", whole - (values["B"] - values[factor]) ** 2, whole),
                **mean_of("total", (values["A"] - values[factor]) ** 2, whole),
                "sd": float(np.sqrt(whole.mean() / 2)),
            }
        )
    return rows


def factor_steps(rows: pd.DataFrame) -> pd.DataFrame:
    """Patients by factors: how far each block moves each factor, in the cohort's SDs."""
    geometry = rows[["patient", "arm", "varied", *FACTORS]]
    levels, sd = {name: blocks(geometry, name) for name in FACTORS}, of_arm(geometry, "own")[list(FACTORS)].std()
    return pd.DataFrame({name: (one[name] - one["A"]) / sd[name] for name, one in levels.items() if name in one})


def factor_effects(steps: pd.DataFrame, predicted: pd.DataFrame, in_percent: bool) -> list[dict]:
    """For one SD more of a factor alone: the change in the prediction, in the true outcome, and their gap.

    The gap, `misleading`, exists for a model whose score is the change in LVESV, `in_percent`.
    """
    score, responds, truth = (blocks(predicted, name) for name in ("score", "responds", "expected_percent"))
    effects = []
    for factor in (name for name in FACTORS if name in score):
        step = steps[factor].reindex(score.index)
        moved, truly = score[factor] - score["A"], truth[factor] - truth["A"]
        effects.append(
            {
                "factor": factor,
                **mean_of("flipped", responds[factor] != responds["A"]),
                **mean_of("prediction", moved * step, step**2),
                **mean_of("true_outcome", truly * step, step**2),
                **(mean_of("misleading", (moved - truly) * step, step**2) if in_percent else {}),
            }
        )
    return effects
