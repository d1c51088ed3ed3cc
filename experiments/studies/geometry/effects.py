"""What each design says of each metric in one heart, with the numerical floor beside it."""

import numpy as np
import pandas as pd

from experiments.studies.geometry.designs import bounds
from experiments.studies.geometry.factors import Factor
from experiments.studies.geometry.measured import Measured, heading
from experiments.studies.geometry.sensitivity import morris_effects, morris_points, sobol_indices


def floor_table(measured: Measured) -> pd.DataFrame:
    return pd.DataFrame(
        heading(pattern, metric)
        | {"baseline": measured.baseline.at[pattern, metric.name]}
        | dict(measured.floors.loc[pattern, metric.name])
        for pattern in measured.patterns
        for metric in measured.continuous
    )


def curve(measured: Measured, pattern: str, factor: Factor) -> pd.DataFrame:
    """A sweep's rows in order, with the baseline where it lies within the range."""
    rows = measured.of("sweep", pattern)
    rows, base = rows[rows["factor"] == factor.key], measured.of("baseline", pattern)
    if not factor.follows_pattern:
        base = base[base[factor.key].between(factor.low, factor.high)]
    return pd.concat([rows, base]).drop_duplicates(factor.key).sort_values(factor.key)


def sweep_table(measured: Measured) -> pd.DataFrame:
    """The least-squares slope over each sweep, and the effect: its largest value less its smallest."""
    records = []
    for pattern, _ in measured.each_pattern("sweep"):
        for factor in measured.study.varied:
            rows, (step, step_name) = curve(measured, pattern, factor), factor.step
            for metric in measured.continuous:
                known = rows[metric.name].notna()
                x, y = rows.loc[known, factor.key].to_numpy(float), rows.loc[known, metric.name]
                if len(x) < 2:
                    continue
                base, effect = measured.baseline.at[pattern, metric.name], y.max() - y.min()
                floor = measured.floor(pattern, metric, factor.rebuilds_heart)
                slope = step * np.polyfit(x - x.mean(), y - y.iloc[0], 1)[0]
                records.append(
                    heading(pattern, metric)
                    | {"factor": factor.key, "from": x[0], "to": x[-1], "baseline": base}
                    | {"slope": slope, "per": step_name, "slope_floor": step * floor / np.ptp(x)}
                    | {"slope_percent": measured.percent(slope, base, y, pattern, metric)}
                    | {"effect": effect, "effect_percent": measured.percent(effect, base, y, pattern, metric)}
                    | {"floor": floor, "above_floor": bool(effect > floor)}
                )
    return pd.DataFrame(records)


def spread_table(measured: Measured, design: str) -> pd.DataFrame:
    """The range over the poses of a design that fit."""
    records = []
    for pattern, rows in measured.each_pattern(design):
        for metric in measured.continuous:
            values, floor = rows[metric.name].dropna(), measured.floor(pattern, metric)
            least, low, median, high, most = values.quantile([0, 0.025, 0.5, 0.975, 1])
            records.append(
                heading(pattern, metric)
                | {"poses": len(values), "baseline": measured.baseline.at[pattern, metric.name]}
                | {"minimum": least, "low": low, "median": median, "high": high, "maximum": most}
                | {
                    "sd": values.std(),
                    "sd_percent": measured.percent(values.std(), median, values, pattern, metric),
                }
                | {"floor": floor, "above_floor": bool(high - low > floor)}
            )
    return pd.DataFrame(records)


def sobol_table(measured: Measured) -> pd.DataFrame:
    study, tables = measured.study, []
    for pattern, rows in measured.each_pattern("sobol"):
        blocks = _in_blocks(rows, study.sobol_samples * (len(study.joint) + 2))
        for metric in measured.metrics:
            values = blocks[metric.name].to_numpy(float).reshape(study.sobol_samples, -1)
            table = sobol_indices(bounds(study.joint), values, study.seed)
            # The total index that a factor would get if it changed every value by just the floor.
            floors = np.array([measured.floor(pattern, metric, f.rebuilds_heart) for f in study.joint])
            table.insert(7, "floor", floors**2 / 2 / table["variance"])
            table.insert(8, "above_floor", table["total"] > table["floor"])
            tables.append(pd.DataFrame(heading(pattern, metric) | dict(table)))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def morris_table(measured: Measured) -> pd.DataFrame:
    study, tables = measured.study, []
    for pattern, rows in measured.each_pattern("morris"):
        points = morris_points(bounds(study.joint), study.trajectories, study.seed)
        blocks = _in_blocks(rows, points.shape[0] * points.shape[1])
        for metric in measured.continuous:
            values = blocks[metric.name].to_numpy(float).reshape(points.shape[:2])
            table = morris_effects(bounds(study.joint), points, values, study.seed)
            # A step on Morris's grid of four levels is two thirds of the range.
            table.insert(6, "floor", [1.5 * measured.floor(pattern, metric, f.rebuilds_heart) for f in study.joint])
            table.insert(7, "above_floor", table["mu_star"] > table["floor"])
            tables.append(pd.DataFrame(heading(pattern, metric) | dict(table)))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _in_blocks(rows: pd.DataFrame, count: int) -> pd.DataFrame:
    return rows.set_index("sample").reindex(range(count))
