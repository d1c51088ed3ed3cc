"""From each beat's metrics to the spread of their averages."""

import numpy as np
import pandas as pd

import analysis
from experiments.estimators.means import clustered_means
from experiments.reports.wording import mean_sd
from experiments.studies.belt_recordings import percent_of_value

PUBLISHED_CV = {1: (3.0, 2.6), 3: (1.5, 1.3), 5: (1.0, 0.9), 10: (0.4, 0.4)}
_RECORDING, _POINT = ["patient", "condition", "measured"], ["metric", "measured", "averaged"]


def estimate(rows: pd.DataFrame, metrics: list[analysis.Metric], counts: list[int]) -> dict[str, pd.DataFrame]:
    """No table, if no recording has enough beats."""
    values = rows.melt(_RECORDING, [metric.name for metric in metrics], "metric").dropna()
    each = pd.DataFrame(
        dict(zip([*_RECORDING, "metric"], key, strict=True))
        | {"value": beats.mean(), "beats": len(beats), "averaged": k}
        | {"sd": sd_of_means(beats.to_numpy(), k), "independent_sd": beats.std() / np.sqrt(k)}
        for key, beats in values.groupby([*_RECORDING, "metric"], sort=False)["value"]
        for k in counts
        if len(beats) >= max(k, 2)
    ).round(9)  # Beats that share their borders differ only by rounding.
    if each.empty:
        return {}
    each["cv_percent"] = percent_of_value(each["sd"], each, metrics)
    each["independent_cv_percent"] = percent_of_value(each["independent_sd"], each, metrics)
    spread = each.groupby(_POINT, sort=False).agg(
        recordings=("sd", "size"),
        **{name: (name, "mean") for name in ("sd", "cv_percent")},
        largest_cv_percent=("cv_percent", "max"),
    )
    spread = spread.join(clustered_means(each, _POINT, "independent_cv_percent", "patient", least=0))
    in_units = clustered_means(each, _POINT, "independent_sd", "patient", least=0)
    spread = spread.join(in_units.rename(columns={"low": "low_sd", "high": "high_sd", "n": "n_sd"}))
    tables = {"spread": spread.reset_index(), "recordings": each}
    if len(sdat := each[each["metric"] == "sdat_ms"]):
        tables["paper"] = _beside_the_thesis(sdat)
    return tables


def sd_of_means(values: np.ndarray, count: int) -> float:
    """The SD of the means of all combinations of `count` values: sampling without replacement."""
    return float(values.std() * np.sqrt((len(values) - count) / (count * (len(values) - 1))))


def _beside_the_thesis(sdat: pd.DataFrame) -> pd.DataFrame:
    fewest = sdat["averaged"] == sdat["averaged"].min()
    lines = [("Predominant beats (an input)", fewest, "beats", "12 ± 2")]
    for k in sdat["averaged"].unique():
        paper = " ± ".join(map(str, PUBLISHED_CV.get(k, ())))
        lines.append((f"CV of {k}-beat SDAT, %", sdat["averaged"] == k, "cv_percent", paper))
    for title, cv, value in (("native", "1.8 ± 1.3", "33.7 ± 8.0"), ("CRT", "4.3 ± 3.0", "27.8 ± 5.2")):
        own = sdat["condition"] == title.lower()
        lines.append((f"Single-beat CV, {title}, %", own & (sdat["averaged"] == 1), "cv_percent", cv))
        lines.append((f"SDAT, {title}, ms", own & fewest, "value", value))
    return pd.DataFrame(
        {"figure": title}
        | {way: mean_sd(sdat.loc[chosen & (sdat["measured"] == way), column]) for way in ("alone", "guided")}
        | {"Curtin 2018": paper}
        for title, chosen, column, paper in lines
    )
