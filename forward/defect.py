"""A marched front, corrected to second order.

The march interpolates times linearly across each face, so a curved front comes out too slow, and more so in some
directions of the lattice than in others. The slope of its times, averaged round a node, shows that error: in the
medium's own measure it should be 1. So each node's last step is divided by that slope, and the gains are handed on
along the rays.
"""

import numpy as np

from forward.eikonal import EDGE_OF, Products, adjugate, face_ray, march
from torso.jit import inlined, kernel

_SLOPES = (0.8, 1.25)
"""Beyond these the slope shows a collision of fronts, and not an error."""


def second_order_ms(elements: np.ndarray, crossings: np.ndarray, start_ms: np.ndarray) -> np.ndarray:
    """Arrival times, from the arguments of `solve_eikonal`."""
    elements = np.ascontiguousarray(elements, np.int32)
    times_ms, via = march(elements, crossings, start_ms)
    if not np.isfinite(times_ms).all():
        return times_ms
    count = len(times_ms)
    totals, sizes = np.full((2, count + 1, 2), 1e-12)
    _add_slopes(elements, crossings, times_ms, totals, sizes)
    own_ms, donors, shares = np.zeros(count), np.full((count, 3), count, np.int32), np.zeros((count, 3))
    _last_steps(elements, crossings, np.append(times_ms, np.inf), via, totals / sizes, own_ms, donors, shares)
    return times_ms + _handed_on(own_ms, donors, shares, np.argsort(times_ms))[:count]


@inlined
def _products(crossings: np.ndarray, e: int, w: int) -> Products:
    """Of the vectors from corner w to the corners w ^ 1, w ^ 2 and w ^ 3."""
    a, b, c = w ^ 1, w ^ 2, w ^ 3
    aa, bb = np.float64(crossings[e, EDGE_OF[w, a]]), np.float64(crossings[e, EDGE_OF[w, b]])
    cc = np.float64(crossings[e, EDGE_OF[w, c]])
    ab, ac = (aa + bb - crossings[e, EDGE_OF[a, b]]) / 2, (aa + cc - crossings[e, EDGE_OF[a, c]]) / 2
    return aa, bb, cc, ab, ac, (bb + cc - crossings[e, EDGE_OF[b, c]]) / 2


@kernel
def _add_slopes(
    elements: np.ndarray, crossings: np.ndarray, times: np.ndarray, totals: np.ndarray, sizes: np.ndarray
) -> None:
    """Into (nodes, 2): over the tetrahedra round each node, and over its triangles, each weighted by its size."""
    count = len(times)
    for e in range(len(elements)):
        aa, bb, cc, ab, ac, bc = _products(crossings, e, np.int64(0))
        first, flat = times[elements[e, 0]], int(elements[e, 3] == count)
        a, b, c = times[elements[e, 1]] - first, times[elements[e, 2]] - first, 0.0
        if flat:
            cc, ac, bc = 1.0, 0.0, 0.0
        else:
            c = times[elements[e, 3]] - first
        paa, pbb, pcc, pab, pac, pbc = adjugate(aa, bb, cc, ab, ac, bc)
        size = np.sqrt(max(aa * paa + ab * pab + ac * pac, 0.0))
        total = np.sqrt(max(paa * a * a + pbb * b * b + pcc * c * c + 2 * (pab * a * b + pac * a * c + pbc * b * c), 0))
        for corner in range(4):
            totals[elements[e, corner], flat] += total
            sizes[elements[e, corner], flat] += size


@inlined
def _on_edge(ta: float, tb: float, aa: float, bb: float, ab: float) -> tuple[float, float]:
    """The earliest arrival from the edge ab, its ends included, and b's share of the point that it comes from."""
    if tb == np.inf:
        return ta + np.sqrt(aa), 0.0
    if ta == np.inf:
        return tb + np.sqrt(bb), 1.0
    length, rise = aa + bb - 2 * ab, tb - ta
    share = 1.0 if rise < 0 else 0.0
    if length > rise * rise:
        lean = np.sqrt(max(aa * bb - ab * ab, 0.0) / (length - rise * rise))
        share = min(max((aa - ab - rise * lean) / length, 0.0), 1.0)
    return ta + share * rise + np.sqrt(max(aa - 2 * share * (aa - ab) + share * share * length, 0.0)), share


@inlined
def _shares(
    ta: float, tb: float, tc: float, aa: float, bb: float, cc: float, ab: float, ac: float, bc: float
) -> tuple[float, float, float]:
    """Each corner's share of the point of the face abc that the earliest ray comes from."""
    if max(ta, tb, tc) < np.inf:
        inside, _, a, b, c = face_ray(tb - ta, tc - ta, aa, bb, cc, ab, ac, bc)
        if inside:
            return a / (a + b + c), b / (a + b + c), c / (a + b + c)
    from_ab, from_ac, from_bc = _on_edge(ta, tb, aa, bb, ab), _on_edge(ta, tc, aa, cc, ac), _on_edge(tb, tc, bb, cc, bc)
    if from_ab[0] <= min(from_ac[0], from_bc[0]):
        return 1 - from_ab[1], from_ab[1], 0.0
    if from_ac[0] <= from_bc[0]:
        return 1 - from_ac[1], 0.0, from_ac[1]
    return 0.0, 1 - from_bc[1], from_bc[1]


@kernel
def _last_steps(
    elements: np.ndarray,
    crossings: np.ndarray,
    times: np.ndarray,
    via: np.ndarray,
    slopes: np.ndarray,
    own: np.ndarray,
    donors: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Fill in what each node gains in its last step, and the nodes that this starts between."""
    count = len(via)
    for node in range(count):
        if via[node] < 0:
            continue
        e, w = via[node] >> 2, via[node] & 3
        a, b, c, flat = elements[e, w ^ 1], elements[e, w ^ 2], elements[e, w ^ 3], int(elements[e, 3] == count)
        aa, bb, cc, ab, ac, bc = _products(crossings, e, w)
        shares[node, 0], shares[node, 1], shares[node, 2] = _shares(
            times[a], times[b], times[c], aa, bb, cc, ab, ac, bc
        )
        donors[node, 0], donors[node, 1], donors[node, 2] = a, b, c
        step, slope = times[node], slopes[node, flat] / 2
        for k in range(3):
            if shares[node, k] > 0:
                step -= shares[node, k] * times[donors[node, k]]
                slope += shares[node, k] * slopes[donors[node, k], flat] / 2
        own[node] = step * (1 / min(max(slope, _SLOPES[0]), _SLOPES[1]) - 1)


@kernel
def _handed_on(own: np.ndarray, donors: np.ndarray, shares: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Through an obtuse element a node may depend on a later one, so one pass in order of time is not enough."""
    gains = np.zeros(len(own) + 1)
    for _ in range(50):
        change = 0.0
        for node in order:
            gain = own[node]
            for k in range(3):
                gain += shares[node, k] * gains[donors[node, k]]
            change, gains[node] = max(change, float(abs(gain - gains[node]))), gain
        if change < 0.01:
            break
    return gains
