"""QRS borders and the end of the T wave, on a beat sampled at 1 kHz.

Each border is where the signal's speed, over all leads, dies down. It is the mean of the crossings of a range
of thresholds, and so moves continuously with the signal. Thresholds are relative to the beat's own size.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from analysis.numerics import between, refined_peak, rms, smooth

_SIGMAS_MS = (2.0, 4.0, 7.0)
"""A complex starts briskly and fades slowly. These find its onset, its tails and its offset."""
_PAUSE_MS, _PLATEAU_MS = 11, 65
_SPREAD, _QRS_SPREAD = 2.2, 3.2
# Speeds are in QRS heights a ms.
_ONSET_SPEED, _OFFSET_SPEED, _CORE_SPEED, _TAIL_SPEED, _CREEP_SPEED = 0.0024, 0.0012, 0.006, 0.0006, 0.00015
_ABRUPT_TAIL_MS = 8.2
_LONGEST_REACH_MS = 160
CREEP_MS = 30
_T_SIGMA_MS = 8.0
_T_SPEED_SHARE = 0.15
_LEAST_T_SHARE = 0.01


@dataclass(frozen=True)
class Convention:
    """How far outside the fall in speed a complex is marked; and how much further if its edge is gradual."""

    onset_margin_ms: float
    offset_margin_ms: float
    gradual_ms: float


# Cardiologists mark a complex some ms beyond its last visible trace; this is fitted to half of the records of LUDB.
CLINICAL = Convention(1.7, -5.1, 5.0)
# An array has no such tradition: its borders are those of the visible deflection.
VISIBLE = Convention(-0.5, -4.5, 1.5)


def _reach_ms(speed: np.ndarray, threshold: float, floor_share: float = 0.0, spread: float = _QRS_SPREAD) -> np.ndarray:
    """How far `speed` runs before it falls to `threshold` above the lowest level that it ever reaches."""
    lowest = np.minimum.accumulate(speed, axis=-1)
    floor = lowest[..., -1:]
    excess = threshold + floor_share * floor
    low, high = floor + excess / spread, floor + excess * spread
    return np.clip(np.log(np.maximum(lowest, low) / low) / np.log(high / low), 0, 1).sum(axis=-1) - 0.5


def _closed(speed: np.ndarray, pause_ms: int) -> np.ndarray:
    """`speed` with its dips of up to `pause_ms` filled."""
    return minimum_filter1d(maximum_filter1d(speed, pause_ms), pause_ms)


def _plateaus(speed: np.ndarray, longest_ms: int) -> np.ndarray:
    """As `_closed`, but a dip that reaches either end stays open."""
    padded = np.pad(speed, [(0, 0)] * (speed.ndim - 1) + [(longest_ms, longest_ms)])
    return _closed(padded, longest_ms)[..., longest_ms:-longest_ms]


def _weights(beats_mv: np.ndarray, slopes: np.ndarray, middle: slice, height_mv: float | None = None) -> np.ndarray:
    """These make the complex's height 1. A lead counts for less if it is restless outside it, whatever its gain."""
    sizes, rank = np.abs(slopes), 3 * slopes.shape[-1] // 10
    unrest = np.partition(sizes, rank, axis=-1)[..., [rank]]
    weights = 1 / (unrest + unrest.mean(axis=-2, keepdims=True) + 1e-4 * sizes.max() + 1e-12)
    heights_mv = np.ptp(beats_mv[..., middle], axis=-1, keepdims=True) if height_mv is None else height_mv
    return weights / (rms(weights * heights_mv, axis=-2)[..., None] + 1e-9)


