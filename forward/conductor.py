"""The body as a volume conductor: one fixed mesh, through which the heart's tissues move."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from forward import assembly
from forward.grid import Grid, make_grid
from forward.settings import Conductivity, Numerics
from torso.shapes import Shape, Tissue, gradient, unit
from torso.thorax import Thorax

_ACROSS_WALL = (-0.6, -0.3, 0.0, 0.3, 0.6)
"""Where the field is read, in elements along the wall's normal. Linear elements err in opposite ways on the two
sides of the endocardium, and the mean over both cuts a signal's error by a third."""


@dataclass(frozen=True, eq=False)
class Conductor:
    """Made once for a chest. `with_tissues` puts a heart in it."""

    grid: Grid
    nodes_mm: np.ndarray
    skin: Shape
    conductivity: Conductivity
    tolerance: float
    levels: np.ndarray
    """(nodes, tissues): the signed distance to the skin, then to each tissue."""
    conductivities_s_m: np.ndarray
    stencil: np.ndarray
    rows: np.ndarray
    """Each grid node's row in the matrix, and −1 in the air."""

    def matrix(self) -> sparse.csr_array:
        return assembly.to_matrix(self.stencil, self.grid, self.rows)

    def with_tissues(self, tissues: Sequence[Tissue]) -> "Conductor":
        """The conductor with these tissues displacing its own. Only the boxes that they touch are redone."""
        added, added_s_m = _sample(tissues, self.nodes_mm, self.conductivity)
        levels = np.hstack([self.levels, added])
        conductivities_s_m = np.concatenate([self.conductivities_s_m, added_s_m])
        boxes = self.grid.boxes_touching(added.min(axis=1) < 0)
        stencil = self.stencil.copy()
        assembly.add_boxes(stencil, self.grid, boxes, self.levels, self.conductivities_s_m, -1.0)
        assembly.add_boxes(stencil, self.grid, boxes, levels, conductivities_s_m, 1.0)
        return replace(self, levels=levels, conductivities_s_m=conductivities_s_m, stencil=stencil)

    def skin_probes(self, points_mm: np.ndarray) -> sparse.csr_array:
        """(points, rows): the potential at points on the skin."""
        inward = -unit(gradient(self.skin, points_mm))
        inside_mm = points_mm.copy()
        # The mesh's skin is a polyhedron, which the true skin may overhang by a little.
        for _ in range(200):
            location = self.grid.locate(inside_mm)
            outside = np.einsum("ij,ij->i", self.levels[location.nodes, 0], location.weights) > -1e-3
            if not outside.any():
                return _rows_of(location.weights, self.rows[location.nodes], self.rows.max() + 1)
            inside_mm[outside] += 0.25 * inward[outside]
        where = ", ".join(f"{value:.0f}" for value in points_mm[outside][0])
        raise ValueError(f"electrodes: the one at ({where}) mm is not on the body; move it onto the skin")

    def wall_gradients(self, points_mm: np.ndarray, normals: np.ndarray) -> sparse.csr_array:
        """(3 × points, rows): the potential's gradient, for each mm, at points in a wall with these normals."""
        if self.rows[self.grid.locate(points_mm).nodes].min() < 0:
            raise ValueError("anatomy: part of the heart lies outside the skin; check its position and unit")
        spacing_mm = min(np.diff(axis).min() for axis in self.grid.axes_mm)
        weights, rows = [], []
        for share in _ACROSS_WALL:
            location = self.grid.locate(points_mm + share * spacing_mm * normals)
            in_air = self.rows[location.nodes].min(axis=1, keepdims=True) < 0
            if in_air.any():
                location = self.grid.locate(points_mm + share * spacing_mm * normals * ~in_air)
            rows.append(self.rows[location.nodes])
            tissues = self.levels, self.conductivities_s_m, self.conductivity.myocardium_s_m
            weights.append(assembly.gradient_weights(location, normals, *tissues) / len(_ACROSS_WALL))
        stacked = np.concatenate(weights, axis=2).reshape(3 * len(points_mm), -1)
        return _rows_of(stacked, np.repeat(np.hstack(rows), 3, axis=0), self.rows.max() + 1)


def make_conductor(
    thorax: Thorax,
    conductivity: Conductivity | None = None,
    numerics: Numerics | None = None,
    fine_mm: np.ndarray | None = None,
) -> Conductor:
    """Mesh a chest. `fine_mm`, a low and a high corner, overrides the box where hearts usually lie."""
    conductivity, numerics = conductivity or Conductivity(), numerics or Numerics()
    if fine_mm is None:
        half_width, half_depth = thorax.width_mm / 2, thorax.depth_mm / 2
        fine_mm = np.array([[-40, -half_depth - 10, -70], [0.85 * half_width, 0.5 * half_depth, 60]])
    grid = make_grid(np.array([thorax.low_mm, thorax.high_mm]), fine_mm, numerics.spacing_mm, numerics.offset)
    nodes_mm = grid.nodes_mm()
    levels, conductivities_s_m = _sample([Tissue("torso", thorax.skin), *thorax.tissues], nodes_mm, conductivity)
    stencil = assembly.empty_stencil(grid)
    assembly.add_boxes(stencil, grid, grid.boxes_touching(levels[:, 0] < 0), levels, conductivities_s_m, 1.0)
    rows = assembly.conducting_nodes(stencil)
    return Conductor(
        grid, nodes_mm, thorax.skin, conductivity, numerics.tolerance, levels, conductivities_s_m, stencil, rows
    )


def _sample(
    tissues: Sequence[Tissue], nodes_mm: np.ndarray, conductivity: Conductivity
) -> tuple[np.ndarray, np.ndarray]:
    levels = np.column_stack([tissue.shape(nodes_mm) for tissue in tissues])
    return levels, np.array([tissue.conductivity_s_m or conductivity.of(tissue.name) for tissue in tissues])


def _rows_of(weights: np.ndarray, columns: np.ndarray, width: int) -> sparse.csr_array:
    parts = weights.ravel(), columns.ravel(), np.arange(0, weights.size + 1, weights.shape[1])
    return sparse.csr_array(parts, shape=(len(weights), width))
