"""Read a mesh file of any known format."""

from pathlib import Path

import numpy as np

from torso.imported.contents import MeshFile, cleaned
from torso.imported.frames import in_mm
from torso.imported.limits import check_declared_size
from torso.imported.text_formats import read_carp, read_obj, read_tetgen, read_tri
from torso.imported.vtk_formats import read_gmsh, read_ply, read_vtk
from torso.surfaces import Surface
from torso.tetmesh import TetMesh

_READERS = {
    **dict.fromkeys((".vtu", ".vtp", ".vtk", ".xdmf", ".xmf", ".stl"), read_vtk),
    ".ply": read_ply,
    ".msh": read_gmsh,
    ".obj": read_obj,
    **dict.fromkeys((".node", ".ele"), read_tetgen),
    **dict.fromkeys((".pts", ".elem", ".lon"), read_carp),
    ".tri": read_tri,
}


def read_mesh(path: str | Path) -> MeshFile:
    """The file's tetrahedra, triangles and arrays, cleaned, in its own unit and axes."""
    path = Path(path)
    if not path.is_file():
        # openCARP and TetGen name a mesh without an ending.
        whole = (path.with_name(path.name + suffix) for suffix in (".pts", ".node") if path.name)
        path = next((candidate for candidate in whole if candidate.is_file()), path)
    if not path.is_file():
        raise FileNotFoundError(f"{path}: there is no such file; check the path")
    if path.suffix.lower() not in _READERS:
        raise ValueError(f"{path}: the ending names no mesh format; use one of {' '.join(_READERS)}")
    check_declared_size(path)
    return cleaned(_READERS[path.suffix.lower()](path))


def read_surface(path: str | Path, unit: str = "mm", axes: str = "LPS") -> Surface:
    """A closed surface, or the boundary of tetrahedra, in mm along the body's axes.

    `axes` says where the file's x, y and z point: Left or Right, Posterior or Anterior, Superior or Inferior.
    ECGSIM's files need `unit="m", axes="ALS"`. The nodes keep the file's order.
    """
    return closed_surface(in_mm(read_mesh(path), unit, axes))


def closed_surface(mesh: MeshFile) -> Surface:
    if len(mesh.tets):
        surface = Surface(mesh.nodes, TetMesh(np.ascontiguousarray(mesh.nodes), mesh.tets.corners).boundary())
        remedy = "its elements overlap, so mesh it again"
    else:
        surface = Surface(mesh.nodes, mesh.triangles.corners)
        remedy = "close the holes (a heart needs epicardium, both endocardia and base joined in one surface)"
    if open_edges := surface.open_edges():
        raise ValueError(f"{mesh.path}: the surface is open: {open_edges} edges border a hole; {remedy}")
    return surface
