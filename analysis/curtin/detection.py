"""Stages 1 to 5: the QRS complexes, and their classes (2.3.3.3 and Table 2-1). Signals are at 1 kHz."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal import find_peaks, peak_widths

from analysis.numerics import spread_sample

_SEGMENT_RATES_BPM = (70, 60, 80)
_AMPLITUDE_TOLERANCE_MV = 0.1
_WIDTH_TOLERANCE_MS = 20
_PEAK_TO_PEAK_MS = 81
_LEAST_CORRELATION = 0.9
_REFRACTORY_MS = 250
_LONGEST_QT_MS = 420
_HALF_QRS_MS, _LARGEST_SHIFT_MS = 100, 60


@dataclass(frozen=True)
class Complexes:
    """Each complex's time and class, and how far its window reaches before and after that time."""

    times_ms: np.ndarray
    is_predominant: np.ndarray
    before_ms: int
    after_ms: int


def find_complexes(signals: np.ndarray) -> Complexes:
    averages = np.array([signals[group].mean(axis=0) for group in group_channels(signals)])
    peaks = [qrs_peaks(average) for average in averages]
    times_ms = _common_complexes(peaks)
    if not len(times_ms):
        return Complexes(times_ms, np.empty(0, bool), 0, 0)
    found_ms = np.sort(np.append(times_ms, _additional_complexes(averages, times_ms))).astype(int)
    found_ms, is_predominant = _compare_morphologies(averages, found_ms, np.isin(found_ms, times_ms))
    # Stage 3: a PQ interval before the peaks and a QT interval after them, both scaled as Bazett's.
    interval_s = np.clip(np.median(np.diff(found_ms)) / 1000, 0.3, 1.5) if len(found_ms) > 1 else 60 / 70
    before_ms, after_ms = (round(ms * np.sqrt(interval_s)) + _PEAK_TO_PEAK_MS // 2 for ms in (160, 400))
    return Complexes(found_ms, is_predominant, before_ms, min(after_ms, round(1000 * interval_s) - 100))


def group_channels(signals: np.ndarray) -> list[np.ndarray]:
    """Stage 1: groups of channels of one shape, judged on a cycle that holds a typical amount of signal."""
    activity = np.abs(np.diff(signals[:, :60_000])).sum(axis=0)
    attempts = []
    for rate_bpm in _SEGMENT_RATES_BPM:
        length = min(60_000 // rate_bpm, len(activity))
        bursts = find_peaks(uniform_filter1d(activity, 100), distance=length)[0]
        centre = bursts[np.argsort(activity[bursts])[len(bursts) // 2]] if len(bursts) else 0
        start = int(np.clip(centre - length // 2, 0, len(activity) - length))
        attempts.append(_groups(signals[:, start : start + length]))
        large = [group for group in attempts[-1] if len(group) >= 3]
        if len(large) >= 3:
            return large
    return attempts[0]  # too few channels or shapes for three groups of three


def _groups(segment: np.ndarray) -> list[np.ndarray]:
    peak_ms = np.abs(segment).argmax(axis=1)
    peak_mv = segment[np.arange(len(segment)), peak_ms] + 1e-12
    ratio = peak_mv[:, None] / peak_mv
    alike = (correlations(segment) > _LEAST_CORRELATION) & (ratio > 1 / 3) & (ratio < 3)
    alike &= np.abs(peak_ms[:, None] - peak_ms) <= _PEAK_TO_PEAK_MS / 2
    np.fill_diagonal(alike, True)
    groups, free = [], np.ones(len(segment), bool)
    while free.any():
        members = alike[np.argmax((alike & free).sum(axis=1) * free)] & free
        groups.append(np.flatnonzero(members))
        free &= ~members
    return groups


def correlations(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=1, keepdims=True)
    unit = centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-12)
    return unit @ unit.T


def qrs_peaks(average: np.ndarray) -> np.ndarray:
    """Stage 2: the family of peaks, of one polarity, height and width, that is most like a QRS complex."""
    best, best_score = np.empty(0, int), 0.0
    for upright in (average, -average):
        seconds = np.array_split(upright, max(1, len(upright) // 1000))
        threshold = max(min(second.max() for second in seconds), 0.02)
        peaks = find_peaks(upright, height=threshold, distance=_REFRACTORY_MS)[0]
        if not len(peaks):
            continue
        heights, widths = upright[peaks], np.maximum(peak_widths(upright, peaks, wlen=400)[0], 1)
        for model in spread_sample(len(peaks), 200):
            family = np.abs(heights - heights[model]) <= _AMPLITUDE_TOLERANCE_MV
            family &= np.abs(widths - widths[model]) <= _WIDTH_TOLERANCE_MS
            score = family.sum() * np.sqrt(np.median(heights[family] / widths[family]))
            if score > best_score:
                best, best_score = peaks[family], score
    return best


def _common_complexes(peaks: list[np.ndarray]) -> np.ndarray:
    """Step 2c: peaks of different averages within 81 ms are one complex, if half the averages have one."""
    times_ms = np.sort(np.concatenate(peaks))
    clusters = np.split(times_ms, np.flatnonzero(np.diff(times_ms) > _PEAK_TO_PEAK_MS) + 1)
    enough = min(len(peaks) / 2, max(map(len, clusters)))
    kept: list[int] = []
    for cluster in clusters:
        if len(cluster) >= max(1, enough) and (not kept or cluster[0] - kept[-1] > _REFRACTORY_MS):
            kept.append(int(np.median(cluster)))
    return np.array(kept, int)


def _additional_complexes(averages: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """Stage 4: tall, steep peaks in intervals longer than the RR interval; steeper still within a T wave."""
    size, steepness = np.abs(averages).sum(axis=0), np.abs(np.gradient(averages, axis=1)).sum(axis=0)
    nearby = [maximum_filter1d(measure, 2 * _LARGEST_SHIFT_MS) for measure in (size, steepness)]
    peaks = find_peaks(uniform_filter1d(steepness, _PEAK_TO_PEAK_MS), distance=_REFRACTORY_MS)[0]
    shares = np.min([measure[peaks] / np.median(measure[times_ms]) for measure in nearby], axis=0)
    edges = np.concatenate([[-np.inf], times_ms, [np.inf]])
    following = np.searchsorted(edges, peaks)
    before, after = peaks - edges[following - 1], edges[following] - peaks
    interval_ms = 0.9 * np.quantile(np.diff(times_ms), 0.25) if len(times_ms) > 1 else 0
    kept = (np.minimum(before, after) > _REFRACTORY_MS) & (before + after > interval_ms) & (shares > 0.3)
    peaks, shares, before = peaks[kept], shares[kept], before[kept]
    in_t_wave = np.minimum(before, np.diff(peaks, prepend=-np.inf)) < _LONGEST_QT_MS
    return peaks[~in_t_wave | (shares > 0.7)]


def _compare_morphologies(
    averages: np.ndarray, times_ms: np.ndarray, is_predominant: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Stage 5: reassign by cross-correlation, and by the size and sign of the largest peak."""
    reach = _HALF_QRS_MS + _LARGEST_SHIFT_MS
    index = np.clip(times_ms[:, None] + np.arange(-reach, reach + 1, 2), 0, averages.shape[1] - 1)
    complexes = averages[:, index].swapaxes(0, 1)
    shifts, matches = _match(complexes, is_predominant)
    if matches.sum() < (~matches).sum():  # the outliers may be the more prevalent family
        other_shifts, other_matches = _match(complexes, ~matches)
        if other_matches.sum() > matches.sum():
            shifts, matches = other_shifts, other_matches
    return times_ms + np.where(matches, shifts, 0), matches


def _match(complexes: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    slack, length = _LARGEST_SHIFT_MS // 2, _HALF_QRS_MS + 1
    candidates = complexes[members][spread_sample(members.sum(), 200), :, slack:-slack]
    model = candidates[np.argmax(correlations(candidates.reshape(len(candidates), -1)).sum(axis=0))]
    model = model - model.mean(axis=1, keepdims=True)
    row, column = np.unravel_index(np.abs(model).argmax(), model.shape)
    scores, gains = [], []
    for start in range(2 * slack + 1):
        part = complexes[:, :, start : start + length]
        part = part - part.mean(axis=2, keepdims=True)
        norms = np.linalg.norm(part, axis=(1, 2)) * np.linalg.norm(model) + 1e-12
        scores.append(np.tensordot(part, model) / norms)
        gains.append(part[:, row, column] / (model[row, column] + 1e-12))
    best = np.argmax(scores, axis=0)
    gain = np.array(gains)[best, np.arange(len(best))]
    return 2 * (best - slack), (np.max(scores, axis=0) >= _LEAST_CORRELATION) & (gain > 0.5) & (gain < 2)
