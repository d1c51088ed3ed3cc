"""From a file to a heart that is ready for activation, beside meshing the built-in heart of the same size."""

import pytest
import pyvista as pv

from torso.imported import import_anatomy
from torso.settings import Meshes
from torso.ventricles import make_heart

SPACING_MM = 1.85


@pytest.mark.benchmark(group="a heart of 200,000 elements")
def test_built_in(benchmark):
    heart = benchmark.pedantic(make_heart, (None, SPACING_MM), rounds=2, warmup_rounds=1)
    assert len(heart.mesh.tets) >= 200_000


@pytest.mark.benchmark(group="a heart of 200,000 elements")
@pytest.mark.parametrize("name", ["tetrahedra.vtu", "surface.stl"])
def test_imported(benchmark, tmp_path, name):
    heart = make_heart(None, SPACING_MM)
    grid = pv.UnstructuredGrid({pv.CellType.TETRA: heart.mesh.tets}, heart.mesh.nodes_mm)
    (grid if name.endswith(".vtu") else grid.extract_surface(algorithm=None)).save(tmp_path / name)
    arguments = Meshes(heart_mesh=str(tmp_path / name)), None, SPACING_MM
    found = benchmark.pedantic(import_anatomy, arguments, rounds=2, warmup_rounds=1)
    assert len(found.heart.mesh.tets) >= 200_000