def qrs_borders(
    beats_mv: np.ndarray,
    centre_ms: int,
    convention: Convention = CLINICAL,
    height_mv: float | None = None,
    pause_ms: int = _PAUSE_MS,
) -> np.ndarray:
    """Onset and offset, on a last axis, of the complex about `centre_ms` in (..., leads, ms).

    Thresholds scale with `height_mv`, by default the leads' own RMS height.
    """
    start = max(0, centre_ms - 180)
    beats_mv, centre = beats_mv[..., start : centre_ms + 200], centre_ms - start
    middle = slice(max(0, centre - 80), centre + 80)
    slopes = np.stack([smooth(beats_mv, sigma_ms, order=1) for sigma_ms in _SIGMAS_MS])
    speeds = rms(_weights(beats_mv, slopes[1], middle, height_mv) * slopes, axis=-2)
    # Speed dips wherever the leads turn together, and most of all with few leads: bridge those pauses,
    # and longer ones too where brisk strokes stand on both sides, as they do around a plateau.
    brisk = np.maximum(speeds[1] - 0.15 * speeds[1][..., middle].max(axis=-1, keepdims=True), 0)
    pause_ms = pause_ms if beats_mv.shape[-2] > 2 else max(pause_ms, 2 * _PAUSE_MS + 1)
    fine, medium, coarse = np.maximum(_closed(speeds, pause_ms), _plateaus(brisk, _PLATEAU_MS))
    core = np.maximum(_closed(speeds[0], 31), _plateaus(brisk, _PLATEAU_MS + 16))
    borders = []
    for direction, speed, threshold, floor_share, margin_ms in (
        (-1, fine, _ONSET_SPEED, 0.1, convention.onset_margin_ms),
        (1, coarse, _OFFSET_SPEED, 0.5, convention.offset_margin_ms),
    ):
        own, low, high = (curve[..., centre::direction][..., :_LONGEST_REACH_MS] for curve in (speed, medium, core))
        tail_ms = _reach_ms(low, _TAIL_SPEED, floor_share) - _reach_ms(high, _CORE_SPEED)
        gradual_ms = np.clip(2 * (tail_ms - _ABRUPT_TAIL_MS), 0, convention.gradual_ms)
        reach = _reach_ms(own, threshold, floor_share) + margin_ms + gradual_ms
        borders.append(centre_ms + direction * np.maximum(reach, 1.0))
    return np.clip(np.stack(borders, axis=-1), 0, start + beats_mv.shape[-1] - 1)


def creeping_onset_ms(beat_mv: np.ndarray, centre_ms: int) -> float:
    """The onset of a beat that starts in muscle, sought as far back as column `CREEP_MS`.

    Its first slope may be less than that of a single beat's noise, so speed is taken over a long step.
    """
    smoothed = smooth(beat_mv, _SIGMAS_MS[1])
    weights = _weights(smoothed, np.diff(smoothed), slice(centre_ms - 80, centre_ms + 80))
    steps = smoothed[:, CREEP_MS : centre_ms + 1] - smoothed[:, : centre_ms + 1 - CREEP_MS]
    speed = rms(weights * steps)[::-1] / CREEP_MS
    return centre_ms - float(_reach_ms(speed, _CREEP_SPEED, 0.15, _SPREAD))


def t_end(beat_mv: np.ndarray, offset_ms: float) -> float | None:
    """The end of the T wave of a beat whose baseline is zero; None if there is none, or it is cut off."""
    count = beat_mv.shape[1]
    size_mv = rms(smooth(beat_mv, _T_SIGMA_MS))
    speed = rms(smooth(beat_mv, _T_SIGMA_MS, order=1))
    search = between(count, offset_ms + 40, min(offset_ms + 450, count - 20))
    if not search.any():
        return None
    # The T wave's last stroke is where the signal's size falls fastest while it is still large.
    fall = -smooth(size_mv, _T_SIGMA_MS, order=1)
    lateness = np.clip((np.arange(count) - offset_ms - 20) / 80, 0, 1) * np.clip(
        (offset_ms + 520 - np.arange(count)) / 170, 0, 1
    )
    position, _ = refined_peak(fall * np.sqrt(size_mv) * lateness, search)
    steepest = round(float(position))
    if fall[steepest] <= 0 or size_mv[search].max() < _LEAST_T_SHARE * size_mv.max():
        return None
    after = speed[steepest : steepest + 160]
    if after.min() > 0.7 * after.max():
        return None
    fastest = int(np.argmax(after[:30]))
    return float(
        steepest
        + fastest
        + _reach_ms(after[fastest:], _T_SPEED_SHARE * (after[fastest] - after[fastest:].min()) + 1e-12, spread=_SPREAD)
    )
