"""QRS borders and the end of the T wave, on a beat sampled at 1 kHz.

Each border is where the signal's speed, over all leads, dies down. It is the mean of the crossings of a range
of thresholds, and so moves continuously with the signal. Thresholds are relative to the beat's own size.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from analysis.numerics import between, refined_peak, rms, smooth

_SIGMA_MS = 4.0
_PAUSE_MS = 11
_SPREAD = 2.2
_CORE_SPEED = 0.006
_LONGEST_REACH_MS = (140, 160)
_T_SIGMA_MS = 8.0
_T_SPEED_SHARE = 0.15
_LEAST_T_SHARE = 0.01


@dataclass(frozen=True)
class Convention:
    """Speeds, in QRS heights a ms, at which a complex begins and ends; and the margin beyond them."""

    onset_speed: float
    offset_speed: float
    margin_ms: float


# Cardiologists mark a complex some ms beyond its last visible trace; this is fitted to the marks of LUDB.
CLINICAL = Convention(0.0006, 0.0012, 2.0)
# An array has no such tradition: its borders are those of the visible deflection.
VISIBLE = Convention(0.0008, 0.0012, -2.5)


def _reach_ms(speed: np.ndarray, threshold: float, floor_share: float = 0.0) -> np.ndarray:
    """How far `speed` runs before it falls to `threshold` above the lowest level that it ever reaches."""
    lowest = np.minimum.accumulate(speed, axis=-1)
    floor = lowest[..., -1:]
    excess = threshold + floor_share * floor
    low, high = floor + excess / _SPREAD, floor + excess * _SPREAD
    return np.clip(np.log(np.maximum(lowest, low) / low) / np.log(high / low), 0, 1).sum(axis=-1) - 0.5


def _closed(speed: np.ndarray, pause_ms: int) -> np.ndarray:
    """`speed` with its dips of up to `pause_ms` filled."""
    return minimum_filter1d(maximum_filter1d(speed, pause_ms), pause_ms)


def qrs_borders(
    beats_mv: np.ndarray, centre_ms: int, convention: Convention = CLINICAL, height_mv: float | None = None
) -> np.ndarray:
    """Onset and offset, on a last axis, of the complex about `centre_ms` in (..., leads, ms).

    Thresholds scale with `height_mv`, by default the leads' own RMS height.
    """
    start = max(0, centre_ms - 180)
    beats_mv, centre = beats_mv[..., start : centre_ms + 200], centre_ms - start
    middle = slice(max(0, centre - 80), centre + 80)
    slopes = smooth(beats_mv, _SIGMA_MS, order=1)
    # A lead counts for less if it is restless outside the complex, whatever its gain.
    unrest = np.sort(np.abs(slopes), axis=-1)[..., [3 * slopes.shape[-1] // 10]]
    weights = 1 / (unrest + unrest.mean(axis=-2, keepdims=True) + 1e-4 * np.abs(slopes).max() + 1e-12)
    heights_mv = np.ptp(beats_mv[..., middle], axis=-1, keepdims=True) if height_mv is None else height_mv
    weights /= rms(weights * heights_mv, axis=-2)[..., None] + 1e-9
    # Speed dips wherever the leads turn together, and most of all with few leads: bridge those pauses,
    # and longer ones too where brisk strokes stand on both sides, as they do around a plateau.
    speed = rms(weights * slopes, axis=-2)
    brisk = np.maximum(speed - 0.15 * speed[..., middle].max(axis=-1, keepdims=True), 0)
    speed = np.maximum(_closed(speed, _PAUSE_MS if beats_mv.shape[-2] > 2 else 2 * _PAUSE_MS + 1), _closed(brisk, 51))
    core = _closed(rms(weights * smooth(beats_mv, 1.5, order=1), axis=-2), 31)
    borders = []
    for direction, longest, threshold, floor_share in (
        (-1, _LONGEST_REACH_MS[0], convention.onset_speed, 0.1),
        (1, _LONGEST_REACH_MS[1], convention.offset_speed, 0.5),
    ):
        reach = _reach_ms(speed[..., centre::direction][..., :longest], threshold, floor_share)
        # Smoothing spreads an abrupt edge, which is taken back; a gradual one is given the margin.
        tail = reach - _reach_ms(core[..., centre::direction][..., :longest], _CORE_SPEED) - 1.6 * _SIGMA_MS
        reach += np.clip(3 * tail - 1.3 * _SIGMA_MS, -1.6 * _SIGMA_MS, convention.margin_ms)
        borders.append(centre_ms + direction * np.maximum(reach, 1.0))
    return np.clip(np.stack(borders, axis=-1), 0, start + speed.shape[-1] - 1)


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
        + _reach_ms(after[fastest:], _T_SPEED_SHARE * (after[fastest] - after[fastest:].min()) + 1e-12)
    )
