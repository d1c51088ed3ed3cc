"""Tetrahedral meshes: their boundary, gradients and smoothing, and how to fill a shape with one."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from torso.jit import kernel
from torso.shapes import Lattice, Shape, lengths, project

CUBE_TETS = np.array([np.cumsum([[0, 0, 0], *np.eye(3, dtype=int)[list(p)]], 0) for p in permutations(range(3))])
"""(6, 4, 3): the corners of the six tetrahedra round a cube's diagonal, one for each order of the axes."""

_OUTWARD_FACES = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])


@dataclass(frozen=True, eq=False)
class TetMesh:
    nodes_mm: np.ndarray
    tets: np.ndarray

    @cached_property
    def _geometry(self) -> tuple[np.ndarray, np.ndarray]:
        return _volumes_and_hat_gradients(self.nodes_mm, self.tets)

    @property
    def volumes_mm3(self) -> np.ndarray:
        return np.abs(self._geometry[0])

    @cached_property
    def node_volumes_mm3(self) -> np.ndarray:
        return np.bincount(self.tets.ravel(), np.repeat(self.volumes_mm3 / 4, 4), len(self.nodes_mm))

    @cached_property
    def _corner_means(self) -> sparse.csr_array:
        size = self.tets.size
        parts = np.full(size, 0.25), self.tets.ravel().copy(), np.arange(0, size + 1, 4)
        return sparse.csr_array(parts, shape=(len(self.tets), len(self.nodes_mm)))

    def on_elements(self, node_values: np.ndarray) -> np.ndarray:
        return self._corner_means @ node_values

    def on_nodes(self, element_values: np.ndarray) -> np.ndarray:
        """The volume-weighted mean of the elements round each node."""
        total = self._corner_means.T @ (element_values.T * self.volumes_mm3).T
        return (total.T / self.node_volumes_mm3).T

    def smoothed(self, node_values: np.ndarray, passes: int) -> np.ndarray:
        for _ in range(passes):
            node_values = self.on_nodes(self.on_elements(node_values))
        return node_values

    def gradient(self, node_values: np.ndarray) -> np.ndarray:
        """The gradient in each element, for each mm."""
        return _gradient(self._geometry[1], self.tets, node_values.astype(float))

    def boundary(self) -> np.ndarray:
        """The triangles that belong to one element only, facing outward."""
        tets = np.where(self._geometry[0][:, None] < 0, self.tets[:, [1, 0, 2, 3]], self.tets)
        faces = tets[:, _OUTWARD_FACES].reshape(-1, 3)
        return faces[_is_unshared(faces, len(self.nodes_mm))]


def without_unused_nodes(nodes_mm: np.ndarray, tets: np.ndarray) -> TetMesh:
    used = np.zeros(len(nodes_mm), bool)
    used[tets] = True
    return TetMesh(np.ascontiguousarray(nodes_mm[used], float), (np.cumsum(used) - 1).astype(np.int32)[tets])


def fill(
    shape: Shape, low_mm: np.ndarray, high_mm: np.ndarray, spacing_mm: float, largest_only: bool = True
) -> TetMesh:
    """Mesh a shape, or its largest piece: cut from a lattice, then draw the boundary onto the surface."""
    # Off the lattice's planes, so that a flat face of the shape is no knife-edge case.
    lattice = Lattice.around(low_mm, high_mm, spacing_mm)
    points_mm = lattice.points_mm() + 0.13 * spacing_mm
    level = shape(points_mm)
    strides = np.array([lattice.counts[1] * lattice.counts[2], lattice.counts[2], 1])
    cubes = np.argwhere(level.reshape(lattice.counts)[:-1, :-1, :-1] < 1.5 * spacing_mm) @ strides
    tets = (cubes[:, None, None] + CUBE_TETS @ strides).reshape(-1, 4)
    mesh = without_unused_nodes(points_mm, tets[level[tets] @ np.ones(4) < 0])
    return _snapped(largest_piece(mesh) if largest_only else mesh, shape, spacing_mm)


