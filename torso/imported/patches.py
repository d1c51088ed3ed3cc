"""Parts of a triangle surface: their pieces, their rims, and the solid that a capped part holds."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from torso.shapes import lengths, unit
from torso.surfaces import Surface


@dataclass(frozen=True, eq=False)
class Rim:
    """One opening of a cavity."""

    edges: np.ndarray
    centre_mm: np.ndarray
    outward: np.ndarray
    area_mm2: float


def areas_mm2(surface: Surface) -> np.ndarray:
    return lengths(surface.area_vectors_mm2())


def centres_mm(surface: Surface) -> np.ndarray:
    return surface.nodes_mm[surface.triangles].mean(axis=1)


def part(surface: Surface, which: np.ndarray) -> Surface:
    return Surface(surface.nodes_mm, surface.triangles[which])


def _edges(surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's three directed edges, and a number for each that ignores the direction."""
    edges = surface.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2).astype(np.int64)
    return edges, edges.min(axis=1) * len(surface.nodes_mm) + edges.max(axis=1)


def neighbours(surface: Surface) -> sparse.csr_array:
    """(triangles, triangles): the distance in mm between those that share an edge."""
    keys = _edges(surface)[1]
    order = np.argsort(keys)
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    a, b, middles_mm = order[shared] // 3, order[shared + 1] // 3, centres_mm(surface)
    links = sparse.csr_array((lengths(middles_mm[a] - middles_mm[b]) + 1e-6, (a, b)), shape=(len(middles_mm),) * 2)
    return links + links.T


def pieces(links: sparse.csr_array, chosen: np.ndarray, areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each chosen triangle's connected piece, numbered from the largest (−1 if not chosen), and their areas."""
    found = connected_components(links[chosen][:, chosen], directed=False)[1]
    sizes = np.bincount(found, areas[chosen])
    order = np.argsort(-sizes, kind="stable")
    piece = np.full(len(chosen), -1)
    piece[chosen] = np.argsort(order)[found]
    return piece, sizes[order]


def rims(lining: Surface) -> list[Rim]:
    """The openings of a lining whose triangles face its cavity, the widest first."""
    edges, keys = _edges(lining)
    _, first, uses = np.unique(keys, return_index=True, return_counts=True)
    edges = edges[first[uses % 2 == 1]]
    links = sparse.coo_array((np.ones(len(edges), bool), tuple(edges.T)), shape=(len(lining.nodes_mm),) * 2)
    loop = connected_components(links, directed=False)[1][edges[:, 0]]
    found = [_rim(lining.nodes_mm, edges[loop == number]) for number in np.unique(loop)]
    return sorted(found, key=lambda rim: -rim.area_mm2)


def _rim(nodes_mm: np.ndarray, edges: np.ndarray) -> Rim:
    a, b = nodes_mm[edges].transpose(1, 0, 2)
    hub_mm = (a + b).mean(axis=0) / 2
    fan_mm2 = np.cross(a - hub_mm, b - hub_mm) / 2
    area_mm2, outward = float(lengths(fan_mm2.sum(axis=0))), unit(fan_mm2.sum(axis=0))
    centre_mm = (fan_mm2 @ outward) @ (a + b + hub_mm) / (3 * area_mm2) if area_mm2 > 1 else hub_mm
    return Rim(edges, centre_mm, outward, area_mm2)


def capped(lining: Surface, collar_mm: float = 0.0) -> Surface:
    """The lining closed by a lid on each opening, which a collar lifts out of the cavity."""
    nodes_mm, triangles, count = [lining.nodes_mm], [lining.triangles], len(lining.nodes_mm)
    for rim in rims(lining):
        ring, position = np.unique(rim.edges.ravel(), return_inverse=True)
        (a, b), (c, d) = rim.edges.T, count + position.reshape(-1, 2).T
        lift_mm = min(collar_mm, np.sqrt(rim.area_mm2) / 4) * rim.outward
        nodes_mm.append(np.vstack([lining.nodes_mm[ring], rim.centre_mm]) + lift_mm)
        count += len(ring) + 1
        triangles += [np.column_stack(t) for t in ((b, a, c), (b, c, d), (d, c, np.full_like(c, count - 1)))]
    return Surface(np.vstack(nodes_mm), np.vstack(triangles))


def cavity_volume_mm3(lining: Surface) -> float:
    closed = capped(lining)
    return abs(float(np.einsum("ij,ij->", closed.area_vectors_mm2(), centres_mm(closed)))) / 3
