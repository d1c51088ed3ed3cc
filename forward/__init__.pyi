from .activation import activate
from .beat import simulate_beat
from .conductor import make_conductor
from .dyssynchrony import measure_dyssynchrony
from .leadfield import make_lead_field
from .leads import make_wiring
from .patterns import PATTERNS, make_pattern
from .physiology import Conduction, Pacing, Repolarisation
from .settings import Conductivity, Numerics
from .sources import make_sources

__all__ = [
    "PATTERNS",
    "Conduction",
    "Conductivity",
    "Numerics",
    "Pacing",
    "Repolarisation",
    "activate",
    "make_conductor",
    "make_lead_field",
    "make_pattern",
    "make_sources",
    "make_wiring",
    "measure_dyssynchrony",
    "simulate_beat",
]
