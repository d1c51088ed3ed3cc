"""Scores and comparisons as tables for people."""

import numpy as np
import pandas as pd

from experiments.scoring.score import Score

_STATISTICS = {
    "percent": "%",
    "given_percent": "given, %",
    "bias": "bias",
    "sd": "SD",
    "mae": "MAE",
    "clean": "on clean signals",
}


def label(group: str, quantity: str, statistic: str) -> str:
    name = quantity if group == "metrics" else quantity.replace("_", " ").replace("t end", "T end")
    unit = ", ms" if group == "borders" and statistic in ("bias", "sd", "mae") else ""
    return f"{name}{',' * (statistic == 'percent')} {_STATISTICS[statistic]}{unit}"


def number(value: float) -> str:
    if pd.isna(value):
        return "–"
    return (f"{value:.2f}" if abs(value) >= 0.1 or abs(value) < 1e-9 else f"{value:.2g}").replace("-", "−")


def span(low: float, high: float) -> str:
    return "–" if np.isnan(low) else f"{number(low)} to {number(high)}"


def _labels(table: pd.DataFrame) -> list[str]:
    return [label(*row) for row in table[["group", "quantity", "statistic"]].itertuples(index=False)]


def readable_summary(summary: pd.DataFrame) -> pd.DataFrame:
    verdicts = summary["within"].map({True: "met", False: "BROKEN"}, na_action="ignore")
    return pd.DataFrame(
        {
            "measure": _labels(summary),
            "value": list(summary["value"].map(number)),
            "95 % interval": list(map(span, summary["low"], summary["high"])),
            "tolerance": [
                "" if pd.isna(verdict) else f"{limit:.3g}: {verdict}"
                for limit, verdict in zip(summary["tolerance"], verdicts, strict=True)
            ],
        }
    )


def readable_comparison(comparison: pd.DataFrame) -> pd.DataFrame:
    columns = {name: list(comparison[name].map(number)) for name in ("before", "after", "difference")}
    columns["95 % interval"] = list(map(span, comparison["low"], comparison["high"]))
    columns["margin"] = list(comparison["margin"].map(number))
    return pd.DataFrame({"measure": _labels(comparison), **columns, "verdict": list(comparison["verdict"])})


def headline(table: pd.DataFrame) -> pd.Series:
    """The rows that are worth printing whatever they say."""
    borders = (table["group"] == "borders") & table["statistic"].isin(["bias", "sd"])
    return borders | table["group"].isin(["runs", "detection", "classes"])


def described(score: Score) -> str:
    cases = score.cases
    return (
        f"{score.settings['algorithm']} on {len(cases)} cases of {cases['patient'].nunique()} patients; "
        f"{cases['failure'].notna().sum()} failed"
    )


def as_text(table: pd.DataFrame) -> str:
    cells = [list(table.columns), *table.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in cells)
    return "\n".join(lines).replace("–", "-").replace("−", "-")
