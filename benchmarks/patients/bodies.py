"""The sampled anatomy beside Curtin's Tables 6-2 and 6-3, and what rejecting poses does to it."""

import numpy as np
import pandas as pd

from benchmarks.patients.cohorts import SEED
from benchmarks.patients.comparisons import Rows
from experiments.studies.anatomy.published import TABLE_6_2, TABLE_6_3, VARIABLES
from experiments.studies.anatomy.study import curtin_variables
from torso.population import PRESETS, Body, sample_body
from torso.settings import Anatomy

_SIGNIFICANT_R2 = 0.071
"""p < 0.05 among the thesis's 55 patients."""


def draw_bodies(count: int) -> list[Body]:
    return [sample_body(PRESETS["crt"], random) for random in np.random.default_rng(SEED).spawn(count)]


def moment_rows(bodies: list[Body]) -> Rows:
    kept = pd.DataFrame([_described(body, body.anatomy) for body in bodies])
    first = pd.DataFrame([_described(body, (*body.rejected, body.anatomy)[0]) for body in bodies])
    return [
        {"variable": f"`{name}`", "Curtin": TABLE_6_2[name][0]}
        | {label: f"{t[name].mean():.1f} ± {t[name].std():.1f}" for label, t in (("kept", kept), ("first draw", first))}
        for name in kept
    ]


def correlation_signs(bodies: list[Body]) -> tuple[int, int]:
    """How many of the significant correlations have the published sign, and how many there are."""
    r = pd.DataFrame([_described(body, body.anatomy) for body in bodies]).corr()
    agree = [
        r.loc[a, b] * signed_r2 > 0
        for n, (a, row) in enumerate(zip(VARIABLES, TABLE_6_3, strict=False))
        for b, signed_r2 in zip(VARIABLES[n + 1 :], row, strict=True)
        if abs(signed_r2) >= _SIGNIFICANT_R2 and {a, b} <= set(r)
    ]
    return sum(agree), len(agree)


def _described(body: Body, anatomy: Anatomy) -> dict[str, float]:
    return {"age_years": body.age_years} | {k: v for k, v in curtin_variables(anatomy).items() if k in VARIABLES}
