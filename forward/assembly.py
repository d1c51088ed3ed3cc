"""The stiffness matrix of the conductor.

scikit-fem integrates the six tetrahedra of a unit box once. Every element of the grid is one of them,
stretched, so assembly is a scaled sum into a stencil of 15 neighbours for each node.
"""

from functools import cache
from itertools import product

import numpy as np
from scipy import sparse

from forward.grid import Grid, Location
from forward.mixing import mix
from torso.jit import inlined, kernel
from torso.tetmesh import CUBE_TETS

_PAIR_OFFSETS = CUBE_TETS[:, None, :, :] - CUBE_TETS[:, :, None, :]
_NEIGHBOURS, _slots = np.unique(_PAIR_OFFSETS.reshape(-1, 3), axis=0, return_inverse=True)
_SLOTS = _slots.reshape(6, 4, 4)
_CENTRE = len(_NEIGHBOURS) // 2
EDGE_AXES = np.ascontiguousarray(np.diff(CUBE_TETS, axis=1).argmax(axis=2))
"""(6, 3): the axis along which each of a tetrahedron's three successive edges runs."""


@cache
def _unit_stiffness() -> np.ndarray:
    """(6, 3, 3, 4, 4): for each tetrahedron, the integral of ∂ₚφₐ ∂_qφ_b."""
    from skfem import Basis, BilinearForm, ElementTetP1, MeshTet

    corners = np.ascontiguousarray(CUBE_TETS.reshape(-1, 3).T, float)
    basis = Basis(MeshTet(corners, np.arange(24).reshape(6, 4).T.copy()), ElementTetP1())
    stiffness = np.empty((6, 3, 3, 4, 4))
    for p, q in product(range(3), repeat=2):
        blocks = BilinearForm(lambda u, v, _, p=p, q=q: v.grad[p] * u.grad[q]).assemble(basis).toarray()
        stiffness[:, p, q] = np.einsum("tatb->tab", blocks.reshape(6, 4, 6, 4))
    return stiffness


def empty_stencil(grid: Grid) -> np.ndarray:
    return np.zeros((int(np.prod(grid.counts)), len(_NEIGHBOURS)))


def add_boxes(
    stencil: np.ndarray, grid: Grid, boxes: np.ndarray, levels: np.ndarray, conductivities: np.ndarray, sign: float
) -> None:
    """Add the boxes' elements to the stencil, in mS, or with a negative sign take them out again."""
    corners = CUBE_TETS @ grid.strides
    first = boxes @ grid.strides
    _add(stencil, first, grid.steps_mm(boxes), corners, levels, conductivities, sign, _unit_stiffness())


def conducting_nodes(stencil: np.ndarray) -> np.ndarray:
    """Each grid node's row in the matrix, and −1 for a node in the air."""
    active = stencil[:, _CENTRE] > 0
    return np.where(active, np.cumsum(active) - 1, -1).astype(np.int32)


def to_matrix(stencil: np.ndarray, grid: Grid, rows: np.ndarray) -> sparse.csr_array:
    data, indices, indptr = _compress(stencil, rows, _NEIGHBOURS @ grid.strides)
    return grounded(sparse.csr_array((data, indices, indptr), shape=(len(indptr) - 1,) * 2))


def grounded(matrix: sparse.csr_array) -> sparse.csr_array:
    """Tie one node to ground, in place. Currents that sum to zero do not feel it."""
    ground = int(matrix.diagonal()[: matrix.shape[0] // 8].argmax())
    matrix[ground, ground] *= 2
    return matrix


def gradient_weights(
    location: Location, normals: np.ndarray, levels: np.ndarray, conductivities: np.ndarray, wall_s_m: float
) -> np.ndarray:
    """(n, 3, 4): the gradient that a wall with these normals would have, from an element's corner values.

    Along a boundary the gradient is continuous, and across it the current. So the wall shares the first with
    the element, whatever tissues that holds, and has the second over its own conductivity.
    """
    return _gradient_weights(
        location.nodes, location.kind, location.steps_mm, normals, levels, conductivities, wall_s_m
    )


@inlined
def _set_normal(normal: np.ndarray, kind: int, rise: tuple[float, float, float], steps: np.ndarray) -> None:
    squared = 1e-30
    for edge in range(3):
        axis = EDGE_AXES[kind, edge]
        normal[axis] = rise[edge] / steps[axis]
        squared += normal[axis] ** 2
    for axis in range(3):
        normal[axis] /= np.sqrt(squared)


@kernel
def _add(
    stencil: np.ndarray,
    first_nodes: np.ndarray,
    steps_mm: np.ndarray,
    corners: np.ndarray,
    levels: np.ndarray,
    conductivities: np.ndarray,
    sign: float,
    unit: np.ndarray,
) -> None:
    normal = np.zeros(3)
    for box in range(len(first_nodes)):
        n, steps = first_nodes[box], steps_mm[box]
        volume = sign * steps[0] * steps[1] * steps[2]
        for kind in range(6):
            nodes = (n, n + corners[kind, 1], n + corners[kind, 2], n + corners[kind, 3])
            along, across, rise = mix(levels, conductivities, nodes)
            if along == 0:
                continue
            if across != along:
                _set_normal(normal, kind, rise, steps)
            for p in range(3):
                for q in range(3):
                    sigma = (across - along) * normal[p] * normal[q] + (along if p == q else 0.0)
                    if sigma != 0:
                        scale = sigma * volume / (steps[p] * steps[q])
                        for a in range(4):
                            for b in range(4):
                                stencil[nodes[a], _SLOTS[kind, a, b]] += scale * unit[kind, p, q, a, b]


@kernel
def _compress(stencil: np.ndarray, rows: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    size = rows.max() + 1
    data, indices = np.empty(size * len(offsets)), np.empty(size * len(offsets), np.int32)
    indptr, filled = np.zeros(size + 1, np.int32), 0
    for node in range(len(rows)):
        if rows[node] < 0:
            continue
        for slot in range(len(offsets)):
            # Uncut elements couple only 7 of the 15; what is left of the others is rounding.
            if abs(stencil[node, slot]) > 1e-10:
                data[filled], indices[filled] = stencil[node, slot], rows[node + offsets[slot]]
                filled += 1
        indptr[rows[node] + 1] = filled
    return data[:filled], indices[:filled], indptr


@kernel
def _gradient_weights(
    nodes: np.ndarray,
    kinds: np.ndarray,
    steps_mm: np.ndarray,
    normals: np.ndarray,
    levels: np.ndarray,
    conductivities: np.ndarray,
    wall_s_m: float,
) -> np.ndarray:
    weights, cut = np.zeros((len(nodes), 3, 4)), np.zeros(3)
    for i in range(len(nodes)):
        along, across, rise = mix(levels, conductivities, (nodes[i, 0], nodes[i, 1], nodes[i, 2], nodes[i, 3]))
        _set_normal(cut, kinds[i], rise, steps_mm[i])
        aligned = normals[i, 0] * cut[0] + normals[i, 1] * cut[1] + normals[i, 2] * cut[2]
        for edge in range(3):
            axis = EDGE_AXES[kinds[i], edge]
            current = along * normals[i, axis] + (across - along) * aligned * cut[axis]
            for p in range(3):
                part = normals[i, p] * (current / wall_s_m - normals[i, axis]) + (1.0 if p == axis else 0.0)
                weights[i, p, edge + 1] += part / steps_mm[i, axis]
                weights[i, p, edge] -= part / steps_mm[i, axis]
    return weights
