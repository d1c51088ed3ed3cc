"""A recording's channels, parted into the sets that are delineated each on its own."""

from dataclasses import replace

import numpy as np

from analysis.delineation import Unmeasurable
from analysis.recording import (
    FRANK_LEADS,
    INDEPENDENT_LEADS,
    LIMB_LEADS,
    SIDES,
    TWELVE_LEADS,
    Layout,
    Recording,
    belt_layout,
)

# Each limb lead as a sum of I and II (Einthoven, Goldberger).
_LIMB = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
_BELT = belt_layout()


def lead_sets(recording: Recording) -> dict[str, Recording]:
    """`ecg` (the 12-lead, or whatever leads there are), `belt` and `frank`, in that order of precedence."""
    layout = recording.layout or _BELT
    belt = [name for name in layout.channels if name in recording.channels]
    standard = [name for name in TWELVE_LEADS if name in recording.channels and name not in belt]
    frank = [name for name in FRANK_LEADS if name in recording.channels and name not in belt]
    if len(frank) < 3:
        frank = []
    others = [name for name in recording.channels if name not in belt + standard + frank]
    if len(belt) < 4 and recording.layout is None:  # a stray A1 or P3 does not make a belt
        belt, others = [], others + belt
    if not (belt or frank or len(standard) >= len(INDEPENDENT_LEADS)):
        standard += others
    sets = {}
    if standard:
        sets["ecg"] = replace(recording.pick(standard), layout=None)
    if belt:
        sets["belt"] = replace(recording.pick(belt), layout=layout)
    if frank:
        sets["frank"] = replace(recording.pick(frank), layout=None)
    return sets


def side_rows(layout: Layout | None, channels: tuple[str, ...]) -> dict[str, list[int]]:
    """The rows of an array's anterior and of its posterior channels."""
    if layout is None:
        return {}
    side_of = dict(zip(layout.channels, layout.sides, strict=True))
    return {side: [row for row, name in enumerate(channels) if side_of[name] == side] for side in SIDES}


def with_limb_leads(channels: tuple[str, ...], signals: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
    """Add the limb leads that are absent, which follow from any two."""
    known = [name for name in LIMB_LEADS if name in channels]
    if not 2 <= len(known) < len(LIMB_LEADS):
        return channels, signals
    sources = _LIMB[[LIMB_LEADS.index(name) for name in known[:2]]]
    derived = _LIMB @ np.linalg.inv(sources) @ signals[[channels.index(name) for name in known[:2]]]
    leads = dict(zip(LIMB_LEADS, derived, strict=True)) | dict(zip(channels, signals, strict=True))
    return tuple(leads), np.array(list(leads.values()), dtype=signals.dtype)


def usable(rejected: dict[str, str], names: tuple[str, ...], signals: np.ndarray) -> tuple[tuple[str, ...], np.ndarray]:
    """The channels that were not rejected."""
    kept = [row for row, name in enumerate(names) if name not in rejected]
    if not kept:
        raise Unmeasurable(f"no usable channel: all are {' or '.join(sorted(set(rejected.values())))}")
    return tuple(names[row] for row in kept), signals if len(kept) == len(names) else signals[kept]
