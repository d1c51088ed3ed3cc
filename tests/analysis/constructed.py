"""Signals whose borders, areas and slopes are known in closed form."""

import numpy as np

from analysis import Recording
from analysis.metrics.vcg import TRANSFORMS
from analysis.recording import BELT_CHANNELS, INDEPENDENT_LEADS

ONSET_MS = 300.0
TIME_MS = np.arange(1000.0)


def hump(time_ms, start_ms, width_ms):
    """A raised cosine of height 1 and area width / 2."""
    phase = (time_ms - start_ms) / width_ms
    return np.where((phase > 0) & (phase < 1), np.sin(np.pi * phase) ** 2, 0.0)


def arch(time_ms, start_ms, width_ms):
    """A half sine of height 1 and area 2 width / π."""
    phase = (time_ms - start_ms) / width_ms
    return np.where((phase > 0) & (phase < 1), np.sin(np.pi * phase), 0.0)


def biphasic(time_ms, centre_ms, width_ms):
    """Up, then down, with its steepest fall, through zero, at the centre. Its area is 0."""
    phase = 2 * (time_ms - centre_ms) / width_ms
    return np.where(np.abs(phase) < 1, -np.sin(np.pi * phase) * np.cos(np.pi * phase / 2), 0.0)


def leads_of(vcg_mv, rate_hz=1000.0, **fields):
    """The eight leads whose Kors transform is exactly this heart vector."""
    return Recording(np.linalg.pinv(TRANSFORMS["kors"]) @ vcg_mv, INDEPENDENT_LEADS, rate_hz, **fields)


def dipole_beat(time_ms, qrs=(1.2, 0.0, 1.6), t_wave=(-0.3, 0.0, -0.4), width_ms=120.0, t_ms=(60, 200), shape=hump):
    """A heart vector with a P wave, and a QRS complex and a T wave each along one direction."""
    return (
        np.outer([0.06, 0.1, 0.0], hump(time_ms, ONSET_MS - 160, 90))
        + np.outer(qrs, shape(time_ms, ONSET_MS, width_ms))
        + np.outer(t_wave, hump(time_ms, ONSET_MS + width_ms + t_ms[0], t_ms[1]))
    )


def rhythm(onsets_ms, duration_s, rate_hz=1000.0, **beat):
    time_ms = np.arange(round(duration_s * rate_hz)) * 1000 / rate_hz
    return sum(dipole_beat(time_ms - onset + ONSET_MS, **beat) for onset in onsets_ms)


def belt_beat(time_ms, delays_ms):
    """Each electrode falls most steeply at its own delay, and has a T wave."""
    qrs = np.array([biphasic(time_ms, ONSET_MS + 35 + delay, 70) for delay in delays_ms])
    return qrs + 0.2 * hump(time_ms, ONSET_MS + 230, 180)


LBBB_DELAYS_MS = np.concatenate([np.linspace(0, 16, 17), np.linspace(62.3, 80.1, 36)])


def belt(delays_ms=LBBB_DELAYS_MS, beats=1, noise_mv=0.0):
    signals = np.tile(belt_beat(TIME_MS, delays_ms), beats)
    signals += noise_mv * np.random.default_rng(0).standard_normal(signals.shape)
    return Recording(signals, BELT_CHANNELS, 1000.0)


def with_signals(recording, signals_mv):
    return Recording(signals_mv, recording.channels, recording.rate_hz)


def onsets(analysis, morphology=None):
    return np.array([beat.onset_ms for beat in analysis.beats if morphology in (None, beat.morphology)])
