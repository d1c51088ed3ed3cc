"""Conjugate gradients on many right-hand sides at once, preconditioned by algebraic multigrid."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from forward.lanes import WIDTH, load, spread, store
from torso.jit import kernel

_Rows = tuple[np.ndarray, np.ndarray, np.ndarray]
"""A sparse matrix as its row starts, column indices and float32 values."""

_MOST_ITERATIONS = 200


@dataclass(frozen=True, eq=False)
class _Level:
    lower: _Rows
    upper: _Rows
    diagonal: np.ndarray
    prolongation: _Rows


@dataclass(frozen=True, eq=False)
class Hierarchy:
    levels: tuple[_Level, ...]
    coarsest_inverse: np.ndarray


def make_hierarchy(matrix: sparse.csr_array) -> Hierarchy:
    """Ruge-Stüben coarsening from PyAMG's parts, without the smoothers that its own solver would set up."""
    from pyamg.classical.interpolate import direct_interpolation
    from pyamg.classical.split import RS
    from pyamg.strength import classical_strength_of_connection

    levels: list[_Level] = []
    while matrix.shape[0] > 300 or not levels:
        strength = classical_strength_of_connection(matrix, theta=0.15, norm="min")
        # The second pass, on the finest level alone, looks after the weakly held nodes at the skin.
        prolongation = direct_interpolation(matrix, strength, RS(strength, second_pass=not levels))
        lower, upper, diagonal = _split(matrix.indptr, matrix.indices, matrix.data)
        levels.append(_Level(lower, upper, diagonal, _rows(prolongation)))
        matrix = prolongation.T.tocsr() @ (matrix @ prolongation)
    return Hierarchy(tuple(levels), np.linalg.inv(matrix.toarray()))


def solve(hierarchy: Hierarchy, currents: sparse.csc_array, tolerance: float, wanted: np.ndarray) -> np.ndarray:
    """The potentials, as float32, at the `wanted` rows for each column of currents."""
    sizes = [len(level.diagonal) for level in hierarchy.levels] + [len(hierarchy.coarsest_inverse)]
    work = [(_block(size), _block(size)) for size in sizes]
    solution, direction, image = _block(sizes[0]), _block(sizes[0]), _block(sizes[0])
    residual, correction = work[0]
    top = hierarchy.levels[0]
    result = np.empty((len(wanted), currents.shape[1]), np.float32)
    for start in range(0, currents.shape[1], WIDTH):
        columns = currents[:, start : start + WIDTH].tocoo()
        solution[:] = residual[:] = direction[:] = 0
        np.add.at(residual, (columns.row, columns.col), columns.data)
        energy = first = _cycle(hierarchy, work)
        previous = np.full_like(energy, np.inf)
        for _ in range(_MOST_ITERATIONS):
            _new_direction(direction, correction, _ratio(energy, previous))
            step = _ratio(energy, _product(top.lower, top.upper, top.diagonal, direction, image))
            _advance(solution, residual, direction, image, step)
            # The energy falls by a steady factor, so the last cycle, which would only confirm it, is saved.
            if np.all(energy * np.where(np.isinf(previous), 1, _ratio(energy, previous)) <= tolerance**2 * first):
                break
            previous, energy = energy, _cycle(hierarchy, work)
        else:
            raise ValueError("the volume conductor has no solution; check that the body is one piece")
        result[:, start : start + WIDTH] = solution[wanted, : columns.shape[1]]
    return result


def _block(rows: int) -> np.ndarray:
    """Zeros whose rows start on cache lines."""
    raw = np.zeros(rows * WIDTH + 16, np.float32)
    skip = -raw.ctypes.data % 64 // 4
    return raw[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.zeros_like(top), where=bottom != 0)


def _rows(matrix: sparse.csr_array) -> _Rows:
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data.astype(np.float32)


