"""Solids given by a signed distance: negative inside, in mm, accurate near the surface."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.ndimage import map_coordinates


class Shape(Protocol):
    def __call__(self, points_mm: np.ndarray, /) -> np.ndarray:
        """The signed distance of each of (n, 3) points."""


@dataclass(frozen=True, eq=False)
class Tissue:
    """A solid of one tissue. In a list of tissues, a later one displaces an earlier one."""

    name: str
    shape: Shape
    conductivity_s_m: float | None = None
    """None takes the conductivity that the settings give for `name`."""


@dataclass(frozen=True, eq=False)
class Rigid:
    """A rotation followed by a shift."""

    rotation: np.ndarray
    shift_mm: np.ndarray

    def __call__(self, points_mm: np.ndarray) -> np.ndarray:
        return points_mm @ self.rotation.T + self.shift_mm

    def inverse(self) -> "Rigid":
        return Rigid(self.rotation.T, -self.rotation.T @ self.shift_mm)

    def move(self, shape: Shape) -> Shape:
        back = self.inverse()
        return lambda points_mm: shape(back(points_mm))


def lengths(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(lengths(vectors), 1e-12)[..., None]


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    centre_mm: tuple[float, float, float]
    radii_mm: tuple[float, float, float]

    def __call__(self, points_mm: np.ndarray) -> np.ndarray:
        radii = np.asarray(self.radii_mm)
        scaled = (points_mm - np.asarray(self.centre_mm) + 1e-9) / radii
        level = lengths(scaled)
        return level * (level - 1) / lengths(scaled / radii)


@dataclass(frozen=True, eq=False)
class Capsule:
    start_mm: np.ndarray
    end_mm: np.ndarray
    radius_mm: float

    def __call__(self, points_mm: np.ndarray) -> np.ndarray:
        axis, offset = self.end_mm - self.start_mm, points_mm - self.start_mm
        along = np.clip(offset @ axis / (axis @ axis), 0, 1)
        return lengths(offset - along[:, None] * axis) - self.radius_mm


def smooth_union(a: np.ndarray, b: np.ndarray, fillet_mm: float) -> np.ndarray:
    overlap = np.maximum(fillet_mm - np.abs(a - b), 0)
    return np.minimum(a, b) - overlap**2 / (4 * fillet_mm)


def smooth_intersection(a: np.ndarray, b: np.ndarray, fillet_mm: float) -> np.ndarray:
    return -smooth_union(-a, -b, fillet_mm)


def gradient(shape: Shape, points_mm: np.ndarray, step_mm: float = 0.25) -> np.ndarray:
    steps = step_mm * np.eye(3)
    return np.stack([shape(points_mm + s) - shape(points_mm - s) for s in steps], axis=1) / (2 * step_mm)


def project(shape: Shape, points_mm: np.ndarray, steps: int = 6) -> np.ndarray:
    """The points moved onto the surface, along its normal."""
    for _ in range(steps):
        slope = gradient(shape, points_mm)
        points_mm = points_mm - (shape(points_mm) / np.maximum(lengths(slope) ** 2, 0.25))[:, None] * slope
    return points_mm


@dataclass(frozen=True, eq=False)
class Lattice:
    """Evenly spaced points that fill a box."""

    origin_mm: np.ndarray
    spacing_mm: float
    counts: tuple[int, int, int]

    @classmethod
    def around(cls, low_mm: np.ndarray, high_mm: np.ndarray, spacing_mm: float) -> "Lattice":
        # Anchored on the origin, so that a slightly larger box holds the same points.
        first = np.floor(np.asarray(low_mm) / spacing_mm)
        nx, ny, nz = (np.ceil(np.asarray(high_mm) / spacing_mm) - first + 1).astype(int).tolist()
        return cls(first * spacing_mm, spacing_mm, (nx, ny, nz))

    def points_mm(self) -> np.ndarray:
        return self.origin_mm + self.spacing_mm * np.indices(self.counts).reshape(3, -1).T

    def sample(self, shape: Callable[[np.ndarray], np.ndarray]) -> "SampledShape":
        return SampledShape(self, shape(self.points_mm()).reshape(self.counts).astype(np.float32))


@dataclass(frozen=True, eq=False)
class SampledShape:
    """A shape stored on a lattice, so that its cost does not depend on how it was made."""

    lattice: Lattice
    distance_mm: np.ndarray

    def __call__(self, points_mm: np.ndarray) -> np.ndarray:
        index = (points_mm - self.lattice.origin_mm) / self.lattice.spacing_mm
        inside = np.clip(index, 0, np.array(self.lattice.counts) - 1)
        beyond_mm = lengths(index - inside) * self.lattice.spacing_mm
        distance_mm = beyond_mm.copy()
        near = beyond_mm < 30  # farther out, the distance to the box will do
        distance_mm[near] += map_coordinates(self.distance_mm, inside[near].T, order=1, mode="nearest")
        return distance_mm

    def grown(self, by_mm: float) -> "SampledShape":
        return SampledShape(self.lattice, self.distance_mm - np.float32(by_mm))
