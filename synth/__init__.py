"""Recordings of a virtual patient: rhythm, noise and electrode faults, with the truth that goes with them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from synth.files import read_truth, write_simulation
    from synth.noise import noise_components
    from synth.settings import Loss, Noise, Rhythm
    from synth.simulation import Simulation, simulate_recording
    from synth.truth import Truth

__all__ = [
    "Loss",
    "Noise",
    "Rhythm",
    "Simulation",
    "Truth",
    "noise_components",
    "read_truth",
    "simulate_recording",
    "write_simulation",
]

# Reading a settings file must not load the solvers.
_HOMES = ("settings", "files", "noise", "simulation")


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if value := getattr(import_module(f"synth.{home}"), name, None):
            return value
    raise AttributeError(f"module 'synth' has no attribute {name!r}")
