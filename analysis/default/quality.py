"""Electrodes that are missing, flat, saturated, noisy or intermittent."""

import numpy as np

from analysis.default.detection import Detection
from analysis.numerics import rms, spread_sample

_FLAT_MV = 0.004
_RAIL_MV = 2.0
_WILD_MV = 20.0
_PLATEAU_MS = 8
_SAMPLES_INSPECTED = 4_000


def faults_of_signals(signals: np.ndarray, missing: np.ndarray) -> dict[int, str]:
    """Faults that show without any beat. `missing` is each channel's share of missing samples."""
    spans = np.ptp(signals, axis=1).astype(float)
    at = spread_sample(signals.shape[1] - 2, _SAMPLES_INSPECTED)
    bends = np.abs(signals[:, at] - 2 * signals[:, at + 1] + signals[:, at + 2])
    noise = np.median(bends, axis=1) / (0.6745 * np.sqrt(6))  # the SD, were it white
    live = spans > 0
    if not live.any():
        return {row: "missing" if share > 0.5 else "flat" for row, share in enumerate(missing)}
    usual_span, usual_noise = np.median(spans[live]), np.median(noise[live])
    largest = np.maximum(signals.max(axis=1), -signals.min(axis=1))
    tests = {
        "noisy": (noise > 6 * usual_noise) & (noise > 0.04 * min(usual_span, 1.0)),
        "flat": spans <= min(_FLAT_MV, 0.02 * usual_span),
        "saturated": np.where(live, spans > max(_WILD_MV, 25 * usual_span), largest > _RAIL_MV),
        "missing": missing > 0.5,
    }
    return {int(row): fault for fault, failed in tests.items() for row in np.flatnonzero(failed)}


def clipped(raw_mv: list[np.ndarray], rate_hz: float, anchors_ms: np.ndarray) -> np.ndarray:
    """Which channels stand still at their highest or lowest value, far from their baseline, in a QRS."""
    reach, plateau = round(0.07 * rate_hz), max(4, round(_PLATEAU_MS * rate_hz / 1000))
    index = np.rint(anchors_ms * rate_hz / 1000).astype(int)[:, None] + np.arange(-reach, reach + 1)
    index = np.clip(index, 0, len(raw_mv[0]) - 1)
    result = np.zeros((len(anchors_ms), len(raw_mv)), bool)
    for channel, row in enumerate(raw_mv):
        complexes = row[index]
        for rail in (np.fmax.reduce(row), np.fmin.reduce(row)):
            stuck = (complexes == rail).sum(axis=1) >= plateau
            if stuck.any() and abs(rail - np.nanmedian(row)) > 0.25:
                result[:, channel] |= stuck
    return result


def faults_of_beats(
    raw_mv: list[np.ndarray], rate_hz: float, detection: Detection, anchors_ms: np.ndarray, is_array: bool
) -> dict[int, str]:
    """Faults within the predominant complexes.

    An array's electrode must hold through every beat (all but 4 % in a long record), since each beat is
    measured. A standard lead is read from the average beat, which a minority of bad beats does not move.
    """
    tolerated = 0.04 if is_array else 0.4
    anchors_ms = anchors_ms[spread_sample(len(anchors_ms), 400)]
    reach = round(90 / detection.step_ms)
    lags = np.arange(-reach, reach + 1)
    index = np.clip(detection.columns(anchors_ms)[:, None] + lags, 0, detection.coarse_mv.shape[1] - 1)
    beats = detection.coarse_mv[:, index].swapaxes(0, 1)
    beats = beats - beats.mean(axis=2, keepdims=True) - (beats @ lags / (lags @ lags))[..., None] * lags
    typical = np.median(beats, axis=0)
    size, sizes, misfit = rms(typical, axis=1), rms(beats, axis=2), rms(beats - typical, axis=2)
    usual_size, usual_misfit = np.median(size), np.median(misfit, axis=1, keepdims=True)

    samples = np.rint((anchors_ms[:, None] + np.arange(-60, 61, 1000 / rate_hz)) * rate_hz / 1000).astype(int)
    samples = np.clip(samples, 0, len(raw_mv[0]) - 1)
    gaps = np.array([np.mean(~np.isfinite(row[samples]), axis=1) for row in raw_mv]).T > 0.04
    silent = sizes < 0.25 * np.quantile(sizes, 0.75, axis=0)
    silent &= np.quantile(sizes, 0.75, axis=0) > np.maximum(6 * usual_misfit, 0.05 * usual_size)
    disturbed = (misfit > np.maximum(size, 0.3 * usual_size)) & (misfit > 6 * usual_misfit) & is_array
    saturated = clipped(raw_mv, rate_hz, anchors_ms).mean(axis=0) > tolerated
    # The median of n beats of pure noise still has about 1.25/√n of their size.
    no_ecg = (size < np.median(misfit, axis=0) * min(1.0, 2.2 / np.sqrt(len(beats)))) & (len(beats) >= 4)
    tests = {
        "intermittent": (gaps | silent | disturbed).mean(axis=0) > tolerated,
        "noisy": (disturbed.mean(axis=0) > 0.5) | no_ecg,
        "flat": no_ecg & (np.median(sizes, axis=0) < 0.2 * usual_size),
        "saturated": saturated & (saturated.mean() < 0.5),
    }
    return {int(row): fault for fault, failed in tests.items() for row in np.flatnonzero(failed)}
