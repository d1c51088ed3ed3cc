"""The surface of a shape, to draw or to export."""

import numpy as np
import pyvista as pv

from torso.shapes import Lattice, Shape


def outline(shape: Shape, low_mm: np.ndarray, high_mm: np.ndarray, spacing_mm: float) -> pv.PolyData:
    lattice = Lattice.around(low_mm - 2 * spacing_mm, high_mm + 2 * spacing_mm, spacing_mm)
    image = pv.ImageData(dimensions=lattice.counts, spacing=(spacing_mm,) * 3, origin=lattice.origin_mm.tolist())
    # Away from zero, or nodes would coincide wherever the surface passes through a lattice point.
    depth_mm = -lattice.sample(shape).distance_mm
    image.point_data["depth_mm"] = np.where(np.abs(depth_mm) < 0.05, -0.05, depth_mm).ravel(order="F")
    surface = image.contour([0.0], method="flying_edges", compute_scalars=False)
    surface.clear_data()
    return surface
