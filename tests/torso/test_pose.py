import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from torso import ChestSize, HeartDoesNotFit, Pose, make_thorax, measure_pose, place_heart
from torso.coordinates import Boundary
from torso.pose import pose_motion
from torso.shapes import Lattice

poses = st.builds(
    Pose,
    frontal_deg=st.floats(-10, 70),
    transverse_deg=st.floats(5, 75),
    roll_deg=st.floats(-60, 60),
    anterior_mm=st.floats(40, 110),
    lateral_mm=st.floats(-10, 60),
    height_mm=st.floats(-40, 40),
)


@given(poses)
def test_a_posed_mesh_measures_as_requested(heart, thorax, pose):
    measured = measure_pose(heart, pose_motion(heart, thorax, pose)(heart.mesh.nodes_mm), thorax)
    for key in ("frontal_deg", "transverse_deg", "roll_deg", "anterior_mm", "lateral_mm", "height_mm"):
        assert getattr(measured, key) == pytest.approx(getattr(pose, key), abs=1e-5)


def test_the_angles_are_those_of_the_line_from_the_mitral_centre_to_the_apex(heart, thorax):
    """Measured as on an MRI, from the surface's own points and without the heart's frame."""
    nodes = place_heart(heart, thorax, Pose(frontal_deg=40, transverse_deg=35))(heart.mesh.nodes_mm)
    cavity = heart.nodes_on(Boundary.LV_ENDOCARDIUM)
    mitral = nodes[np.intersect1d(cavity, heart.nodes_on(Boundary.BASE))].mean(axis=0)
    reach = np.linalg.norm(nodes[cavity] - mitral, axis=1)
    left, back, up = nodes[cavity][reach > reach.max() - 2].mean(axis=0) - mitral
    assert np.degrees(np.arctan2([-up, -back], left)) == pytest.approx([40, 35], abs=2)
    assert (thorax.depth_mm / 2 - mitral[1], mitral[0]) == pytest.approx((76, 28), abs=2)


def test_a_free_turn_keeps_its_pivot_and_a_shift_adds_to_it(heart, thorax):
    still = pose_motion(heart, thorax, Pose())
    turned = pose_motion(heart, thorax, Pose(rotate_deg=(0, 0, 20), pivot="outflow", shift_mm=(1, 2, 3)))
    assert turned(heart.atria.outflow_mm) - still(heart.atria.outflow_mm) == pytest.approx([1, 2, 3])
    assert measure_pose(heart, turned(heart.mesh.nodes_mm), thorax).transverse_deg == pytest.approx(48 - 20)


@pytest.mark.parametrize(("shift_mm", "side"), [((0, -40, 0), "front"), ((70, 40, 0), "left"), ((30, 110, 0), "back")])
def test_a_heart_outside_the_rib_cage_is_refused_with_the_side(heart, thorax, shift_mm, side):
    with pytest.raises(HeartDoesNotFit, match=rf"by \d+\.\d mm at the {side}"):
        place_heart(heart, thorax, Pose(shift_mm=shift_mm))


def test_the_stated_distance_is_how_far_the_heart_must_go_back(heart, thorax):
    with pytest.raises(HeartDoesNotFit) as refusal:
        place_heart(heart, thorax, Pose(shift_mm=(0, -25, 0)))
    beyond_mm = float(re.search(r"by ([\d.]+) mm", str(refusal.value))[1])
    place_heart(heart, thorax, Pose(shift_mm=(0, -25 + 1.25 * beyond_mm, 0)))
    with pytest.raises(HeartDoesNotFit):
        place_heart(heart, thorax, Pose(shift_mm=(0, -25 + 0.9 * beyond_mm, 0)))


@given(st.floats(130, 240), st.floats(220, 340))
def test_the_rib_cage_has_the_requested_depth_and_width(depth_mm, width_mm):
    thorax = make_thorax(ChestSize(chest_depth_mm=depth_mm, chest_width_mm=width_mm))
    edges = np.array([[0, -depth_mm / 2, -60], [width_mm / 2, 11, -60], [-width_mm / 2, 11, -60]])
    assert np.abs(thorax.cage(edges)).max() < 0.1
    assert (thorax.skin(edges) < -10).all()


def test_the_body_grows_with_bmi_and_the_lungs_do_not():
    def litres(bmi):
        thorax = make_thorax(ChestSize(bmi=bmi))
        points = Lattice.around(thorax.low_mm, thorax.high_mm, 10.0).points_mm()
        return (thorax.skin(points) < 0).sum() / 1e3, (thorax.tissues[-1].shape(points) < 0).sum() / 1e3

    (lean, lean_lungs), (obese, obese_lungs) = litres(20), litres(38)
    assert obese > 1.25 * lean
    assert obese_lungs == lean_lungs
    assert 2.5 < lean_lungs < 6.5
