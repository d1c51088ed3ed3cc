"""Tables of patients whose answers are known."""

from pathlib import Path

import numpy as np
import pandas as pd

from analysis.outcomes.variables import CURTIN_METRICS, OUTCOME

SAMPLES = Path(__file__).parents[1] / "samples" / "outcomes"
EXAMPLES = Path(__file__).parents[2] / "examples" / "outcomes"


def unrelated(count, seed=0):
    """Every column of the models, and an outcome that has nothing to do with any."""
    random = np.random.default_rng(seed)
    metrics = [*CURTIN_METRICS, *(f"paced_{name}" for name in CURTIN_METRICS), "qrst_energy", "qrs_area_mv_ms"]
    return pd.DataFrame(
        {
            "patient": [f"P{number:03}" for number in range(count)],
            "sex": random.choice(["female", "male"], count),
            "ischaemic": random.integers(2, size=count).astype(float),
            "lbbb": random.integers(2, size=count).astype(float),
            "ef_percent": random.normal(27, 5, count),
            **{name: random.normal(150, 15, count) for name in metrics},
            OUTCOME: random.normal(-21, 20, count),
        }
    )


def planted(count, seed=0):
    """The outcome rests on sex, SDAT and AUC_B."""
    patients = unrelated(count, seed)
    signal = -20 * (patients["sex"] == "female") - 0.8 * (patients["sdat_ms"] - patients["auc_b_mv_ms"])
    return patients.assign(**{OUTCOME: signal + 0.25 * patients[OUTCOME]})
