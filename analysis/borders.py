"""QRS borders and the end of the T wave, on a beat sampled at 1 kHz."""

import numpy as np
from scipy.ndimage import grey_closing

from analysis.numerics import rms, smooth


def _reach(speed: np.ndarray, threshold: float) -> float:
    lowest = np.minimum.accumulate(speed) / threshold
    return float(np.sum(lowest**4 / (1 + lowest**4))) - 0.5


def qrs_borders(beat_mv: np.ndarray, centre_ms: int) -> tuple[float, float]:
    speed = rms(smooth(beat_mv, 2.5, order=1))
    closed = grey_closing(speed, 15)
    peak = speed[max(0, centre_ms - 80) : centre_ms + 80].max()
    early, late = closed[centre_ms::-1][:150], closed[centre_ms:][:170]
    return centre_ms - _reach(early, 0.05 * peak + early.min()), centre_ms + _reach(
        late, 0.06 * peak + late.min()
    )


def t_end(beat_mv: np.ndarray, offset_ms: float) -> float | None:
    return min(offset_ms + 300, beat_mv.shape[1] - 1)
