"""The anisotropic eikonal equation on tetrahedra and triangles together.

A front is marched with a heap, as in fast marching, but a node may be lowered again after it has been taken.
That makes the result the same fixed point that iterative solvers reach, however obtuse the elements are.
"""

import numpy as np

from torso.jit import inlined, kernel
from torso.tetmesh import EDGES, groups_of_nodes

EDGE_OF = np.array([[-1, 0, 1, 2], [0, -1, 3, 4], [1, 3, -1, 5], [2, 4, 5, -1]])
_ROUND = np.array([[EDGE_OF[a ^ i, a ^ j] for i, j in EDGES] for a in range(4)], np.uint8)
"""The six edges as corner a sees them."""
_SETTLED_MS = 1e-3
_NEVER_MS = 1e9
Products = tuple[float, float, float, float, float, float]
"""Of three vectors: aa, bb, cc, ab, ac and bc."""


def tet_crossings(
    nodes_mm: np.ndarray, tets: np.ndarray, fibres: np.ndarray, along_m_s: np.ndarray, across_m_s: np.ndarray
) -> np.ndarray:
    """(elements, 6): the squared time, in ms², that a front takes along each edge."""
    return _crossings(nodes_mm, tets, fibres, along_m_s, across_m_s)


def triangles_as_elements(
    nodes_mm: np.ndarray, triangles: np.ndarray, speed_m_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """An isotropic sheet as elements and crossings. A triangle's fourth corner is one past the last node."""
    doubled = np.ascontiguousarray(triangles[:, [0, 1, 2, 2]], np.int32)
    crossings = _crossings(nodes_mm, doubled, np.zeros((len(triangles), 3)), speed_m_s, speed_m_s)
    doubled[:, 3] = len(nodes_mm)
    return doubled, crossings


def solve_eikonal(elements: np.ndarray, crossings: np.ndarray, start_ms: np.ndarray) -> np.ndarray:
    """Arrival times from each node's own start time (infinite where nothing starts)."""
    return march(elements, crossings, start_ms)[0]


def march(elements: np.ndarray, crossings: np.ndarray, start_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The times, and for each node 4 × element + corner through which the front came: −1 if it started there."""
    elements = np.ascontiguousarray(elements, np.int32)
    starts, corners = groups_of_nodes(elements, len(start_ms) + 1)
    # The extra node is a triangle's missing corner, which is never lowered and never a source.
    times_ms, via = np.append(start_ms, -np.inf), np.full(len(start_ms), -1, np.int32)
    taken_ms, place = np.full(len(times_ms), np.inf), np.full(len(times_ms), -1, np.int32)
    most = 3 * int(np.diff(starts[:-1]).max()) + 1
    _march(elements, starts, corners, crossings, times_ms, taken_ms, via, place, most)
    return times_ms[:-1], via


@kernel
def _crossings(
    nodes: np.ndarray, tets: np.ndarray, fibres: np.ndarray, along: np.ndarray, across: np.ndarray
) -> np.ndarray:
    squared_ms2 = np.empty((len(tets), 6), np.float32)
    for e in range(len(tets)):
        slow = 1 / across[e] ** 2
        excess, fx, fy, fz = 1 / along[e] ** 2 - slow, fibres[e, 0], fibres[e, 1], fibres[e, 2]
        corners = np.uint32(tets[e, 0]), np.uint32(tets[e, 1]), np.uint32(tets[e, 2]), np.uint32(tets[e, 3])
        for edge in range(6):
            a, b = corners[EDGES[edge, 0]], corners[EDGES[edge, 1]]
            x, y, z = nodes[a, 0] - nodes[b, 0], nodes[a, 1] - nodes[b, 1], nodes[a, 2] - nodes[b, 2]
            squared_ms2[e, edge] = slow * (x * x + y * y + z * z) + excess * (x * fx + y * fy + z * fz) ** 2
    return squared_ms2


@inlined
def _through_edge(rise: float, aa: float, bb: float, ab: float) -> float:
    """Arrival after a, through the inside of edge ab. `aa`, `bb` and `ab` are products of the vectors to it."""
    length = aa + bb - 2 * ab
    slack = length - rise * rise
    height = np.sqrt(max((aa * bb - ab * ab) * slack, 0.0))
    share = (aa - ab) * slack - rise * height
    inside = (slack > 0) & (share > 0) & (share < length * slack)
    return (rise * (aa - ab) + height) / length if inside else _NEVER_MS


@inlined
def adjugate(aa: float, bb: float, cc: float, ab: float, ac: float, bc: float) -> Products:
    """Of the Gram matrix of three vectors, in the same order."""
    return (
        bb * cc - bc * bc,
        aa * cc - ac * ac,
        aa * bb - ab * ab,
        ac * bc - ab * cc,
        ab * bc - ac * bb,
        ab * ac - aa * bc,
    )


@inlined
def face_ray(
    db: float, dc: float, aa: float, bb: float, cc: float, ab: float, ac: float, bc: float
) -> tuple[bool, float, float, float, float]:
    """The earliest ray from the plane abc: if it starts in the face, its arrival after a, and the corners' weights."""
    paa, pbb, pcc, pab, pac, pbc = adjugate(aa, bb, cc, ab, ac, bc)
    ua, ub, uc = paa + pab + pac, pab + pbb + pbc, pac + pbc + pcc
    va, vb, vc = pab * db + pac * dc, pbb * db + pbc * dc, pbc * db + pcc * dc
    square, linear = ua + ub + uc, va + vb + vc
    discriminant = linear * linear - square * (vb * db + vc * dc - (aa * paa + ab * pab + ac * pac))
    t = (linear + np.sqrt(max(discriminant, 0.0))) / square
    a, b, c = t * ua - va, t * ub - vb, t * uc - vc
    return (discriminant > 0) & (square > 0) & (a >= 0) & (b >= 0) & (c >= 0), t, a, b, c


@inlined
def _arrivals(rises: np.ndarray, squares: np.ndarray, count: int, result: np.ndarray) -> None:
    """For each waiting corner, the earliest ray from the opposite face. Without a branch, it runs in vector lanes."""
    for n in range(count):
        db, dc = rises[0, n], rises[1, n]
        aa, bb, cc = np.float64(squares[0, n]), np.float64(squares[1, n]), np.float64(squares[2, n])
        ab, ac, bc = (aa + bb - squares[3, n]) / 2, (aa + cc - squares[4, n]) / 2, (bb + cc - squares[5, n]) / 2
        by_edge = min(_through_edge(db, aa, bb, ab), _through_edge(dc, aa, cc, ac))
        inside, by_face, _, _, _ = face_ray(db, dc, aa, bb, cc, ab, ac, bc)
        result[n] = min(min(np.sqrt(aa), by_edge), by_face if inside & (max(db, dc) < _NEVER_MS) else _NEVER_MS)


@inlined
def _lift(heap: np.ndarray, place: np.ndarray, times: np.ndarray, node: int, at: int) -> None:
    while at > 0 and times[heap[(at - 1) // 2]] > times[node]:
        heap[at] = heap[(at - 1) // 2]
        place[heap[at]] = at
        at = (at - 1) // 2
    heap[at], place[node] = node, at


@inlined
def _take(heap: np.ndarray, place: np.ndarray, times: np.ndarray, size: int) -> int:
    """Remove the earliest node. `size` is the heap's size without it."""
    first, last, at = heap[0], heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and times[heap[child + 1]] < times[heap[child]]
        if times[heap[child]] >= times[last]:
            break
        heap[at] = heap[child]
        place[heap[at]] = at
        at = child
    heap[at], place[last] = last, at
    place[first] = -1
    return first


@kernel
def _march(
    elements: np.ndarray,
    starts: np.ndarray,
    corners: np.ndarray,
    crossings: np.ndarray,
    times: np.ndarray,
    taken: np.ndarray,
    via: np.ndarray,
    place: np.ndarray,
    most: int,
) -> None:
    """`place` is each node's in the heap, and at `most` so many corners wait on one node."""
    heap, size = np.empty(len(via), np.int32), np.int64(0)
    for source in range(len(via)):
        if times[source] < np.inf:
            _lift(heap, place, times, source, size)
            size += 1
    rises, squares = np.empty((2, most)), np.empty((6, most), np.float32)
    places, targets, arrivals = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most)
    while size > 0:
        size -= 1
        node = np.int64(_take(heap, place, times, size))
        ta = taken[node] = times[node]
        waiting = np.uint64(0)
        for k in range(starts[node], starts[node + 1]):
            e, a = np.uint32(corners[k] >> 2), np.uint32(corners[k] & 3)
            w, b, c = np.uint32(a ^ 1), np.uint32(a ^ 2), np.uint32(a ^ 3)
            nw, nb, nc = np.uint32(elements[e, w]), np.uint32(elements[e, b]), np.uint32(elements[e, c])
            dw, db, dc = min(taken[nw] - ta, _NEVER_MS), min(taken[nb] - ta, _NEVER_MS), min(taken[nc] - ta, _NEVER_MS)
            aw, ab, ac = crossings[e, _ROUND[a, 0]], crossings[e, _ROUND[a, 1]], crossings[e, _ROUND[a, 2]]
            wb, wc, bc = crossings[e, _ROUND[a, 3]], crossings[e, _ROUND[a, 4]], crossings[e, _ROUND[a, 5]]
            for _ in range(3):
                rises[0, waiting], rises[1, waiting], targets[waiting], places[waiting] = db, dc, nw, 4 * e + w
                squares[0, waiting], squares[1, waiting], squares[2, waiting] = aw, wb, wc
                squares[3, waiting], squares[4, waiting], squares[5, waiting] = ab, ac, bc
                # A corner that cannot gain leaves its place to the next. One that is earlier than this node gains
                # only through an obtuse angle, and one with no other known neighbour only along the edge.
                lead, has_b, has_c = times[nw] - ta, db < _NEVER_MS, dc < _NEVER_MS
                obtuse = (min(db, dc) < lead) & ((has_b & (aw + wb < ab)) | (has_c & (aw + wc < ac)))
                waiting += np.uint64(obtuse | ((lead > 0) & (has_b | has_c | (lead * lead > aw))))
                w, b, c, nw, nb, nc, dw, db, dc = b, c, w, nb, nc, nw, db, dc, dw
                aw, ab, ac, wb, wc, bc = ab, ac, aw, bc, wb, wc
        _arrivals(rises, squares, np.int64(waiting), arrivals)
        for n in range(waiting):
            target, best = np.uint32(targets[n]), ta + arrivals[n]
            if best < times[target] - (_SETTLED_MS if place[target] < 0 else 0.0):
                times[target], via[target] = best, places[n]
                if place[target] < 0:
                    place[target] = size
                    size += 1
                _lift(heap, place, times, np.int64(target), np.int64(place[target]))
