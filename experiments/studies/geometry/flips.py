"""How often geometry alone changes a diagnosis, a sequence group, a criterion or a clinical threshold."""

import numpy as np
import pandas as pd

from analysis.labels import LABELS
from experiments.studies.geometry.measured import Measured
from experiments.studies.geometry.study import PACED
from experiments.studies.mesh_floor import AS_SET
from experiments.studies.statistics import wilson_interval

_GEOMETRY = ["design", "sample", "factor", "mesh", "patient"]
_SAME_AS_A_LABEL = ("lbbb_esc", "lbbb_aha", "lbbb_strauss")


def verdicts(measured: Measured) -> tuple[pd.DataFrame, dict[str, str]]:
    """Each row's verdicts as text, missing where they cannot be told; and the kind of each."""
    study, rows = measured.study, measured.rows
    table = rows.reindex(columns=[*_GEOMETRY, "pattern"]).fillna({"patient": -1})
    kinds = {}

    def add(name: str, kind: str, is_met: pd.Series, known: pd.Series) -> None:
        table[name], kinds[name] = is_met.map({True: "yes", False: "no"}).where(known.notna()), kind

    for name in LABELS:
        table[name], kinds[name] = rows[name], "label"
    for name, thresholds in study.thresholds.items():
        for threshold in thresholds if name in rows else ():
            add(f"{name} ≥ {threshold:g}", "threshold", rows[name] >= threshold, rows[name])
    if "sdat_ms" in rows:
        natives = table["pattern"].str.removesuffix(PACED)
        geometry = [table[key] for key in _GEOMETRY] + [natives]
        is_paced = table["pattern"] != natives
        native_ms = rows["sdat_ms"].where(~is_paced).groupby(geometry).transform("first")
        fall = (100 * (1 - rows["sdat_ms"] / native_ms)).where(is_paced)
        add(
            f"SDAT falls by ≥ {study.sdat_fall_percent:g} %",
            "threshold",
            fall >= study.sdat_fall_percent,
            fall,
        )
    for metric in measured.metrics:
        if metric.binary and metric.name not in _SAME_AS_A_LABEL:
            add(metric.name, "criterion", rows[metric.name] == 1, rows[metric.name])
    return table, kinds


def flip_table(measured: Measured) -> pd.DataFrame:
    """Poses and grid points are compared with the baseline, and each patient with that patient's own geometry."""
    table, kinds = verdicts(measured)
    records = []
    for pattern, rows in table.groupby("pattern", sort=False):
        designs = dict(iter(rows.groupby("design", sort=False)))
        for name, kind in kinds.items():
            if rows[name].isna().all():
                continue
            base = _first(designs["baseline"][name]) if "baseline" in designs else None
            floor = _against(designs["floor"], name, "sample", "mesh", AS_SET)[name] if "floor" in designs else None
            record = {"pattern": pattern, "verdict": name, "kind": kind, "baseline": base}
            common = {"floor": np.nan if floor is None else floor.mean()}
            for design in ("poses", "grid"):
                if design in designs and base is not None:
                    flipped = designs[design][name].dropna() != base
                    records.append(record | {"among": design} | _share(flipped) | common)
            if "patients" in designs:
                # One trial for each patient, as a patient's geometries are not independent.
                flipped = _against(designs["patients"], name, "patient", "sample", 0).groupby("patient")[name]
                if flipped.ngroups:
                    records.append(record | {"among": "patients"} | _share(flipped.mean()) | common)
            if "sweep" in designs and base is not None:
                known = designs["sweep"].dropna(subset=name)
                factors = ", ".join(known.loc[known[name] != base, "factor"].unique())
                share = _share(known[name] != base) | {"low": np.nan, "high": np.nan}
                records.append(record | {"among": "sweep"} | share | common | {"flipped_by": factors})
    return pd.DataFrame(records)


def _first(values: pd.Series) -> str | None:
    return next(iter(values.dropna()), None)


def _against(rows: pd.DataFrame, name: str, unit: str, variant: str, reference: object) -> pd.DataFrame:
    """For each row but the references: whether it differs from the reference of its unit."""
    is_reference = rows[variant] == reference
    expected = rows[unit].map(rows[is_reference].set_index(unit)[name])
    compared = ~is_reference & expected.notna() & rows[name].notna()
    return pd.DataFrame({unit: rows[unit], name: rows[name].astype(object) != expected.astype(object)})[compared]


def _share(flipped: pd.Series) -> dict[str, float]:
    low, high = wilson_interval(flipped.sum(), len(flipped))
    return {"count": len(flipped), "flips": flipped.mean(), "low": low, "high": high}
