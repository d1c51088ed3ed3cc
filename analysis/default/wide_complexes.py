"""The offset of a complex so wide that the usual search ends inside it."""

import numpy as np

from analysis.borders import Convention, qrs_borders
from analysis.numerics import rms, smooth

_SIGMA_MS = 4.0
_VERY_WIDE_MS, _HALF_OF_WIDEST_MS, _LATEST_CROSSING_MS = 160, 120, 280
_BRISK_SHARE, _FAR_SHARE, _NEAR_SHARE = 0.3, 0.6, 0.4
_UNDER_WAY_SHARE, _RESTING_SHARE, _T_RISE_SHARE = 0.35, 0.1, 0.1


def uncut_borders_ms(beat_mv: np.ndarray, centre_ms: int, convention: Convention) -> tuple[float, float]:
    onset_ms, offset_ms = qrs_borders(beat_mv, centre_ms, convention).tolist()
    return onset_ms, uncut_offset_ms(beat_mv, onset_ms, offset_ms, convention)


def uncut_offset_ms(beat_mv: np.ndarray, onset_ms: float, offset_ms: float, convention: Convention) -> float:
    """A very wide complex can end beyond the reach of a search from its steepest part, which then stops too soon.

    A brisk stroke then follows the offset, or the leads are still on their way back, and a later search mends it.
    If they never slow down at all, the complex ends where they pass their baseline on the way to the T wave.
    """
    onset, offset = round(onset_ms), round(offset_ms)
    away_mv = rms(beat_mv - beat_mv[:, [onset]])
    speed = rms(smooth(beat_mv[:, onset : onset + 2 * _HALF_OF_WIDEST_MS], _SIGMA_MS, order=1))
    last_brisk = onset + np.flatnonzero(speed >= _BRISK_SHARE * speed.max())[-1]
    away_share = away_mv[offset] / max(away_mv[onset : offset + 1].max(), 1e-12)
    seems_cut = away_share > _FAR_SHARE or last_brisk > max(offset, onset + _VERY_WIDE_MS)
    if not seems_cut and away_share <= _UNDER_WAY_SHARE:
        return offset_ms
    later_ms = float(qrs_borders(beat_mv, min(onset + _HALF_OF_WIDEST_MS, len(away_mv) - 1), convention)[1])
    later, speed_share = round(later_ms), speed[offset - onset :] / speed.max()
    if away_share > _UNDER_WAY_SHARE and _runs_back(away_mv[offset : later + 1], speed_share):
        return later_ms
    is_back = away_mv[later] < _NEAR_SHARE * away_mv[onset : later + 1].max()
    if seems_cut and is_back and later_ms > max(last_brisk, onset + _VERY_WIDE_MS):
        return later_ms
    crossing = _crossing(away_mv, onset, offset) if away_share > _UNDER_WAY_SHARE else None
    return float(crossing) if crossing and _runs_back(away_mv[offset : crossing + 1], speed_share) else offset_ms


def _crossing(away_mv: np.ndarray, onset: int, offset: int) -> int | None:
    """Where the leads of a very wide complex first come near their baseline, if a T wave takes them away again."""
    from scipy.signal import find_peaks  # slow to load, and seldom needed

    height_mv = away_mv[onset : onset + _VERY_WIDE_MS].max()
    troughs = offset + find_peaks(-away_mv[offset:], -_NEAR_SHARE * height_mv, prominence=_T_RISE_SHARE * height_mv)[0]
    return int(troughs[0]) if len(troughs) and _VERY_WIDE_MS < troughs[0] - onset <= _LATEST_CROSSING_MS else None


def _runs_back(away_mv: np.ndarray, speed_share: np.ndarray) -> bool:
    """Whether the leads go on to their baseline without a rest, which an elevated ST segment would be."""
    halfway = np.flatnonzero(away_mv < away_mv[:1] / 2)
    return bool(len(halfway) and (speed_share[: halfway[0]] > _RESTING_SHARE).all())
