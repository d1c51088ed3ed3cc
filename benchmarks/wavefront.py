"""A front from a point in a uniform anisotropic block, whose arrival times are known in closed form."""

import numpy as np

from forward.eikonal import solve_eikonal, tet_crossings
from torso.shapes import Lattice, unit
from torso.tetmesh import CUBE_TETS

ALONG_M_S, ACROSS_M_S = 0.75, 0.3
_FIBRE = unit(np.array([1.0, -0.6, 0.3]))
_HALF_MM, _EXACT_WITHIN_MS = 16.0, 12.0


def rms_error_ms(spacing_mm: float) -> float:
    """The front starts exact on a small ellipsoid, so that the point's singularity does not set the order."""
    lattice = Lattice.around(np.full(3, -_HALF_MM), np.full(3, _HALF_MM), spacing_mm)
    nodes_mm, count = lattice.points_mm(), lattice.counts[0]
    strides = np.array([count**2, count, 1])
    boxes = np.indices((count - 1,) * 3).reshape(3, -1).T @ strides
    tets = (boxes[:, None, None] + CUBE_TETS @ strides).reshape(-1, 4).astype(np.int32)
    along_mm2 = (nodes_mm @ _FIBRE) ** 2
    exact_ms = np.sqrt(along_mm2 / ALONG_M_S**2 + ((nodes_mm**2).sum(axis=1) - along_mm2) / ACROSS_M_S**2)
    speeds = (np.full(len(tets), speed) for speed in (ALONG_M_S, ACROSS_M_S))
    crossings = tet_crossings(nodes_mm, tets, np.tile(_FIBRE, (len(tets), 1)), *speeds)
    times_ms = solve_eikonal(tets, crossings, np.where(exact_ms <= _EXACT_WITHIN_MS, exact_ms, np.inf))
    return float(np.sqrt(np.mean((times_ms - exact_ms) ** 2)))
