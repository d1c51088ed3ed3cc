"""The points on which a heart's sources are gathered. They depend on neither pose nor conduction."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from torso.heart import Heart
from torso.shapes import unit

_CELL_MM = 3.5


@dataclass(frozen=True, eq=False)
class SourcePoints:
    positions_mm: np.ndarray
    normals: np.ndarray
    """Across the wall, in either sense."""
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
    # The main axis of the directions, not their mean: at a junction of two walls they may be opposed.
    outward = unit(heart.mesh.gradient(heart.coordinates.transmural))
    products = [np.bincount(of_element, volumes_mm3 * a * b) for a in outward.T for b in outward.T]
    normals = np.linalg.eigh(np.column_stack(products).reshape(-1, 3, 3))[1][:, :, 2]
    return SourcePoints(
        positions_mm=np.vstack([ventricular_mm, atrial_mm]),
        normals=np.vstack([normals, unit(atria.area_vectors_mm2())]),
        of_element=of_element,
        of_atrial_triangle=len(ventricular_mm) + np.arange(len(atrial_mm)),
    )
