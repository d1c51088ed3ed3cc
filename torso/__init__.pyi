from .electrodes import Electrodes, place_electrodes
from .heart import Heart
from .pose import HeartDoesNotFit, measure_pose, place_heart
from .settings import ChestSize, HeartSize, Placement, Pose
from .thorax import Thorax, make_thorax
from .ventricles import make_heart

__all__ = [
    "ChestSize",
    "Electrodes",
    "Heart",
    "HeartDoesNotFit",
    "HeartSize",
    "Placement",
    "Pose",
    "Thorax",
    "make_heart",
    "make_thorax",
    "measure_pose",
    "place_electrodes",
    "place_heart",
]
