"""Atria and arterial roots above the base of any pair of ventricles, in the heart's frame."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from torso.coordinates import Boundary
from torso.shapes import Capsule, Ellipsoid, lengths, unit
from torso.surfaces import Surface

_SHELL_NODES = 400


@dataclass(frozen=True, eq=False)
class Atria:
    left: Ellipsoid
    right: Ellipsoid
    aorta: Capsule
    pulmonary_trunk: Capsule
    surface: Surface
    """The two thin walls, open at the valves. The right atrium's nodes come first."""
    wall_mm: float = 2.0

    @property
    def is_left(self) -> np.ndarray:
        return np.arange(len(self.surface.nodes_mm)) >= _SHELL_NODES

    @property
    def outflow_mm(self) -> np.ndarray:
        """Between the aortic and the pulmonary root."""
        return (self.aorta.start_mm + self.pulmonary_trunk.start_mm) / 2

    def blood(self, points_mm: np.ndarray) -> np.ndarray:
        parts = self.left, self.right, self.aorta, self.pulmonary_trunk
        return np.min([part(points_mm) for part in parts], axis=0)


def make_atria(nodes_mm: np.ndarray, faces: np.ndarray, labels: np.ndarray) -> Atria:
    """Sized by the LV's radius; a dilated ventricle has dilated atria."""
    lv_mm = nodes_mm[np.unique(faces[labels == Boundary.LV_ENDOCARDIUM])]
    rv_mm = nodes_mm[np.unique(faces[labels == Boundary.RV_ENDOCARDIUM])]
    radius = float(np.percentile(lengths(lv_mm[:, :2]), 90))
    size = 22 * (radius / 26) ** 0.7
    left = Ellipsoid((-2.0, -3.0, 0.75 * size), (size, size, 1.1 * size))
    right = Ellipsoid((radius + 22, -12.0, 0.7 * size), (0.9 * size, 1.05 * size, 1.1 * size))

    # Superior and basal in the body is +y and +z here: the great arteries leave that way.
    aortic_mm = np.array([0.75 * radius, 0.55 * radius, 10.0])
    outlet = rv_mm[:, 1] + rv_mm[:, 2]
    pulmonary_mm = rv_mm[outlet > outlet.max() - 12].mean(axis=0)
    aorta = Capsule(aortic_mm, aortic_mm + 35 * unit(np.array([0.45, 0.6, 0.65])), 13.0)
    trunk = Capsule(pulmonary_mm, pulmonary_mm + 25 * unit(np.array([-0.6, 0.4, 0.7])), 11.0)

    sphere, triangles = _sphere()
    shell_mm = np.vstack([np.add(a.centre_mm, sphere * np.add(a.radii_mm, 1.0)) for a in (right, left)])
    triangles = np.vstack([triangles, triangles + _SHELL_NODES])
    above_valves = shell_mm[triangles, 2].min(axis=1) > 0
    return Atria(left, right, aorta, trunk, Surface(shell_mm, triangles[above_valves]))


def _sphere() -> tuple[np.ndarray, np.ndarray]:
    """Nodes on a golden-angle spiral, and their triangles."""
    z = 1 - (2 * np.arange(_SHELL_NODES) + 1) / _SHELL_NODES
    turn = np.pi * (3 - np.sqrt(5)) * np.arange(_SHELL_NODES)
    nodes = np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])
    return nodes, ConvexHull(nodes).simplices.astype(np.int32)
