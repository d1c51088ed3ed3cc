"""From ventricular coordinates to places in one heart."""

import numpy as np

from forward.physiology import Site
from torso.heart import Heart
from torso.shapes import lengths

_LENGTH_MM, _RADIUS_MM, _WALL_MM = 95.0, 30.0, 25.0
"""Weights that make the three coordinates comparable. The wall counts for more than it measures, so that an
endocardial site stays on the endocardium."""


def locate(heart: Heart, site: Site) -> np.ndarray:
    """The point in the heart's frame. It moves smoothly with the site, not from node to node."""
    c = heart.coordinates
    nodes = np.flatnonzero((c.side == (site.ventricle == "rv")) & (np.abs(c.transmural - site.transmural) < 0.3))
    girth = np.sqrt(min(site.apex_base / 0.4, 1.0))
    turn = np.radians((c.rotational_deg[nodes] - site.rotational_deg + 180) % 360 - 180)
    squared_mm2 = (
        (_LENGTH_MM * (c.apex_base[nodes] - site.apex_base)) ** 2
        + (_RADIUS_MM * girth * turn) ** 2
        + (_WALL_MM * (c.transmural[nodes] - site.transmural)) ** 2
    )
    points_mm = heart.mesh.nodes_mm[nodes]
    # `apex_base` is 1 all the way up the outflow tract, so average only round the best node.
    near = lengths(points_mm - points_mm[squared_mm2.argmin()]) < 6
    return np.average(points_mm[near], axis=0, weights=np.exp((squared_mm2.min() - squared_mm2[near]) / 4))


def segment_centre(segment: int) -> Site:
    """The middle of an AHA segment, on the endocardium."""
    if segment == 17:
        return Site(apex_base=0.05)
    if segment > 12:
        return Site(apex_base=0.24, rotational_deg=90 - 90 * (segment - 13))
    return Site(apex_base=0.85 if segment <= 6 else 0.54, rotational_deg=90 - 60 * ((segment - 1) % 6))
