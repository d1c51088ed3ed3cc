"""An apex-base coordinate by which a site means the same, however thick the wall at the apex is."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from torso.heart import Heart
from torso.imported.labelling import ENDOCARDIA

_LV_TIP, _SEPTAL_TIP, _RV_TIP = 0.07, 0.13, 0.05
"""`apex_base` at the lowest point of each lining in the built-in heart, in which all sites were chosen."""


def anchored_at_cavities(heart: Heart) -> Heart:
    """Measured along the whole wall, an apical site would lie below the cavity of a heart with a thick apex."""
    nodes_mm, right = heart.mesh.nodes_mm, heart.coordinates.side == 1
    depth_mm = -nodes_mm[:, 2]
    lv, rv = (heart.nodes_on(label) for label in ENDOCARDIA)
    to_lv, to_rv = (KDTree(nodes_mm[nodes[::3]]).query(nodes_mm, eps=0.05)[0] ** 2 for nodes in (lv, rv))
    nearer_rv = np.where(right, 1.0, to_lv / (to_lv + to_rv + 1e-9))
    tip_mm = np.interp(nearer_rv, [0, 1], [depth_mm[lv].max(), depth_mm[rv].max()])
    at_tip = np.where(right, _RV_TIP, np.interp(nearer_rv, [0, 1], [_LV_TIP, _SEPTAL_TIP]))
    end_mm = np.where(right, depth_mm[right].max(), depth_mm[~right].max())
    in_cap = at_tip * (end_mm - depth_mm) / np.maximum(end_mm - tip_mm, 1e-9)
    apex_base = np.where(depth_mm < tip_mm, 1 - (1 - at_tip) * depth_mm / tip_mm, in_cap)
    return replace(heart, coordinates=replace(heart.coordinates, apex_base=np.clip(apex_base, 0, 1)))
