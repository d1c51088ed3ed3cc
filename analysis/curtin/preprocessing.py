"""Filtering, channel redaction, splicing and baseline correction (2.3.3.2), at 1 kHz."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import butter, sosfiltfilt

PASSBAND_HZ = (0.5, 25.0)
AMPLITUDE_RANGE_MV = (0.10, 4.0)
_FRAME_MS = 64
_NOISE_ABOVE_HZ = 40.0


def band_passed(signals: np.ndarray) -> np.ndarray:
    sections = butter(2, PASSBAND_HZ, "bandpass", fs=1000, output="sos")
    filtered = np.empty_like(signals)
    for target, row in zip(filtered, signals, strict=True):
        target[:] = sosfiltfilt(sections, row, padtype="even", padlen=min(len(row) - 1, 2000))
        target -= np.median(target)
    return filtered


def amplitude_faults(filtered: np.ndarray) -> dict[int, str]:
    low, high = AMPLITUDE_RANGE_MV
    peaks_mv = np.maximum(filtered.max(axis=1), -filtered.min(axis=1))
    return {
        row: f"peak under {low} mV" if peak < low else f"peak over {high} mV"
        for row, peak in enumerate(peaks_mv)
        if not low <= peak <= high
    }


def quiet_samples(signals: np.ndarray) -> np.ndarray:
    """False where high-frequency power is ten times the record's usual for longer than a complex lasts."""
    frames = signals.shape[1] // _FRAME_MS
    high = np.fft.rfftfreq(_FRAME_MS, 1e-3) > _NOISE_ABOVE_HZ
    window = np.hanning(_FRAME_MS)
    power = np.empty((len(signals), frames))
    for target, row in zip(power, signals, strict=True):
        pieces = row[: frames * _FRAME_MS].reshape(frames, _FRAME_MS)
        spectra = np.fft.rfft((pieces - pieces.mean(axis=1, keepdims=True)) * window)[:, high]
        target[:] = 2 * np.sum(np.abs(spectra) ** 2, axis=1) / (_FRAME_MS * np.sum(window**2))
    lasting = median_filter(np.median(power, axis=0), 7, mode="mirror")
    noisy = maximum_filter1d(lasting > max(10 * np.median(lasting), 0.03**2), 3)
    return ~np.pad(np.repeat(noisy, _FRAME_MS), (0, signals.shape[1] % _FRAME_MS), mode="edge")
