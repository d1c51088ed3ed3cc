"""The points on which a heart's sources are gathered. They depend on neither pose nor conduction."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from torso.heart import Heart

_CELL_MM = 3.5


@dataclass(frozen=True, eq=False)
class SourcePoints:
    positions_mm: np.ndarray
    of_element: np.ndarray
    """The point that takes each ventricular element's source."""
    of_atrial_triangle: np.ndarray


@lru_cache(maxsize=2)
def source_points(heart: Heart) -> SourcePoints:
    """The centroid of the wall in each cell of a lattice, then the centre of each atrial triangle."""
    centres_mm, volumes_mm3 = heart.mesh.on_elements(heart.mesh.nodes_mm), heart.mesh.volumes_mm3
    cells = np.floor((centres_mm - centres_mm.min(axis=0)) / _CELL_MM).astype(int)
    keys = np.ravel_multi_index(tuple(cells.T), tuple(cells.max(axis=0) + 1))
    of_element = (np.cumsum(np.bincount(keys, volumes_mm3) > 0) - 1)[keys]
    moments = np.column_stack([np.bincount(of_element, volumes_mm3 * axis) for axis in centres_mm.T])
    ventricular_mm = moments / np.bincount(of_element, volumes_mm3)[:, None]
    atria = heart.atria.surface
    atrial_mm = atria.nodes_mm[atria.triangles].mean(axis=1)
    return SourcePoints(
        np.vstack([ventricular_mm, atrial_mm]), of_element, len(ventricular_mm) + np.arange(len(atrial_mm))
    )
