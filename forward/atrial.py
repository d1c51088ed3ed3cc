"""The atrial source: a front from the sinus node over the two thin atrial walls."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from forward.eikonal import solve_eikonal, triangles_as_elements
from forward.fronts import Front, gather_front
from forward.points import source_points
from torso.heart import Heart
from torso.shapes import lengths, unit

SPEED_M_S = 0.95
_BACHMANN_M_S = 1.6
_DOUBLE_LAYER_UA_MM = 10.0
"""Intracellular conductivity times upstroke: 0.1 S/m along the wall, and 100 mV."""
_SINUS_NODE = unit(np.array([0.3, 0.65, 0.7]))
_BACHMANN_END = unit(np.array([0.45, 0.8, 0.4]))
"""Directions from each atrium's centre, in the heart's frame: the roof of the right and of the left."""


@lru_cache(maxsize=2)
def atrial_front(heart: Heart) -> Front:
    """On the clock of the sinus node."""
    atria, nodes_mm = heart.atria, heart.atria.surface.nodes_mm
    sinus = np.where(atria.is_left, -np.inf, (nodes_mm - atria.right.centre_mm) @ _SINUS_NODE).argmax()
    bundle = np.where(atria.is_left, (nodes_mm - atria.left.centre_mm) @ _BACHMANN_END, -np.inf).argmax()
    crossing_ms = float(lengths(nodes_mm[bundle] - nodes_mm[sinus])) / _BACHMANN_M_S
    return front_from(heart, {sinus: 0, bundle: crossing_ms}, SPEED_M_S)


def front_from(heart: Heart, starts_ms: Mapping[np.intp, float], speed_m_s: float) -> Front:
    """The front that starts at these nodes of the atrial surface, each at its time."""
    surface, points = heart.atria.surface, source_points(heart)
    nodes_mm, triangles = surface.nodes_mm, surface.triangles
    start_ms = np.full(len(nodes_mm), np.inf)
    start_ms[list(starts_ms)] = list(starts_ms.values())
    elements = triangles_as_elements(nodes_mm, triangles, np.full(len(triangles), speed_m_s))
    corners_mm, times_ms = nodes_mm[triangles], solve_eikonal(*elements, start_ms)[triangles]
    opposite_edges = np.roll(corners_mm, -2, axis=1) - np.roll(corners_mm, -1, axis=1)
    normals = unit(surface.area_vectors_mm2())
    gradient_times_area = np.cross(normals, np.einsum("tc,tcx->tx", times_ms, opposite_edges)) / 2
    moments = _DOUBLE_LAYER_UA_MM * heart.atria.wall_mm * gradient_times_area
    with_centre_ms = np.column_stack([times_ms, times_ms.mean(axis=1)])
    return gather_front(with_centre_ms, moments, points.of_atrial_triangle, len(points.positions_mm))
