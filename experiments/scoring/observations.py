"""Everything that is scored, as one long table. A share is the mean of values of 0 and 100."""

from collections.abc import Iterator

import pandas as pd

Series = tuple[str, str, str, pd.DataFrame, pd.Series]
"""Group, quantity, kind, the rows that it is observed on, and its value for each."""


def observe(cases: pd.DataFrame, beats: pd.DataFrame, metrics: pd.DataFrame) -> pd.DataFrame:
    """`item` names the true beat, so that two scores can be paired."""
    every = [("runs", "completed", "percent", cases, cases["failure"].isna())]
    parts = [
        pd.DataFrame(
            {
                "case": rows["case"],
                "item": rows.get("beat", 0),
                "group": group,
                "quantity": quantity,
                "kind": kind,
                "value": values.astype(float) * (1 if kind == "error" else 100),
            }
        ).dropna(subset="value")
        for group, quantity, kind, rows, values in (*every, *_of_beats(beats), *_of_metrics(cases, metrics))
        if len(rows)
    ]
    table = pd.concat([part for part in parts if len(part)], ignore_index=True)
    return table.assign(patient=table["case"].map(cases.set_index("case")["patient"]))


def _of_beats(beats: pd.DataFrame) -> Iterator[Series]:
    true, claimed = beats[beats["outcome"] != "false"], beats[beats["outcome"] != "missed"]
    yield "detection", "sensitivity", "percent", true, true["outcome"] == "found"
    yield "detection", "predictivity", "percent", claimed, claimed["outcome"] == "found"
    found = beats[beats["outcome"] == "found"]
    if found["morphology"].notna().any():
        right = found["morphology"].fillna("") == found["true_morphology"]
        yield "classes", "class_agreement", "percent", found, right
        for quantity, column in (("sensitivity", "true_morphology"), ("predictivity", "morphology")):
            outliers = found[found[column] == "outlier"]
            yield "classes", f"outlier_{quantity}", "percent", outliers, right[outliers.index]
    errors_ms = {border: found[f"{border}_error_ms"].astype(float) for border in ("onset", "offset", "t_end")}
    errors_ms["duration"] = errors_ms["offset"] - errors_ms["onset"]
    for border in ("onset", "offset", "duration", "t_end"):
        if errors_ms[border].notna().any():
            yield "borders", border, "given_percent", found, errors_ms[border].notna()
            yield "borders", border, "error", found, errors_ms[border]


def _of_metrics(cases: pd.DataFrame, metrics: pd.DataFrame) -> Iterator[Series]:
    for name, rows in metrics.groupby("metric", sort=False):
        if rows[["value", "clean"]].notna().any(axis=None):
            measured = cases["case"].isin(rows["case"][rows["value"].notna()])
            yield "metrics", name, "given_percent", cases, measured
            yield "metrics", name, "error", rows, metric_difference(name, rows["value"], rows["clean"])


def metric_difference(name: str, value: pd.Series, reference: pd.Series) -> pd.Series:
    """Angles differ by the shorter way round."""
    difference = value.astype(float) - reference.astype(float)
    return difference - 360 * (difference / 360).round() if name.endswith("_deg") else difference
