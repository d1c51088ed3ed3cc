"""How well predictions match outcomes. Every interval is a 95 % one."""

import numpy as np
import pandas as pd
from scipy import stats

_RESAMPLES = 1000


def six_measures(responder: np.ndarray, responds: np.ndarray) -> dict[str, float]:
    """Ortigosa's (2018) equations 3 to 8. A responder is a positive."""
    hits, misses = np.sum(responder & responds), np.sum(responder & ~responds)
    alarms, rejections = np.sum(~responder & responds), np.sum(~responder & ~responds)

    def share(part: float, rest: float) -> float:
        return float(part / (part + rest)) if part + rest else np.nan

    return {
        "accuracy": share(hits + rejections, misses + alarms),
        "sensitivity": share(hits, misses),
        "specificity": share(rejections, alarms),
        "false_positive_rate": share(alarms, rejections),
        "false_negative_rate": share(misses, hits),
        "f_score": share(2 * hits, alarms + misses),
    }


def auc(responder: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The area under the ROC curve along the last axis, so that all resamples are done at once."""
    positives, negatives = responder.sum(axis=-1), (~responder).sum(axis=-1)
    wins = np.sum(stats.rankdata(score, axis=-1) * responder, axis=-1) - positives * (positives + 1) / 2
    return wins / np.where(positives * negatives > 0, positives * negatives, np.nan)


def r_squared(observed: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """The squared correlation along the last axis; 0 for predictions that are flat or run the wrong way."""
    x, y = (values - values.mean(axis=-1, keepdims=True) for values in (observed, predicted))
    spread = np.sum(x**2, axis=-1) * np.sum(y**2, axis=-1)
    return np.maximum(np.sum(x * y, axis=-1), 0) ** 2 / np.where(spread > 0, spread, np.inf)


def classification_scores(
    responder: np.ndarray, responds: np.ndarray, score: np.ndarray, seed: int
) -> dict[str, float]:
    """`score` is higher for a likelier responder."""
    measures = six_measures(responder, responds)
    wilson = stats.binomtest(int(np.sum(responder == responds)), len(responder)).proportion_ci(method="wilson")
    drawn = _resamples(len(score), seed)
    return {
        **{"accuracy": measures.pop("accuracy"), "accuracy_low": wilson.low, "accuracy_high": wilson.high},
        **measures,
        **_with_interval("auc", auc(responder, score), auc(responder[drawn], score[drawn])),
    }


def regression_scores(observed: np.ndarray, predicted: np.ndarray, variables: int, seed: int) -> dict[str, float]:
    """r², adjusted for the variables too, its p, and q², which also counts bias and may be negative."""
    count, drawn = len(observed), _resamples(len(observed), seed)
    r2, freedom = float(r_squared(observed, predicted)), count - variables - 1
    return {
        **_with_interval("r2", r2, r_squared(observed[drawn], predicted[drawn])),
        "adjusted_r2": 1 - (1 - r2) * (count - 1) / freedom if freedom > 0 else np.nan,
        "p": float(stats.beta.sf(r2, 0.5, count / 2 - 1)),
        "q2": float(1 - np.mean((observed - predicted) ** 2) / observed.var()),
    }


def roc_points(responder: np.ndarray, score: np.ndarray) -> pd.DataFrame:
    from sklearn.metrics import roc_curve

    both = 0 < responder.sum() < len(responder)
    alarms, hits = roc_curve(responder, score)[:2] if both else (np.empty(0), np.empty(0))
    return pd.DataFrame({"false_positive_rate": alarms, "sensitivity": hits})


def _resamples(count: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).integers(count, size=(_RESAMPLES, count))


def _with_interval(name: str, estimate: float | np.ndarray, resampled: np.ndarray) -> dict[str, float]:
    finite = resampled[np.isfinite(resampled)]
    low, high = np.percentile(finite, [2.5, 97.5]) if len(finite) else (np.nan, np.nan)
    return {name: float(estimate), f"{name}_low": float(low), f"{name}_high": float(high)}
