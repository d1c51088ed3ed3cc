"""What a score is broken down by, and the tolerances that it is held to."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

CSE_TOLERANCES_MS = {"onset": 6.5, "offset": 11.6, "t_end": 30.6}
"""The CSE working party's limits on the SD of a border's error. Here they bound its mean too."""
LEAST_DETECTION_PERCENT = 99.0
METRIC_TOLERANCE = 0.1
"""A metric's mean absolute error, as a share of its size on the clean signals."""

_KINDS = ("pattern", "pacing", "condition", "noise", "split")
_POSE = ("frontal_deg", "transverse_deg", "anterior_mm", "lateral_mm", "height_mm")
_IN_THE_INDEX_ALREADY = ("noise.snr_db", "noise.preset", "loss.electrodes", "pacing.mode")
_MOST_LEVELS, _BINS, _POSE_BINS = 10, 5, 3


@dataclass(frozen=True, eq=False)
class Factor:
    name: str
    levels: dict[str, pd.Series]
    """Each level's cases. A stress has its mildest level first."""
    is_stress: bool


def find_factors(cases: pd.DataFrame, varied: Iterable[str], record: str) -> Iterator[Factor]:
    """Whatever differs among the cases."""
    snr = "belt_snr_db" if record == "belt" else "ecg12_snr_db"
    stresses = [snr, "lost_electrodes", *(key for key in varied if key not in _IN_THE_INDEX_ALREADY)]
    for name in dict.fromkeys([*_KINDS, *stresses, *_POSE]):
        if name not in cases:
            continue
        values = cases[name].astype(float).fillna(np.inf) if name == snr else cases[name].dropna()
        if values.nunique() < 2:
            continue
        is_number = values.dtype.kind in "iuf"
        groups = _binned(values, name in _POSE) if is_number else list(values.groupby(values.astype(str)))
        if is_number and name in stresses:
            # Stress grows as the signal-to-noise ratio falls, and as anything else leaves zero.
            groups.sort(key=lambda group: -group[1].mean() if name == snr else abs(group[1].mean()))
        levels = {label: cases["case"][members.index] for label, members in groups}
        yield Factor(name, levels, is_number and name in stresses)


def _binned(values: pd.Series, is_pose: bool) -> list[tuple[str, pd.Series]]:
    keys = values
    if values.nunique() > (_POSE_BINS if is_pose else _MOST_LEVELS):
        shares = (values.rank(method="min") - 1) / len(values)
        keys = (shares * (_POSE_BINS if is_pose else _BINS)).astype(int).where(np.isfinite(values), _BINS)
    return [(_label(members), members) for _, members in values.groupby(keys)]


def _label(members: pd.Series) -> str:
    if np.isinf(members.min()):
        return "no noise"
    return " to ".join(dict.fromkeys(f"{end:.4g}".replace("-", "−") for end in (members.min(), members.max())))


def with_tolerances(summary: pd.DataFrame, metric_sizes: Mapping[str, float]) -> pd.DataFrame:
    """The table with `tolerance` and `within`, both missing where there is no tolerance."""

    def tolerance(group: str, quantity: str, statistic: str) -> float:
        if group == "detection":
            return LEAST_DETECTION_PERCENT
        if group == "borders" and statistic in ("bias", "sd"):
            return CSE_TOLERANCES_MS.get(quantity, np.nan)
        return METRIC_TOLERANCE * metric_sizes[quantity] if (group, statistic) == ("metrics", "mae") else np.nan

    rows = summary[["group", "quantity", "statistic"]].itertuples(index=False)
    limit, value = pd.Series([tolerance(*row) for row in rows], summary.index, float), summary["value"]
    within = (value >= limit).where(summary["group"] == "detection", value.abs() <= limit)
    return summary.assign(tolerance=limit, within=within.astype("boolean").where(limit.notna() & value.notna()))
