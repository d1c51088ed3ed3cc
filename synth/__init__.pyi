from .files import read_truth, write_simulation
from .noise import noise_components
from .settings import Loss, Noise, Rhythm
from .simulation import Simulation, simulate_recording
from .truth import Truth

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
