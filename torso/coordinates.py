"""Ventricular coordinates, AHA segments and fibres, for any biventricular mesh with a labelled boundary.

The heart's frame has its origin at the mitral centre, z along the LV long axis from the apex to the base,
x toward the middle of the septum, and y toward the anterior wall.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.spatial import KDTree

from torso.shapes import lengths, unit
from torso.tetmesh import TetMesh


class Boundary(IntEnum):
    BASE = 1
    EPICARDIUM = 2
    LV_ENDOCARDIUM = 3
    RV_ENDOCARDIUM = 4


@dataclass(frozen=True, eq=False)
class Coordinates:
    """One value for each node."""

    apex_base: np.ndarray
    """0 at the ventricle's own apex, 1 at the mitral plane and above it."""
    transmural: np.ndarray
    """0 on the endocardium, 1 on the epicardium and on the septum's RV face."""
    rotational_deg: np.ndarray
    """Round the long axis: 0 mid-septum, 90 anterior, ±180 lateral, −90 inferior."""
    side: np.ndarray
    """0 for the LV with the whole septum, 1 for the RV free wall."""
    septal: np.ndarray
    """True between the two cavities."""
    segment: np.ndarray
    """AHA segment 1 to 17, and 0 in the RV free wall."""


def make_coordinates(mesh: TetMesh, faces: np.ndarray, labels: np.ndarray) -> Coordinates:
    nodes_mm = mesh.nodes_mm
    septal_face = _is_septal(nodes_mm, faces, labels)
    rv_free_face = (labels == Boundary.RV_ENDOCARDIUM) & ~septal_face
    to_lv, to_epicardium, to_septal, to_rv = (
        _distance_mm(nodes_mm, faces[chosen])
        for chosen in (labels == Boundary.LV_ENDOCARDIUM, labels == Boundary.EPICARDIUM, septal_face, rv_free_face)
    )
    right = to_rv < np.minimum(to_lv, to_septal)
    inner_mm = np.where(right, to_rv, to_lv)
    outer_mm = np.where(right, to_epicardium, np.minimum(to_epicardium, to_septal))

    z_mm = nodes_mm[:, 2]
    apex_base = np.clip(1 - z_mm / np.where(right, z_mm[right].min(), z_mm[~right].min()), 0, 1)
    rotational_deg = np.degrees(np.arctan2(nodes_mm[:, 1], nodes_mm[:, 0]))
    cavity_share = z_mm / z_mm[faces[labels == Boundary.LV_ENDOCARDIUM]].min()
    return Coordinates(
        apex_base=apex_base,
        transmural=inner_mm / np.maximum(inner_mm + outer_mm, 1e-9),
        rotational_deg=rotational_deg,
        side=right.astype(np.int8),
        septal=~right & (to_septal < to_epicardium),
        segment=np.where(right, 0, _aha_segments(cavity_share, rotational_deg)).astype(np.int8),
    )


def _distance_mm(nodes_mm: np.ndarray, faces: np.ndarray) -> np.ndarray:
    # No wall is as thick as the bound. It and the loose, large cells each make the search several times faster.
    tree = KDTree(nodes_mm[np.unique(faces)], leafsize=48, compact_nodes=False, balanced_tree=False)
    return np.minimum(tree.query(nodes_mm, distance_upper_bound=25.0)[0], 25.0)


def _is_septal(nodes_mm: np.ndarray, faces: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The RV endocardium that has the LV cavity close behind it."""
    rv = labels == Boundary.RV_ENDOCARDIUM
    a, b, c = nodes_mm[faces[rv]].transpose(1, 0, 2)
    node_normals = np.zeros_like(nodes_mm)
    np.add.at(node_normals, faces[rv], np.cross(b - a, c - a)[:, None])
    lv_mm = nodes_mm[np.unique(faces[labels == Boundary.LV_ENDOCARDIUM])]
    centres_mm = (a + b + c) / 3
    from_lv_mm = centres_mm - lv_mm[KDTree(lv_mm).query(centres_mm)[1]]
    facing = np.einsum("ij,ij->i", unit(node_normals[faces[rv]].sum(axis=1)), unit(from_lv_mm)) > 0.3
    if not facing.any():
        raise ValueError("the heart has no septum between its cavities: check which surface has which label")
    septal = np.zeros(len(faces), bool)
    septal[rv] = facing & (lengths(from_lv_mm) < 1.6 * np.median(lengths(from_lv_mm[facing])))
    return septal


def _aha_segments(cavity_share: np.ndarray, rotational_deg: np.ndarray) -> np.ndarray:
    """Cerqueira and others (2002): thirds of the cavity's length, and the cap beyond it."""
    sixth = ((120 - rotational_deg) % 360 // 60).astype(int) % 6
    quarter = ((135 - rotational_deg) % 360 // 90).astype(int) % 4
    rings = [cavity_share < 1 / 3, cavity_share < 2 / 3, cavity_share < 1]
    return np.select(rings, [1 + sixth, 7 + sixth, 13 + quarter], 17)


def make_fibres(mesh: TetMesh, coordinates: Coordinates, helix_deg: float = 60.0) -> np.ndarray:
    """A unit vector in each element, winding from +helix on the endocardium to −helix on the epicardium."""
    outward = unit(mesh.on_elements(mesh.smoothed(mesh.on_nodes(mesh.gradient(coordinates.transmural)), 2)))
    round_axis = np.cross([0.0, 0.0, 1.0], outward)
    round_axis[lengths(round_axis) < 1e-6] = (1.0, 0.0, 0.0)
    round_axis = unit(round_axis)
    helix = np.radians(helix_deg) * (1 - 2 * mesh.on_elements(coordinates.transmural))[:, None]
    return unit(np.cos(helix) * round_axis + np.sin(helix) * np.cross(outward, round_axis))
