"""Recording in, measurements out. Nothing here knows how a recording was made."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.delineation import Beat, Delineation, Unmeasurable
    from analysis.formats import read_layout, read_recording
    from analysis.maps import ActivationMap, belt_map
    from analysis.metrics import METRICS, Metric, register_metric
    from analysis.metrics.belt import crt_changes
    from analysis.metrics.control_line import ControlLine, fit_control_line, youden_cutoff
    from analysis.metrics.vcg import vectorcardiogram
    from analysis.pipeline import METHODS, Analysis, analyze
    from analysis.recording import Layout, Recording, belt_layout

__all__ = [
    "METHODS",
    "METRICS",
    "ActivationMap",
    "Analysis",
    "Beat",
    "ControlLine",
    "Delineation",
    "Layout",
    "Metric",
    "Recording",
    "Unmeasurable",
    "analyze",
    "belt_layout",
    "belt_map",
    "crt_changes",
    "fit_control_line",
    "read_layout",
    "read_recording",
    "register_metric",
    "vectorcardiogram",
    "youden_cutoff",
]

# Lightest first: a name is taken from the first module that has it, so SciPy loads only when needed.
_HOMES = (
    "recording",
    "formats",
    "delineation",
    "maps",
    "metrics",
    "pipeline",
    "metrics.belt",
    "metrics.control_line",
    "metrics.vcg",
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in _HOMES:
            module = import_module(f"analysis.{home}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module 'analysis' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
