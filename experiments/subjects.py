"""From a case to a virtual patient. What two successive cases share is built once."""

from functools import lru_cache

from experiments.case import Case
from forward.conductor import make_conductor
from forward.settings import Conductivity, Numerics
from forward.subject import Geometry, Subject
from torso.electrodes import place_electrodes
from torso.pose import place_heart
from torso.settings import Anatomy, ChestSize, HeartSize, Placement, Pose
from torso.thorax import make_thorax
from torso.ventricles import make_heart

_heart = lru_cache(maxsize=2)(make_heart)
_thorax = lru_cache(maxsize=2)(make_thorax)
_conductor = lru_cache(maxsize=2)(make_conductor)
_electrodes = lru_cache(maxsize=2)(place_electrodes)


def make_subject(case: Case) -> Subject:
    """Raises `HeartDoesNotFit`, a ValueError, if the heart would leave the rib cage."""
    # A file of electrodes may have been edited since it was last read.
    make = _geometry.__wrapped__ if case.electrodes.file else _geometry
    geometry = make(case.anatomy, case.electrodes, case.conductivity, case.numerics)
    return Subject(geometry, *case.physiology(), case.pacing)


@lru_cache(maxsize=4)
def _geometry(
    anatomy: Anatomy, placement: Placement, conductivity: Conductivity, numerics: Numerics
) -> Geometry:
    thorax = _thorax(anatomy.part(ChestSize))
    heart = _heart(anatomy.part(HeartSize), numerics.heart_spacing_mm)
    motion = place_heart(heart, thorax, anatomy.part(Pose))
    electrodes = (place_electrodes if placement.file else _electrodes)(thorax, placement)
    return Geometry(thorax, _conductor(thorax, conductivity, numerics), heart, motion, electrodes)
