"""Curtin's groups of activation sequences (2018, chapter 4), which the thesis sorted by eye."""

from collections.abc import Mapping

import numpy as np

from analysis.delineation import Delineation
from analysis.maps import belt_map
from analysis.metrics.belt import mean_activation_ms
from analysis.metrics.registry import register_metric
from analysis.recording import SIDES, Layout

DELAY_MS = 50.0
LBBB_LIKE = (
    "complete posterior and left anterior delay",
    "complete posterior delay",
    "regional posterior delay",
)
GROUPS = (*LBBB_LIKE, "right anterior delay", "synchronous", "unclassified")
_COMPLETE, _SUBSTANTIAL, _LARGE, _NEGLIGIBLE = 0.8, 1 / 3, 0.15, 0.05


def sequence_group(activation_ms: Mapping[str, float], layout: Layout | None = None) -> tuple[str, tuple[str, ...]]:
    """The group, and the shares of the maps that decided it.

    Late is 50 ms after the early region, which is the earliest tenth of whichever map has the earlier one.
    """
    front, back = (belt_map(activation_ms, side, layout) for side in SIDES)
    early_ms = min(np.quantile(side.activation_ms, 0.1) for side in (front, back))
    late_front, late_back = (side.activation_ms >= early_ms + DELAY_MS for side in (front, back))
    posterior = late_back.mean()
    left, right = (late_front & (front.x_mm > 0)).mean(), (late_front & (front.x_mm <= 0)).mean()
    group = "unclassified"
    if posterior >= _SUBSTANTIAL and right < _LARGE and left < _SUBSTANTIAL:
        group = LBBB_LIKE[2 if posterior < _COMPLETE else 0 if left >= _NEGLIGIBLE else 1]
    elif posterior < _SUBSTANTIAL and right >= max(_LARGE, 1.5 * left):
        group = "right anterior delay"
    elif max(posterior, left + right) < _NEGLIGIBLE:
        group = "synchronous"
    return group, (
        f"late: {posterior:.0%} of the posterior map",
        f"late: {left:.0%} of the anterior map on the left, {right:.0%} on the right",
    )


def belt_sequence(belt: Delineation) -> tuple[str, tuple[str, ...]]:
    return sequence_group(mean_activation_ms(belt), belt.layout)


@register_metric("lbbb_like_sequence", unit="0/1", leads="belt", source="Curtin 2018, 4.4.2", binary=True)
def lbbb_like_sequence(belt: Delineation) -> float:
    """The activation maps fall in one of the three groups with a posterior delay."""
    return float(belt.shared(belt_sequence)[0] in LBBB_LIKE)
