"""Atrial fronts that start away from the sinus node: a premature beat, and fibrillation."""

import numpy as np

from forward.atrial import _DOUBLE_LAYER_UA_MM, _SPEED_M_S
from forward.eikonal import solve_eikonal, triangles_as_elements
from forward.fronts import Front, gather_front
from forward.points import source_points
from torso.heart import Heart
from torso.shapes import lengths, unit

_FIBRILLATION_M_S = 0.5
_LOW_LEFT = (True, (0.3, -0.9, -0.3))
_FIBRILLATION = (
    (True, (-0.8, 0.2, 0.5)),
    (True, (0.0, -0.7, 0.7)),
    (True, (-0.2, 0.9, 0.2)),
    (False, (0.7, -0.5, 0.4)),
)
"""A focus: whether it is in the left atrium, and its direction from that atrium's centre."""


def premature_front(heart: Heart) -> Front:
    return _front(heart, *_LOW_LEFT, _SPEED_M_S)


def fibrillation_fronts(heart: Heart) -> list[Front]:
    return [_front(heart, *focus, _FIBRILLATION_M_S) for focus in _FIBRILLATION]


def _front(heart: Heart, left: bool, direction: tuple[float, float, float], speed_m_s: float) -> Front:
    atria, points = heart.atria, source_points(heart)
    nodes_mm, triangles = atria.surface.nodes_mm, atria.surface.triangles
    in_wall = np.isin(np.arange(len(nodes_mm)), triangles)
    own, other = in_wall & (atria.is_left == left), in_wall & (atria.is_left != left)
    focus = np.where(own, nodes_mm @ np.array(direction), -np.inf).argmax()
    gaps_mm = np.where(other, lengths(nodes_mm - nodes_mm[focus]), np.inf)
    start_ms = np.full(len(nodes_mm), np.inf)
    start_ms[[focus, gaps_mm.argmin()]] = 0, gaps_mm.min() / speed_m_s
    elements = triangles_as_elements(nodes_mm, triangles, np.full(len(triangles), speed_m_s))
    times_ms = solve_eikonal(*elements, start_ms)[triangles]

    sides_mm = nodes_mm[triangles[:, [2, 0, 1]]] - nodes_mm[triangles[:, [1, 2, 0]]]
    swept = np.cross(unit(atria.surface.area_vectors_mm2()), (times_ms[..., None] * sides_mm).sum(axis=1)) / 2
    return gather_front(
        np.column_stack([times_ms, times_ms.mean(axis=1)]),
        _DOUBLE_LAYER_UA_MM * atria.wall_mm * swept,
        points.of_atrial_triangle,
        len(points.positions_mm),
    )