def _cycle(hierarchy: Hierarchy, work: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """A symmetric V-cycle from work[0][0] into work[0][1]. Returns their dot product for each column."""
    for depth, level in enumerate(hierarchy.levels):
        _descend(level.lower, level.upper, level.diagonal, level.prolongation, *work[depth], work[depth + 1][0])
    work[-1][1][:] = hierarchy.coarsest_inverse @ work[-1][0]
    for depth, level in reversed(list(enumerate(hierarchy.levels))):
        dot = _ascend(level.lower, level.upper, level.diagonal, level.prolongation, *work[depth], work[depth + 1][1])
    return dot


@kernel
def _split(indptr: np.ndarray, indices: np.ndarray, data: np.ndarray) -> tuple[_Rows, _Rows, np.ndarray]:
    size = len(indptr) - 1
    starts, diagonal = np.zeros((2, size + 1), np.uint32), np.zeros(size, np.float32)
    columns, values = np.empty((2, len(data)), np.uint32), np.empty((2, len(data)), np.float32)
    for i in range(size):
        starts[0, i + 1], starts[1, i + 1] = starts[0, i], starts[1, i]
        for k in range(indptr[i], indptr[i + 1]):
            if indices[k] == i:
                diagonal[i] = data[k]
            else:
                half = int(indices[k] > i)
                columns[half, starts[half, i + 1]], values[half, starts[half, i + 1]] = indices[k], data[k]
                starts[half, i + 1] += 1
    return (starts[0], columns[0], values[0]), (starts[1], columns[1], values[1]), diagonal


# The loops over a row are written out in each kernel: as a shared function they cost reference counts.


@kernel
def _descend(
    lower: _Rows,
    upper: _Rows,
    diagonal: np.ndarray,
    prolongation: _Rows,
    b: np.ndarray,
    x: np.ndarray,
    coarse_b: np.ndarray,
) -> None:
    """A forward Gauss-Seidel sweep from zero, whose residual is then −Ux, restricted to the next level."""
    starts, columns, values = lower
    for i in range(len(x)):
        total = load(b, i)
        for k in range(starts[i], starts[i + 1]):
            total = total - spread(values[k]) * load(x, columns[k])
        store(x, i, spread(1 / diagonal[i]) * total)
    coarse_b[:] = 0
    starts, columns, values = upper
    p_starts, p_columns, p_values = prolongation
    for i in range(len(x)):
        total = spread(0)
        for k in range(starts[i], starts[i + 1]):
            total = total - spread(values[k]) * load(x, columns[k])
        for k in range(p_starts[i], p_starts[i + 1]):
            store(coarse_b, p_columns[k], load(coarse_b, p_columns[k]) + spread(p_values[k]) * total)


@kernel
def _ascend(
    lower: _Rows,
    upper: _Rows,
    diagonal: np.ndarray,
    prolongation: _Rows,
    b: np.ndarray,
    x: np.ndarray,
    coarse_x: np.ndarray,
) -> np.ndarray:
    """Add the next level's correction, then a backward sweep. Returns b·x."""
    starts, columns, values = prolongation
    for i in range(len(x)):
        total = load(x, i)
        for k in range(starts[i], starts[i + 1]):
            total = total + spread(values[k]) * load(coarse_x, columns[k])
        store(x, i, total)
    (l_starts, l_columns, l_values), (starts, columns, values) = lower, upper
    dot = spread(0)
    for i in range(len(x) - 1, -1, -1):
        total = load(b, i)
        for k in range(l_starts[i], l_starts[i + 1]):
            total = total - spread(l_values[k]) * load(x, l_columns[k])
        for k in range(starts[i], starts[i + 1]):
            total = total - spread(values[k]) * load(x, columns[k])
        total = spread(1 / diagonal[i]) * total
        store(x, i, total)
        dot = dot + total * load(b, i)
    result = np.empty((1, WIDTH), np.float32)
    store(result, 0, dot)
    return result


@kernel
def _product(lower: _Rows, upper: _Rows, diagonal: np.ndarray, x: np.ndarray, image: np.ndarray) -> np.ndarray:
    """image = Ax. Returns x·Ax."""
    (l_starts, l_columns, l_values), (starts, columns, values) = lower, upper
    dot = spread(0)
    for i in range(len(x)):
        total = spread(diagonal[i]) * load(x, i)
        for k in range(l_starts[i], l_starts[i + 1]):
            total = total + spread(l_values[k]) * load(x, l_columns[k])
        for k in range(starts[i], starts[i + 1]):
            total = total + spread(values[k]) * load(x, columns[k])
        store(image, i, total)
        dot = dot + total * load(x, i)
    result = np.empty((1, WIDTH), np.float32)
    store(result, 0, dot)
    return result


@kernel
def _new_direction(direction: np.ndarray, correction: np.ndarray, keep: np.ndarray) -> None:
    share = load(keep, 0)
    for i in range(len(direction)):
        store(direction, i, load(correction, i) + share * load(direction, i))


@kernel
def _advance(
    solution: np.ndarray, residual: np.ndarray, direction: np.ndarray, image: np.ndarray, step: np.ndarray
) -> None:
    by = load(step, 0)
    for i in range(len(solution)):
        store(solution, i, load(solution, i) + by * load(direction, i))
        store(residual, i, load(residual, i) - by * load(image, i))
