from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import splu

from benchmarks import ecgsim, spheres
from benchmarks.stock import stock_matrix
from forward import Conductivity, Numerics, make_conductor
from forward.leadfield import dipole_gain
from forward.mixing import share_inside
from torso import make_thorax, place_electrodes
from torso.electrodes import LIMBS
from torso.shapes import Ellipsoid, Tissue


@pytest.fixture(scope="module")
def coarse():
    return spheres.conductor(Numerics(spacing_mm=10, tolerance=1e-6))


def test_concentric_spheres_converge_to_the_series_solution():
    worst = [max(spheres.relative_errors(Numerics(spacing_mm=h)).values()) for h in (7, Numerics().spacing_mm, 3.5)]
    assert worst[1] < 0.02
    assert worst[0] > worst[1] > worst[2]
    assert np.log2(worst[0] / worst[2]) > 1.5


def test_the_ecgsim_subject_matches_its_transfer_matrix(data_dir):
    correlation, amplitude = ecgsim.compare(data_dir, Numerics())
    assert correlation >= 0.99
    assert amplitude == pytest.approx(1, abs=0.05)


def test_reciprocity_agrees_with_a_direct_solve_from_the_dipoles(coarse):
    electrodes, normals = spheres.electrodes(40), spheres.spiral(5)
    points_mm = spheres.SOURCE_RADIUS_MM * normals
    currents = coarse.wall_gradients(points_mm, normals).T.toarray()
    direct = coarse.skin_probes(electrodes.positions_mm) @ splu(coarse.matrix().tocsc()).solve(currents)
    direct -= direct[: len(LIMBS)].mean(axis=0)
    reciprocal = dipole_gain(coarse, points_mm, normals, electrodes).reshape(-1, 40).T
    assert np.abs(reciprocal - direct).max() < 2e-4 * np.abs(direct).max()


def test_the_matrix_is_the_one_that_scikit_fem_assembles_element_by_element(coarse):
    ours = coarse.matrix()
    assert abs(ours - stock_matrix(coarse)).max() < 1e-8 * ours.max()


def test_putting_a_tissue_in_equals_meshing_with_it():
    thorax, numerics = replace(make_thorax(), tissues=()), Numerics(spacing_mm=10)
    blood = Tissue("blood", Ellipsoid((40, -20, 0), (50, 40, 30)))
    afterwards = make_conductor(thorax, None, numerics).with_tissues([blood]).matrix()
    at_once = make_conductor(replace(thorax, tissues=(blood,)), None, numerics).matrix()
    assert abs(afterwards - at_once).max() < 1e-9


def test_doubling_every_conductivity_halves_every_potential():
    thorax = make_thorax()
    doubled = Conductivity(**{key: 2 * value for key, value in Conductivity().model_dump().items()})
    where = np.array([[40.0, -30, -10]]), np.array([[1.0, 0, 0]]), place_electrodes(thorax)
    usual, halved = (dipole_gain(make_conductor(thorax, c, Numerics(spacing_mm=10)), *where) for c in (None, doubled))
    assert np.allclose(2 * halved, usual, atol=1e-3 * np.abs(usual).max())


@given(st.lists(st.floats(-5, 5).filter(lambda level: abs(level) > 1e-3), min_size=4, max_size=4))
def test_the_share_of_a_cut_element_matches_sampling(levels):
    points = np.random.default_rng(0).dirichlet(np.ones(4), 100_000)
    assert share_inside(*levels) == pytest.approx(np.mean(points @ levels < 0), abs=0.006)
