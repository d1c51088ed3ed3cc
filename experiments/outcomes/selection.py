"""Setting selection: the setting that each metric picks, what changes that pick, and at what cost."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from analysis.outcomes import Model
from analysis.outcomes.variables import CLINICAL, CURTIN_METRICS, with_variables
from experiments.outcomes.rows import mean_of, of_arm

MATERIAL_MS = 1.0
"""Settings whose true dyssynchrony is closer than this are alike: without fusion, all AV delays are."""
AT_RANDOM = "at random"
_ORDER = ("none", "pose", "noise", "electrode loss")
_NOT_OF_SYNCHRONY = ("heart_rate_bpm", "outlier_burden_percent", "qt_interval_ms", "qrs_axis_deg")


def setting_selection(
    rows: pd.DataFrame, metrics: Sequence[str], models: Mapping[str, Model], measure: str
) -> pd.DataFrame:
    """A metric picks the setting of its least magnitude, and a model that of the greatest predicted fall.

    `cost_ms` is the true dyssynchrony at the disturbed pick less that at the undisturbed one. `regret_ms`
    is that at the pick less the grid's least. `resynchronisation_ms` is the native one less that at the pick.
    """
    paced, native = of_arm(rows, "setting").reset_index(drop=True), of_arm(rows, "own")
    paced = paced[paced["patient"].isin(native.index)].reset_index(drop=True)
    if paced.empty:
        return pd.DataFrame()
    criteria = {name: paced[f"paced_{name}"].abs() for name in metrics if f"paced_{name}" in paced}
    criteria = {name: values for name, values in criteria.items() if name not in _NOT_OF_SYNCHRONY}
    pairs = native.loc[paced["patient"], [*CLINICAL, *CURTIN_METRICS]].reset_index(drop=True)
    pairs = with_variables(pairs.join(paced[[f"paced_{name}" for name in CURTIN_METRICS]]))
    for name, model in models.items():
        if any(variable.startswith("delta_") for variable in model.variables):
            criteria[name] = pd.Series(model.score(pairs))
    trials = paced[["patient", "varied", "repeat", "setting"]].assign(true_ms=paced[f"paced_true_{measure}"].abs())
    grid_ms = trials[trials["varied"] == "none"].groupby("patient")["true_ms"]
    native_ms = native[f"true_{measure}"].abs().reindex(grid_ms.min().index)

    def quality(picked_ms: pd.Series) -> dict[str, float]:
        return mean_of("regret_ms", picked_ms - grid_ms.min()) | mean_of("resynchronisation_ms", native_ms - picked_ms)

    table = [{"picker": AT_RANDOM, "disturbance": "none", "patients": len(native_ms), **quality(grid_ms.mean())}]
    for name, values in criteria.items():
        picks = trials.loc[values.dropna().groupby([trials[k] for k in ("patient", "varied", "repeat")]).idxmin()]
        reference = picks[picks["varied"] == "none"].set_index("patient")
        picks = picks[picks["patient"].isin(reference.index)]
        for disturbance, made in sorted(picks.groupby("varied"), key=lambda group: _ORDER.index(str(group[0]))):
            before = reference.loc[made["patient"]].set_index(made.index)
            cost_ms = made["true_ms"] - before["true_ms"]
            changes = {
                "changed": made["setting"] != before["setting"],
                "changed_materially": cost_ms.abs() >= MATERIAL_MS,
                "cost_ms": cost_ms,
            }
            means = made[["patient", "true_ms"]].assign(**changes).groupby("patient").mean()
            row = {
                "picker": name,
                "disturbance": disturbance,
                "patients": len(means),
                **quality(means["true_ms"]),
            }
            for key in changes if disturbance != "none" else ():
                row |= mean_of(key, means[key].to_numpy(np.float64))
            table.append(row)
    return pd.DataFrame(table)
