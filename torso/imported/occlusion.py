"""How much of its view a point on the wall has blocked by the wall: a cavity's lining sees little else."""

import numpy as np

from torso.jit import inlined, kernel
from torso.shapes import SampledShape

_RAYS = 40
_START_MM, _TOUCH_MM, _LEAST_STEP_MM = 1.0, 0.2, 0.6


def occlusion(wall: SampledShape, points_mm: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """0 on a convex surface, about 0.5 just inside a cavity's mouth, and 1 in its depth."""
    # Even over the disc, so that a ray counts by its cosine and grazing ones hardly at all.
    radius = np.sqrt((np.arange(_RAYS) + 0.5) / _RAYS)
    turn = np.pi * (3 - np.sqrt(5)) * np.arange(_RAYS)
    rays = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), np.sqrt(1 - radius**2)])
    across = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
    across /= np.linalg.norm(across, axis=1)[:, None]
    frames = np.stack([across, np.cross(normals, across), normals], axis=1)
    starts_mm = points_mm + (_START_MM - wall(points_mm))[:, None] * normals
    spacing_mm = wall.lattice.spacing_mm
    return _blocked(wall.distance_mm, spacing_mm, (starts_mm - wall.lattice.origin_mm) / spacing_mm, frames, rays)


@inlined
def _trilinear(values: np.ndarray, x: float, y: float, z: float) -> float:
    i, j, k = int(x), int(y), int(z)
    total = 0.0
    for a in range(2):
        for b in range(2):
            weight = (1 - abs(x - i - a)) * (1 - abs(y - j - b))
            total += weight * (values[i + a, j + b, k] * (1 - z + k) + values[i + a, j + b, k + 1] * (z - k))
    return total


@kernel
def _blocked(
    distance_mm: np.ndarray, spacing_mm: float, starts: np.ndarray, frames: np.ndarray, rays: np.ndarray
) -> np.ndarray:
    """Each ray advances by its distance from the wall, until it touches it or leaves the lattice."""
    nx, ny, nz = distance_mm.shape
    share = np.zeros(len(starts))
    for p in range(len(starts)):
        for r in range(len(rays)):
            dx = dy = dz = 0.0
            for axis in range(3):
                dx += rays[r, axis] * frames[p, axis, 0]
                dy += rays[r, axis] * frames[p, axis, 1]
                dz += rays[r, axis] * frames[p, axis, 2]
            x, y, z = starts[p, 0], starts[p, 1], starts[p, 2]
            while 0 <= x < nx - 1 and 0 <= y < ny - 1 and 0 <= z < nz - 1:
                gap_mm = _trilinear(distance_mm, x, y, z)
                if gap_mm < _TOUCH_MM:
                    share[p] += 1 / len(rays)
                    break
                step = max(gap_mm, _LEAST_STEP_MM) / spacing_mm
                x, y, z = x + step * dx, y + step * dy, z + step * dz
    return share
