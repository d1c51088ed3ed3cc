"""Estimators that several studies share. Every interval is a 95 % one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

RESAMPLES = 400


def wilson_interval(hits: float, total: float) -> tuple[float, float]:
    if not total:
        return np.nan, np.nan
    z2 = stats.norm.ppf(0.975) ** 2
    half = np.sqrt(z2 * (hits * (total - hits) / total + z2 / 4))
    return max((hits + z2 / 2 - half) / (total + z2), 0.0), min((hits + z2 / 2 + half) / (total + z2), 1.0)


def resamples(count: int, seed: int) -> np.ndarray:
    """(RESAMPLES, count): which units each bootstrap sample draws."""
    return np.random.default_rng(seed).integers(count, size=(RESAMPLES, count))


def interval(estimates: Sequence[float] | np.ndarray) -> tuple[float, float]:
    finite = np.asarray(estimates, float)[np.isfinite(estimates)]
    low, high = np.percentile(finite, [2.5, 97.5]) if len(finite) else (np.nan, np.nan)
    return float(low), float(high)


def correlation(x: np.ndarray | pd.Series, y: np.ndarray | pd.Series, ranks: bool = False) -> float:
    """Pearson's, or Spearman's, over the pairs that are whole. NaN if either side does not vary."""
    pairs = np.array([x, y], float)
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if pairs.shape[1] < 3 or not np.ptp(pairs, axis=1).all():
        return np.nan
    return float(np.corrcoef(stats.rankdata(pairs, axis=1) if ranks else pairs)[0, 1])


def t_test(one: pd.Series, other: pd.Series) -> float:
    """The p of Student's unpaired test, as in Curtin (2018)."""
    one, other = one.dropna(), other.dropna()
    if min(len(one), len(other)) < 2 or not one.std() + other.std():
        return np.nan
    return float(stats.ttest_ind_from_stats(*_moments(one), *_moments(other)).pvalue)


def _moments(values: pd.Series) -> tuple[float, float, int]:
    return values.mean(), values.std(), len(values)


def least_squares(predictors: pd.DataFrame, response: pd.Series) -> tuple[pd.DataFrame, float]:
    """Each predictor's `coefficient` and `p`, and the model's r²."""
    design = np.column_stack([np.ones(len(response)), predictors.to_numpy(float)])
    y, inverse = response.to_numpy(float), np.linalg.pinv(design)
    coefficients = inverse @ y
    residual, freedom = np.sum((y - design @ coefficients) ** 2), len(y) - design.shape[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        t = coefficients / np.sqrt(residual / np.float64(freedom) * np.sum(inverse**2, axis=1))
        r_squared = 1 - residual / np.sum((y - y.mean()) ** 2)
    terms = {"coefficient": coefficients[1:], "p": 2 * stats.t.sf(np.abs(t[1:]), freedom)}
    return pd.DataFrame(terms, index=predictors.columns), float(r_squared)


def backward_stepwise(predictors: pd.DataFrame, response: pd.Series, stay_p: float = 0.1) -> tuple[pd.DataFrame, float]:
    """Drop the least significant predictor until all have p < `stay_p` (Curtin 2018, 6.3.3)."""
    while True:
        terms, r_squared = least_squares(predictors, response)
        p = terms["p"].fillna(1.0)
        if terms.empty or p.max() < stay_p:
            return terms, r_squared
        predictors = predictors.drop(columns=p.idxmax())


def unwrapped_deg(angles_deg: pd.Series) -> pd.Series:
    """Within 180° of their circular mean, so that a step across ±180° is a small one."""
    turns = np.exp(1j * np.radians(angles_deg.dropna().to_numpy(float)))
    centre_deg = np.degrees(np.angle(turns.sum()))
    return angles_deg - 360 * np.round((angles_deg - centre_deg) / 360)
