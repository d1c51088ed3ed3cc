"""Lead fields by reciprocity: drive a current through each lead, and read the field in the heart."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from forward.conductor import Conductor
from forward.points import source_points
from forward.solver import make_hierarchy, solve
from torso.electrodes import LIMBS, Electrodes
from torso.heart import Heart
from torso.shapes import Rigid, Tissue


@dataclass(frozen=True, eq=False)
class LeadField:
    """What each electrode sees of a dipole at each source point, against Wilson's central terminal."""

    electrodes: tuple[str, ...]
    gain: np.ndarray
    """(3 × points, electrodes), in mV for each µA·mm of dipole along the axes of the heart's frame."""


def make_lead_field(conductor: Conductor, heart: Heart, motion: Rigid, electrodes: Electrodes) -> LeadField:
    """Put the heart in the conductor, and solve all leads together."""
    posed = [Tissue(t.name, motion.move(t.shape), t.conductivity_s_m) for t in heart.tissues]
    points = source_points(heart)
    points_mm, normals = motion(points.positions_mm), points.normals @ motion.rotation.T
    gain = dipole_gain(conductor.with_tissues(posed), points_mm, normals, electrodes)
    in_heart_frame = motion.rotation.T.astype(np.float32) @ gain
    return LeadField(electrodes.names, in_heart_frame.reshape(-1, len(electrodes.names)))


def dipole_gain(conductor: Conductor, points_mm: np.ndarray, normals: np.ndarray, electrodes: Electrodes) -> np.ndarray:
    """(points, 3, electrodes), in mV for each µA·mm of dipole along the body's axes, at points in the wall."""
    gradients = conductor.wall_gradients(points_mm, normals)
    wanted = np.flatnonzero(np.bincount(gradients.indices))
    hierarchy = make_hierarchy(conductor.matrix())
    potentials = solve(hierarchy, lead_currents(conductor, electrodes), conductor.tolerance, wanted)
    return (gradients[:, wanted].astype(np.float32) @ potentials).reshape(len(points_mm), 3, -1)


def lead_currents(conductor: Conductor, electrodes: Electrodes) -> sparse.csc_array:
    """(rows, electrodes): a unit current into each electrode, and out of the three limbs in equal parts."""
    wiring = np.eye(len(electrodes.names))
    wiring[[electrodes.names.index(limb) for limb in LIMBS]] -= 1 / 3
    return sparse.csc_array(conductor.skin_probes(electrodes.positions_mm).T @ sparse.csr_array(wiring))
