"""The truth about one beat's activation, from the myocardium itself. Scar does not count."""

from dataclasses import dataclass

import numpy as np

from forward.activation import Activation
from torso.heart import Heart

_SEPTAL, _LATERAL = (2, 3, 8, 9), (5, 6, 11, 12)


@dataclass(frozen=True)
class Dyssynchrony:
    """Means and SDs are weighted by the volume of living tissue."""

    total_activation_ms: float
    lv_activation_ms: float
    """From the LV's first activation to its last, septum included."""
    rv_activation_ms: float
    """The same for the RV free wall."""
    lv_sd_ms: float
    lv_rv_difference_ms: float
    """The LV's mean time less the RV free wall's."""
    septal_lateral_delay_ms: float
    """The mean time of AHA segments 5, 6, 11 and 12 less that of 2, 3, 8 and 9."""
    scar_share: float
    """Of the LV's volume."""
    segment_times_ms: tuple[float, ...]
    """The mean time of AHA segments 1 to 17."""


def measure_dyssynchrony(heart: Heart, activation: Activation) -> Dyssynchrony:
    times_ms, segment = activation.times_ms, heart.coordinates.segment
    volumes_mm3 = heart.mesh.node_volumes_mm3
    # A segment that is all scar still gets a time: that of its surviving strands.
    weights = volumes_mm3 * np.maximum(activation.viability, 1e-6)
    left, living = heart.coordinates.side == 0, activation.viability >= min(0.5, activation.viability.max())

    def mean(region: np.ndarray, values: np.ndarray = times_ms) -> float:
        return float(np.average(values[region], weights=weights[region]))

    def span_ms(region: np.ndarray) -> float:
        return float(np.ptp(times_ms[region & living] if (region & living).any() else times_ms[region]))

    return Dyssynchrony(
        total_activation_ms=float(times_ms[living].max()),
        lv_activation_ms=span_ms(left),
        rv_activation_ms=span_ms(~left),
        lv_sd_ms=mean(left, (times_ms - mean(left)) ** 2) ** 0.5,
        lv_rv_difference_ms=mean(left) - mean(~left),
        septal_lateral_delay_ms=mean(np.isin(segment, _LATERAL)) - mean(np.isin(segment, _SEPTAL)),
        scar_share=float(np.average(1 - activation.viability[left], weights=volumes_mm3[left])),
        segment_times_ms=tuple(mean(segment == number) for number in range(1, 18)),
    )
