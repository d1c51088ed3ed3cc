"""Random signals with a given spectrum, correlated over the skin.

The spectra of wander, motion and muscle are those of the MIT-BIH Noise Stress Test Database (Moody,
Muldrow and Mark 1984): Welch estimates of its records bw, em and ma, averaged over both channels and
over each half octave.
"""

from collections.abc import Mapping

import numpy as np
from scipy import fft
from scipy.spatial.distance import cdist

Spectrum = Mapping[float, float]
"""Power density in dB at each frequency in Hz: straight between them on a log axis, and nothing outside."""


def _half_octaves(lowest_hz: float, levels_db: tuple[float, ...]) -> Spectrum:
    return {lowest_hz * 2 ** (step / 2): level_db for step, level_db in enumerate(levels_db)}


# fmt: off
# Above 5 Hz the record bw holds only its own muscle noise, and below 5 Hz ma holds only its own wander.
WANDER = _half_octaves(0.025, (
    -25, -23, -14, -6, 2, -1, -7, -12, -16, -23, -27, -30, -37, -42, -46, -50,
))
MOTION = _half_octaves(0.025, (
    -21, -20, -13, -10, -4, 0, -2, -11, -13, -17, -14, -9, -18, -14, -17, -23, -22, -28, -31, -37, -43,
    -47, -50, -55, -61,
))
MUSCLE = _half_octaves(5, (
    -45, -46, -42, -40, -39, -38, -40, -47, -59, -62, -62,
))
# fmt: on
PSEUDO_PHYSIOLOGIC: Spectrum = {1: -20, 3: 0, 15: 0, 40: -20}
"""Curtin (2018) says only that it lies within the heart's own band. This is that of a wide QRS complex."""
FLOATING: Spectrum = {0.1: 0, 1: 0, 10: -20, 150: -45}
_BURSTS: Spectrum = {0.01: 0, 0.15: 0, 1: -14, 2: -30}

_RATE_HZ = 1000.0
_PADDING_MS = 1000


def neighbour_mixing(positions_mm: np.ndarray, correlation_mm: float) -> np.ndarray:
    """The matrix that gives independent signals a correlation of exp(−distance / `correlation_mm`)."""
    identity = np.eye(len(positions_mm))
    if correlation_mm < 1e-6:
        return identity.astype(np.float32)
    correlation = np.exp(-cdist(positions_mm, positions_mm) / correlation_mm)
    # Two electrodes may share one place.
    return np.linalg.cholesky(correlation + 1e-8 * identity).astype(np.float32)


def coloured(spectrum: Spectrum, mixing: np.ndarray, samples: int, random: np.random.Generator) -> np.ndarray:
    """(electrodes, samples) of Gaussian noise, of unit variance in the long run."""
    length = fft.next_fast_len(samples + _PADDING_MS, real=True)
    step_hz = _RATE_HZ / length
    hz = np.arange(1, max(int(max(spectrum) / step_hz), 1) + 1) * step_hz
    power = 10 ** (np.interp(np.log(hz), np.log(list(spectrum)), list(spectrum.values()), left=-np.inf) / 10)
    amplitudes = (length / 2 * np.sqrt(power / power.sum())).astype(np.float32)
    parts = mixing @ random.standard_normal((len(mixing), 2 * len(hz)), np.float32)
    lines = np.zeros((len(mixing), length // 2 + 1), np.complex64)
    lines[:, 1 : len(hz) + 1] = parts.view(np.complex64) * amplitudes
    return fft.irfft(lines, length, overwrite_x=True)[:, :samples]


def bursts(log_sd: float, mixing: np.ndarray, samples: int, random: np.random.Generator) -> np.ndarray:
    """A log-normal envelope that swells for a second or so, at neighbouring electrodes together."""
    return np.exp(np.float32(log_sd) * coloured(_BURSTS, mixing, samples, random))


def at_level(signals: np.ndarray, rms_mv: float) -> np.ndarray:
    power = float(np.einsum("ij,ij->i", signals, signals).sum(dtype=float)) / signals.size
    return signals * np.float32(rms_mv / power**0.5 if power else 0)
