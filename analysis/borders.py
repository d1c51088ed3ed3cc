"""QRS borders and the end of the T wave, on a beat sampled at 1 kHz.

Each border is where the signal's speed, over all leads, dies down. It is the mean of the crossings of a range
of thresholds, and so moves continuously with the signal. Thresholds are relative to the beat's own size.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import grey_closing

from analysis.numerics import between, refined_peak, rms, smooth

_SIGMA_MS = 4.0
_PAUSE_MS = 11
_LONGEST_REACH_MS = (140, 160)
_T_SIGMA_MS = 8.0
_T_SPEED_SHARE = 0.15
_LEAST_T_SHARE = 0.01


@dataclass(frozen=True)
class Convention:
    """Speeds, in QRS heights a millisecond, at which a complex begins and ends; and the margin beyond them."""

    onset_speed: float
    offset_speed: float
    margin_ms: float


# Cardiologists mark a complex some ms beyond its last visible trace; this is fitted to the marks of LUDB.
CLINICAL = Convention(0.0006, 0.0012, 3.0)
# An array has no such tradition: its borders are those of the visible deflection.
VISIBLE = Convention(0.0012, 0.0016, -3.0)


def _reach_ms(speed: np.ndarray, threshold: float, floor_share: float = 0.0) -> float:
    """How far `speed` runs before it falls to `threshold` above the lowest level that it ever reaches."""
    lowest = np.minimum.accumulate(speed)
    floor = lowest[-1]
    excess = threshold + floor_share * floor
    low, high = floor + excess / 1.6, floor + excess * 1.6
    return float(np.clip(np.log(np.maximum(lowest, low) / low) / np.log(high / low), 0, 1).sum()) - 0.5


def qrs_borders(
    beat_mv: np.ndarray, centre_ms: int, convention: Convention = CLINICAL, height_mv: float | None = None
) -> tuple[float, float]:
    """Onset and offset of the complex about `centre_ms`, in the leads given as rows.

    Thresholds scale with `height_mv`, by default the leads' own RMS height.
    """
    start = max(0, centre_ms - 180)
    beat_mv, centre = beat_mv[:, start : centre_ms + 200], centre_ms - start
    height_mv = height_mv or rms(np.ptp(beat_mv[:, max(0, centre - 80) : centre + 80], axis=1)) + 1e-9
    speed = rms(smooth(beat_mv, _SIGMA_MS, order=1)) / height_mv
    # Speed dips wherever the leads turn together, and most of all with few leads: bridge those pauses.
    speed = grey_closing(speed, _PAUSE_MS if len(beat_mv) > 2 else 2 * _PAUSE_MS + 1)
    core = grey_closing(rms(smooth(beat_mv, 1.5, order=1)) / height_mv, 31)
    speed = np.maximum(speed, _body(speed, centre))
    reaches = []
    sides = zip(
        (-1, 1), _LONGEST_REACH_MS, (convention.onset_speed, convention.offset_speed), (0.1, 0.4), strict=True
    )
    for direction, longest, threshold, floor_share in sides:
        reach = _reach_ms(speed[centre::direction][:longest], threshold, floor_share)
        # Smoothing spreads an abrupt edge, which is taken back; a gradual one is given the margin.
        tail = reach - _reach_ms(core[centre::direction][:longest], 0.006) - 1.6 * _SIGMA_MS
        reaches.append(
            max(1.0, reach + np.clip(2 * tail - 1.3 * _SIGMA_MS, -1.6 * _SIGMA_MS, convention.margin_ms))
        )
    return float(max(0.0, centre_ms - reaches[0])), float(min(start + len(speed) - 1, centre_ms + reaches[1]))


def _body(speed: np.ndarray, centre: int) -> np.ndarray:
    """Speed with longer pauses bridged, where brisk strokes stand on both sides: a plateau within a complex."""
    brisk = np.maximum(speed - 0.15 * speed[max(0, centre - 80) : centre + 80].max(), 0)
    return grey_closing(brisk, 51)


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
    return (
        steepest
        + fastest
        + _reach_ms(after[fastest:], _T_SPEED_SHARE * (after[fastest] - after[fastest:].min()) + 1e-12)
    )
