"""The conductivity of an element that tissue boundaries cut.

Each tissue's signed distance is taken as linear in the element, which gives its share of the volume exactly.
The tissues then conduct in series across the boundary and in parallel along it.
"""

import numpy as np

from torso.jit import inlined

_THINNEST = 0.02
"""A sliver at the skin counts as at least this share of its element, to keep the system well conditioned."""


@inlined
def share_inside(a: float, b: float, c: float, d: float) -> float:
    """The share of a tetrahedron where the linear function with these corner values is negative."""
    a, b = min(a, b), max(a, b)
    c, d = min(c, d), max(c, d)
    a, c = min(a, c), max(a, c)
    b, d = min(b, d), max(b, d)
    b, c = min(b, c), max(b, c)
    if a >= 0:
        return 0.0
    if d <= 0:
        return 1.0
    if b >= 0:
        return -(a**3) / ((b - a) * (c - a) * (d - a))
    if c <= 0:
        return 1 - d**3 / ((d - a) * (d - b) * (d - c))
    ac, ad, bc, bd = a / (a - c), a / (a - d), b / (b - c), b / (b - d)
    return ac * ad + ad * bc * (1 - ac) + bc * bd * (1 - ad)


@inlined
def mix(
    levels: np.ndarray, conductivities: np.ndarray, nodes: tuple[int, int, int, int]
) -> tuple[float, float, tuple[float, float, float]]:
    """Conductivity along and across the boundary, and the rise of its level over the element's three edges.

    Column 0 of `levels` is the skin. Later columns are tissues, and each displaces those before it.
    """
    n0, n1, n2, n3 = nodes
    body = share_inside(levels[n0, 0], levels[n1, 0], levels[n2, 0], levels[n3, 0])
    rise = (0.0, 0.0, 0.0)
    if body == 0:
        return 0.0, 0.0, rise
    a = b = c = d = np.inf
    covered = parallel = series = strongest = 0.0
    for tissue in range(len(conductivities) - 1, 0, -1):
        a, b = min(a, levels[n0, tissue]), min(b, levels[n1, tissue])
        c, d = min(c, levels[n2, tissue]), min(d, levels[n3, tissue])
        with_this = share_inside(a, b, c, d)
        parallel += (with_this - covered) * conductivities[tissue]
        series += (with_this - covered) / conductivities[tissue]
        covered = with_this
        if covered * (1 - covered) > strongest:
            strongest, rise = covered * (1 - covered), (b - a, c - b, d - c)
        if covered == 1:
            break
    parallel += (1 - covered) * conductivities[0]
    series += (1 - covered) / conductivities[0]
    # No current crosses the skin, so there the plain share of the volume is the exact Galerkin weight.
    body = max(body, _THINNEST)
    return body * parallel, body / series if strongest > 0 else body * parallel, rise
