"""What a mesh file holds, whatever its format: tetrahedra, triangles, and arrays on them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

_SAME_POINT = 1e-6
"""Points closer than this share of the mesh's size are one point: a few steps of single precision."""


@dataclass(frozen=True, eq=False)
class Cells:
    corners: np.ndarray
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.corners)

    def chosen(self, which: np.ndarray) -> "Cells":
        return Cells(self.corners[which], {name: values[which] for name, values in self.arrays.items()})


@dataclass(frozen=True, eq=False)
class MeshFile:
    """The nodes keep the file's order, so that its node numbers stay good."""

    path: Path
    nodes: np.ndarray
    tets: Cells = Cells(np.empty((0, 4), np.int32))
    triangles: Cells = Cells(np.empty((0, 3), np.int32))
    node_arrays: Mapping[str, np.ndarray] = field(default_factory=dict)
    tag_names: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    """Gmsh's physical names, each with its number and its dimension."""
    first_node: int | None = 0
    """The number of the first node. None in a format that has no node numbers."""

    def used_nodes(self) -> np.ndarray:
        used = np.zeros(len(self.nodes), bool)
        used[(self.tets if len(self.tets) else self.triangles).corners] = True
        return self.nodes[used]


def cleaned(mesh: MeshFile) -> MeshFile:
    """The mesh with duplicate points joined, and without collapsed or repeated cells."""
    if not len(mesh.tets) and not len(mesh.triangles):
        raise ValueError(f"{mesh.path}: the file holds no surface or volume cells; save the mesh with them")
    if not np.isfinite(mesh.nodes).all():
        raise ValueError(f"{mesh.path}: a node's coordinate is not a number; mend or remove that node")
    for cells in (mesh.tets, mesh.triangles):
        if len(cells) and not 0 <= cells.corners.min() <= cells.corners.max() < len(mesh.nodes):
            raise ValueError(
                f"{mesh.path}: a cell names a node that is not among the file's {len(mesh.nodes)}; "
                "check that nodes and cells belong together, and where their numbering starts"
            )
    twin = _first_twins(mesh.nodes)
    mesh = replace(mesh, tets=_distinct(mesh.tets, twin), triangles=_distinct(mesh.triangles, twin))
    if not len(mesh.tets) and not len(mesh.triangles):
        raise ValueError(f"{mesh.path}: every cell has collapsed; save the nodes with more decimals")
    return mesh


def _first_twins(nodes: np.ndarray) -> np.ndarray:
    """For each node, the first node at the same place."""
    _, first, copy_of = np.unique(nodes, axis=0, return_index=True, return_inverse=True)
    reach = _SAME_POINT * float(np.linalg.norm(np.ptp(nodes, axis=0)))
    a, b = KDTree(nodes[first], balanced_tree=False).query_pairs(reach, output_type="ndarray").T
    links = sparse.coo_array((np.ones(len(a), bool), (a, b)), shape=(len(first),) * 2)
    count, place = connected_components(links, directed=False)
    earliest = np.full(count, len(nodes), np.int32)
    np.minimum.at(earliest, place, first)
    return earliest[place[copy_of.ravel()]]


def _distinct(cells: Cells, twin: np.ndarray) -> Cells:
    corners = twin[cells.corners]
    ordered = np.sort(corners, axis=1)
    order = np.lexsort(ordered.T)
    keep = np.diff(ordered, axis=1).min(axis=1) > 0
    keep[order[1:]] &= np.diff(ordered[order], axis=0).any(axis=1)
    return Cells(corners, cells.arrays).chosen(keep)
