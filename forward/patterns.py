"""Conduction patterns: presets over the mechanisms in `forward.physiology`, and nothing else."""

from collections.abc import Mapping
from typing import Any

from forward.physiology import Conduction, Repolarisation
from torso.settings import merged

_BLOCKED = {"blocked": True}
_LEFT = ("septal", "anterior", "posterior")
_GRADIENTS = ("apd_ms", "transmural_ms", "apex_base_ms", "septal_ms", "anterior_ms", "rv_ms", "memory")
_FAILING = dict(zip(_GRADIENTS, (270, 0, 7, -2, 0, 3, 0.2), strict=True))
"""A failing LV has lost nearly all its gradients."""
_FLATTENED = dict(zip(_GRADIENTS, (285, 7, 10, 9, 6, 5, 0.12), strict=True))
"""Part of the way there, with a block that spares most of the LV."""
_LEFT_BLOCK = {"septal_crossing_ms": 53, "retrograde_m_s": 0.95, "rv_speed": 0.78, "lv_speed": 0.86}
_RIGHT_BLOCK = {"right": _BLOCKED, "retrograde_m_s": 0.68, "lv_speed": 0.85}


def _slowed(share: float) -> dict[str, Any]:
    normal = Conduction().model_dump()
    return {key: round(share * value, 3) for key, value in normal.items() if key.endswith("_m_s")}


PATTERNS: Mapping[str, Mapping[str, Mapping[str, Any]]] = {
    "normal": {},
    "lbbb": {"conduction": dict.fromkeys(_LEFT, _BLOCKED) | _LEFT_BLOCK, "repolarisation": _FAILING},
    "incomplete-lbbb": {
        "conduction": {name: {"delay_ms": 38} for name in _LEFT},
        "repolarisation": _FLATTENED,
    },
    "rbbb": {"conduction": _RIGHT_BLOCK, "repolarisation": _FLATTENED},
    "lafb": {"conduction": {"anterior": _BLOCKED, "septal": {"delay_ms": 15}, "retrograde_m_s": 0.65}},
    "lpfb": {"conduction": {"posterior": _BLOCKED}},
    "rbbb-lafb": {"conduction": _RIGHT_BLOCK | {"anterior": _BLOCKED}, "repolarisation": _FLATTENED},
    "ivcd": {"conduction": _slowed(0.72), "repolarisation": _FLATTENED},
    "ivcd-scar": {
        "conduction": _slowed(0.85) | {"scars": [{"segment": 11, "radius_mm": 25, "depth": 0.9}]},
        "repolarisation": _FLATTENED,
    },
    "ivcd-lbbb-like": {
        "conduction": {name: {"delay_ms": 25} for name in _LEFT} | {"lv_speed": 0.65},
        "repolarisation": _FAILING,
    },
    "ivcd-rbbb-like": {
        "conduction": _slowed(0.9) | {"right": {"delay_ms": 30}, "rv_speed": 0.8},
        "repolarisation": _FLATTENED,
    },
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