def largest_piece(mesh: TetMesh) -> TetMesh:
    links = sparse.coo_array(
        (np.ones(3 * len(mesh.tets), bool), (np.repeat(mesh.tets[:, 0], 3), mesh.tets[:, 1:].ravel())),
        shape=(len(mesh.nodes_mm),) * 2,
    )
    piece = connected_components(links, directed=False)[1][mesh.tets[:, 0]]
    return without_unused_nodes(mesh.nodes_mm, mesh.tets[piece == np.bincount(piece).argmax()])


def _snapped(mesh: TetMesh, shape: Shape, spacing_mm: float) -> TetMesh:
    outer = np.unique(mesh.boundary())
    move_mm = np.zeros_like(mesh.nodes_mm)
    move_mm[outer] = project(shape, mesh.nodes_mm[outer], steps=1) - mesh.nodes_mm[outer]
    move_mm *= np.minimum(1, 0.8 * spacing_mm / np.maximum(lengths(move_mm), 1e-9))[:, None]
    before_mm3 = mesh._geometry[0]
    suspects = np.flatnonzero(np.isin(mesh.tets, outer).any(axis=1))
    while True:
        after_mm3 = _volumes_and_hat_gradients(mesh.nodes_mm + move_mm, mesh.tets[suspects])[0]
        crushed = suspects[after_mm3 / before_mm3[suspects] < 0.08]
        if not len(crushed):
            break
        eased = np.zeros(len(move_mm), bool)
        eased[mesh.tets[crushed]] = True
        move_mm[eased] *= 0.75
        suspects = np.flatnonzero(mesh.on_elements(eased))
    tets = np.where(before_mm3[:, None] < 0, mesh.tets[:, [1, 0, 2, 3]], mesh.tets)
    return TetMesh(mesh.nodes_mm + move_mm, np.ascontiguousarray(tets))


@kernel
def _volumes_and_hat_gradients(nodes: np.ndarray, tets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Signed volumes, and the gradients of the hat functions of corners 1 to 3."""
    volumes, gradients, edges = np.empty(len(tets)), np.empty((len(tets), 3, 3)), np.empty((3, 3))
    for e in range(len(tets)):
        for i in range(3):
            for axis in range(3):
                edges[i, axis] = nodes[tets[e, i + 1], axis] - nodes[tets[e, 0], axis]
        for i in range(3):
            j, k = (i + 1) % 3, (i + 2) % 3
            for axis in range(3):
                b, c = (axis + 1) % 3, (axis + 2) % 3
                gradients[e, i, axis] = edges[j, b] * edges[k, c] - edges[j, c] * edges[k, b]
        determinant = 0.0
        for axis in range(3):
            determinant += edges[0, axis] * gradients[e, 0, axis]
        volumes[e] = determinant / 6
        for i in range(3):
            for axis in range(3):
                gradients[e, i, axis] *= 1 / determinant if determinant != 0 else 0.0
    return volumes, gradients


@kernel
def _gradient(hat_gradients: np.ndarray, tets: np.ndarray, values: np.ndarray) -> np.ndarray:
    result = np.zeros((len(tets), 3))
    for e in range(len(tets)):
        for i in range(3):
            rise = values[tets[e, i + 1]] - values[tets[e, 0]]
            for axis in range(3):
                result[e, axis] += rise * hat_gradients[e, i, axis]
    return result


@kernel
def _is_unshared(faces: np.ndarray, node_count: int) -> np.ndarray:
    """Chains the faces by their lowest node, and strikes out the pairs."""
    first, following = np.full(node_count, -1), np.full(len(faces), -1)
    keys, unshared = np.empty(len(faces), np.int64), np.ones(len(faces), np.bool_)
    for f in range(len(faces)):
        a, b, c = np.int64(faces[f, 0]), np.int64(faces[f, 1]), np.int64(faces[f, 2])
        low, high = min(a, b, c), max(a, b, c)
        keys[f] = (a + b + c - low - high) * node_count + high
        other = first[low]
        while other >= 0 and keys[other] != keys[f]:
            other = following[other]
        if other >= 0:
            unshared[f] = unshared[other] = False
        else:
            following[f], first[low] = first[low], f
    return unshared
