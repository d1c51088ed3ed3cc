"""The conductor's mesh: a graded tensor-product grid, each box cut into six tetrahedra."""

from dataclasses import dataclass

import numpy as np

from torso.tetmesh import CUBE_TETS

_GROWTH = 1.22
_COARSEST = (2.4, 2.4, 5.0)
"""The largest step along each axis, in fine steps. The abdomen is far from the heart and the belt."""


@dataclass(frozen=True, eq=False)
class Grid:
    axes_mm: tuple[np.ndarray, np.ndarray, np.ndarray]

    @property
    def counts(self) -> tuple[int, int, int]:
        x, y, z = self.axes_mm
        return len(x), len(y), len(z)

    @property
    def strides(self) -> np.ndarray:
        _, ny, nz = self.counts
        return np.array([ny * nz, nz, 1])

    def nodes_mm(self) -> np.ndarray:
        return np.stack(np.meshgrid(*self.axes_mm, indexing="ij"), axis=-1).reshape(-1, 3)

    def steps_mm(self, boxes: np.ndarray) -> np.ndarray:
        return np.column_stack([np.diff(axis)[boxes[:, a]] for a, axis in enumerate(self.axes_mm)])

    def boxes_touching(self, nodes: np.ndarray) -> np.ndarray:
        """The (i, j, k) of each box that has one of the marked nodes as a corner."""
        marked = nodes.reshape(self.counts)
        marked = marked[1:] | marked[:-1]
        marked = marked[:, 1:] | marked[:, :-1]
        return np.ascontiguousarray(np.argwhere(marked[:, :, 1:] | marked[:, :, :-1]))

    def locate(self, points_mm: np.ndarray) -> "Location":
        boxes = np.column_stack(
            [np.clip(np.searchsorted(x, points_mm[:, a]) - 1, 0, len(x) - 2) for a, x in enumerate(self.axes_mm)]
        )
        steps_mm = self.steps_mm(boxes)
        within = (points_mm - np.column_stack([x[boxes[:, a]] for a, x in enumerate(self.axes_mm)])) / steps_mm
        # A tetrahedron is a path along the box's edges, taking the axes in falling order of `within`.
        order = np.argsort(-within, axis=1, kind="stable")
        kind = 2 * order[:, 0] + (order[:, 1] > order[:, 2])
        nodes = (boxes @ self.strides)[:, None] + (CUBE_TETS @ self.strides)[kind]
        weights = -np.diff(np.take_along_axis(within, order, axis=1), axis=1, prepend=1, append=0)
        return Location(boxes, kind, nodes, weights, steps_mm)


@dataclass(frozen=True, eq=False)
class Location:
    """The element that holds each of some points."""

    boxes: np.ndarray
    kind: np.ndarray
    """Which of the box's six tetrahedra."""
    nodes: np.ndarray
    weights: np.ndarray
    steps_mm: np.ndarray


def make_grid(body_mm: np.ndarray, fine_mm: np.ndarray, spacing_mm: float, offset: tuple[float, float, float]) -> Grid:
    """A grid over the box `body_mm` (low and high corner) that is even and fine in the box `fine_mm`."""
    x, y, z = (
        _axis(body_mm[:, a], fine_mm[:, a] + offset[a] % 1 * spacing_mm, spacing_mm, _COARSEST[a]) for a in range(3)
    )
    return Grid((x, y, z))


def _axis(body_mm: np.ndarray, fine_mm: np.ndarray, spacing_mm: float, coarsest: float) -> np.ndarray:
    fine = fine_mm[0] + spacing_mm * np.arange(np.ceil((fine_mm[1] - fine_mm[0]) / spacing_mm - 1e-9) + 1)
    # Growth is by distance, not by step, so that a finer grid is finer everywhere.
    growth = 1 + (_GROWTH - 1) * spacing_mm / 5
    outward = np.cumsum(spacing_mm * np.minimum(growth ** np.arange(1, 600), coarsest))
    axis = np.concatenate([fine[0] - outward[::-1], fine, fine[-1] + outward])
    return axis[np.searchsorted(axis, body_mm[0] - 1) - 1 : np.searchsorted(axis, body_mm[1] + 1) + 1]
