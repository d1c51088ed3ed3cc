"""The models' variables, and how each follows from the columns of a table of patients."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.metrics.belt import crt_changes

OUTCOME = "lvesv_change_percent"
RESPONSE_PERCENT = -15.0
"""A patient responds if LVESV falls by at least 15 %."""
WIDE_QRS_MS = 150.0

CLINICAL = ("female", "ischaemic", "lbbb", "wide_qrs", "ef_percent")
LEGACY = ("sdat_ms", "ltat_ms")
NEW = (
    "belt_qrs_duration_ms",
    "bsad_ms",
    "apu_ms",
    "anterior_peak_mv",
    "posterior_peak_mv",
    "auc_b_mv_ms",
    "iaed",
)
CURTIN_METRICS = ("qrs_duration_ms", *LEGACY, *NEW)
MODEL_METRICS = (*CURTIN_METRICS, "qrst_energy", "qrs_area_mv_ms", "t_area_mv_ms", "dyssynchrony_index")

_SOURCES = {
    "female": ("sex",),
    "wide_qrs": ("qrs_duration_ms",),
    "lbbb_qrs_duration_ms": ("lbbb", "qrs_duration_ms"),
    "sdat_fall_percent": ("sdat_ms", "paced_sdat_ms"),
    "responder": (OUTCOME,),
    **{f"delta_{name}": (name, f"paced_{name}") for name in CURTIN_METRICS},
}
DERIVED = tuple(_SOURCES)


def curtin_variables(scenario: str, variable_set: str) -> tuple[str, ...]:
    """Curtin's (2018) Table 5-2, for candidate evaluation (`ce`) or setting selection (`ss`)."""
    metrics = {"clinical": (), "legacy": LEGACY, "enhanced": LEGACY + NEW}[variable_set]
    changes = {"ce": (), "ss": ("qrs_duration_ms", *metrics)}[scenario]
    return (*CLINICAL, *metrics, *(f"delta_{name}" for name in changes))


def with_variables(patients: pd.DataFrame) -> pd.DataFrame:
    """The table with every variable that its columns allow. A value that it already gives is kept."""
    given = {name: patients[name] for name in patients}
    derived = {}

    def flag(source: pd.Series, holds: pd.Series | np.ndarray) -> pd.Series:
        return pd.Series(holds, source.index, float).where(source.notna())

    def allowed(name: str) -> bool:
        return all(source in given for source in _SOURCES[name])

    if allowed("female"):
        derived["female"] = given["sex"].map({"female": 1.0, "male": 0.0}).astype(float)
    if allowed("wide_qrs"):
        derived["wide_qrs"] = flag(given["qrs_duration_ms"], given["qrs_duration_ms"] >= WIDE_QRS_MS)
    if allowed("lbbb_qrs_duration_ms"):
        derived["lbbb_qrs_duration_ms"] = given["lbbb"].astype(float) * given["qrs_duration_ms"]
    if allowed("sdat_fall_percent"):
        native = given["sdat_ms"].where(given["sdat_ms"] > 0)
        # Rounded, so that a fall from 30 to 27 is the 10 % that it is on paper.
        derived["sdat_fall_percent"] = (100 * (native - given["paced_sdat_ms"]) / native).round(9)
    if allowed("responder") and "responder" not in given:  # Two definitions must not share one column.
        derived["responder"] = flag(given[OUTCOME], is_response(given[OUTCOME]))
    paired = [name for name in CURTIN_METRICS if allowed(f"delta_{name}")]
    before, after = ({name: given[prefix + name] for name in paired} for prefix in ("", "paced_"))
    changes = crt_changes(before, after)
    derived |= {f"delta_{name}": changes.get(name, before[name] - after[name]) for name in paired}
    # The copy joins a wide table's columns, about which pandas would otherwise warn.
    return patients.copy().assign(
        **{name: given[name].fillna(values) if name in given else values for name, values in derived.items()}
    )


def is_response(change_percent: np.ndarray | pd.Series) -> np.ndarray:
    return np.round(np.asarray(change_percent, float), 9) <= RESPONSE_PERCENT


def absent_columns(patients: pd.DataFrame, variables: Sequence[str]) -> list[str]:
    """The columns that a table would need, beyond its own, to give these variables."""
    needed = [source for name in variables if name not in patients for source in _SOURCES.get(name, (name,))]
    return [name for name in dict.fromkeys(needed) if name not in patients]


def empty_columns(patient: pd.Series, variables: Sequence[str]) -> list[str]:
    """The cells of one patient that keep these variables from having a value."""
    names = []
    for name in variables:
        if pd.isna(patient[name]):
            sources = [s for s in _SOURCES.get(name, ()) if s in patient and pd.isna(patient[s])]
            names += sources or [name]
    return list(dict.fromkeys(names))
