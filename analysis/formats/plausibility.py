"""Signs that a recording's scale, rate or lead names are wrong."""

import numpy as np

from analysis.recording import Recording

_PLAUSIBLE_SPAN_MV = (0.03, 30.0)
_SAMPLES_INSPECTED = 20_000


def typical_span(values: np.ndarray) -> float:
    """The median peak-to-peak size of the channels that are not flat, over the recording's start."""
    start = values[:, :_SAMPLES_INSPECTED]
    spans = np.fmax.reduce(start, axis=1) - np.fmin.reduce(start, axis=1)
    spans = spans[spans > 0]
    return float(np.median(spans)) if len(spans) else 0.0


def is_plausible(span_mv: float) -> bool:
    return _PLAUSIBLE_SPAN_MV[0] <= span_mv <= _PLAUSIBLE_SPAN_MV[1]


def implausibilities(recording: Recording) -> list[str]:
    notes = []
    span_mv = typical_span(recording.signals_mv)
    if span_mv and not is_plausible(span_mv):
        size, cause = ("large", "µV read as mV, or mV as V") if span_mv > 1 else ("small", "V read as mV, or mV as µV")
        notes.append(
            f"the leads span {span_mv:.3g} mV, about a thousand times too {size} for an ECG: "
            f"probably {cause}; give the right --unit"
        )
    if recording.rate_hz < 250:
        notes.append(f"at {recording.rate_hz:g} Hz borders and notches are coarse: 250 Hz or more is advised")
    if {"I", "II", "III"} <= set(recording.channels):
        notes += _einthoven(np.array([recording.lead(n)[:_SAMPLES_INSPECTED] for n in ("I", "III", "II")]))
    return notes


def _einthoven(leads: np.ndarray) -> list[str]:
    """Check II = I + III. If other weights fit, they tell a wrong gain from a wrong sign or order."""
    leads = leads[:, np.isfinite(leads).all(axis=0)]
    if leads.shape[1] < 50 or not np.ptp(leads, axis=1).all():
        return []
    leads = leads - leads.mean(axis=1, keepdims=True)
    size = np.linalg.norm(leads, axis=1).max()
    error = np.linalg.norm(leads[0] + leads[1] - leads[2]) / size
    weights = np.linalg.lstsq(leads[:2].T, leads[2], rcond=None)[0]
    rest = np.linalg.norm(weights @ leads[:2] - leads[2]) / size
    if error < 0.03 or (error < 0.25 and rest > error / 2):
        return []
    if rest > error / 2:
        cause = "they are mislabelled, noisy, or were not recorded together; check the lead names"
    elif weights.min() < 0:
        cause = "a lead is inverted or two are exchanged; check the lead names and their order"
    else:
        cause = (
            f"II = {weights[0]:.2f} I + {weights[1]:.2f} III fits, so each lead was scaled on its own; "
            "times hold, but amplitudes, areas and angles do not until the gains are mended"
        )
    return [f"the limb leads break II = I + III by {error:.0%}: {cause}"]
