"""Conduction patterns: presets over the mechanisms in `forward.physiology`, and nothing else."""

from collections.abc import Mapping
from typing import Any

from forward.physiology import Conduction, Repolarisation
from torso.settings import merged

_BLOCKED = {"blocked": True}
_LEFT = ("septal", "anterior", "posterior")
_FAILING = {"apd_ms": 300, "transmural_ms": 8, "apex_base_ms": 5}
"""A failing ventricle has longer action potentials and flatter gradients."""


def _slowed(share: float) -> dict[str, Any]:
    normal = Conduction().model_dump()
    return {key: round(share * value, 3) for key, value in normal.items() if key.endswith("_m_s")}


PATTERNS: Mapping[str, Mapping[str, Mapping[str, Any]]] = {
    "normal": {},
    "lbbb": {
        "conduction": dict.fromkeys(_LEFT, _BLOCKED) | {"septal_crossing_ms": 40},
        "repolarisation": _FAILING,
    },
    "incomplete-lbbb": {"conduction": {name: {"delay_ms": 40} for name in _LEFT}},
    "rbbb": {"conduction": {"right": _BLOCKED}},
    "lafb": {"conduction": {"anterior": _BLOCKED}},
    "lpfb": {"conduction": {"posterior": _BLOCKED}},
    "rbbb-lafb": {"conduction": {"right": _BLOCKED, "anterior": _BLOCKED}},
    "ivcd": {"conduction": _slowed(0.68), "repolarisation": _FAILING},
    "ivcd-scar": {
        "conduction": _slowed(0.8) | {"scars": [{"segment": 11, "radius_mm": 25, "depth": 0.9}]},
        "repolarisation": _FAILING,
    },
    "ivcd-lbbb-like": {"conduction": _slowed(0.85) | {"lv_speed": 0.65}, "repolarisation": _FAILING},
    "ivcd-rbbb-like": {"conduction": _slowed(0.8) | {"rv_speed": 0.6}, "repolarisation": _FAILING},
}


def make_pattern(name: str, *changes: Mapping[str, Any]) -> tuple[Conduction, Repolarisation]:
    """A preset with changes laid over it, each shaped like {"conduction": {…}, "repolarisation": {…}}."""
    values = pattern_values(name, *changes)
    return Conduction(**values["conduction"]), Repolarisation(**values["repolarisation"])


def pattern_values(name: str, *changes: Mapping[str, Any]) -> dict[str, Any]:
    if name not in PATTERNS:
        raise ValueError(f"pattern: {name!r} is not known; use one of {', '.join(PATTERNS)}")
    values: dict[str, Any] = {"conduction": Conduction().model_dump(), "repolarisation": {}}
    for change in (PATTERNS[name], *changes):
        values = merged(values, change)
    return values
