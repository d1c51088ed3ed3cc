"""Readers that go through PyVista or meshio. Cells of any type come out as tetrahedra and triangles."""

import contextlib
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from torso.imported.contents import Cells, MeshFile
from torso.imported.limits import check_count

_GMSH_CELLS = {
    "triangle": ("TRIANGLE", 3),
    "quad": ("QUAD", 4),
    "tetra": ("TETRA", 4),
    "pyramid": ("PYRAMID", 5),
    "wedge": ("WEDGE", 6),
    "hexahedron": ("HEXAHEDRON", 8),
}


def read_vtk(path: Path) -> MeshFile:
    """VTU, VTP, legacy VTK, STL and XDMF."""
    import pyvista as pv

    suffix = path.suffix.lower().replace(".xmf", ".xdmf")
    if suffix == ".xdmf":
        _check_xdmf(path)
    with _as_unreadable(path), pv.vtk_verbosity("off"), pv.VtkErrorCatcher(send_to_logging=False) as caught:
        data = _read_xdmf(path) if suffix == ".xdmf" else pv.get_reader(path, force_ext=suffix).read()
        if isinstance(data, pv.MultiBlock):
            data = data.combine()
    # The legacy reader only warns of a file that ends early, and then hands back what was in memory.
    if any(e.alert and ("ERR" in e.kind.upper() or "Error" in e.alert) for e in caught.events):
        raise _unreadable(path)
    if not data.n_points:
        raise _unreadable(path)
    check_count(path, data.n_cells)
    mesh = _from_grid(path, data.cast_to_unstructured_grid())
    return replace(mesh, first_node=None) if suffix == ".stl" else mesh


def read_ply(path: Path) -> MeshFile:
    """Through meshio, which keeps the file's own properties. VTK drops them, and dies on a file cut short."""
    import meshio

    with path.open("rb") as file:
        header, end, _ = file.read(2**16).partition(b"end_header")
    with _as_unreadable(path):
        faces = re.findall(rb"element face (\d+)", header)
        data = meshio.ply.read(path) if end else None
        if data is None or sum(map(len, data.cells)) != sum(map(int, faces)):
            raise ValueError
        polygons = [
            ("TRIANGLE", Cells(block.data[:, [0, corner - 1, corner]], _block_arrays(data, number)))
            for number, block in enumerate(data.cells)
            for corner in range(2, block.data.shape[1])
        ]
    return replace(from_cell_blocks(path, data.points, polygons), node_arrays=data.point_data)


def _block_arrays(data: Any, number: int) -> dict[str, np.ndarray]:
    sizes = [len(block) for block in data.cells]
    return {
        name.replace("gmsh:physical", "tag"): np.asarray(values[number])
        for name, values in data.cell_data.items()
        if [np.shape(block)[:1] for block in values] == [(size,) for size in sizes]
    }


def read_gmsh(path: Path) -> MeshFile:
    """Physical groups become `tag`. Of a curved element, the corners are kept."""
    import meshio

    with _as_unreadable(path), contextlib.redirect_stderr(io.StringIO()):
        data = meshio.gmsh.read(path)
    blocks = []
    for number, block in enumerate(data.cells):
        if known := _GMSH_CELLS.get(block.type.rstrip("0123456789")):
            blocks.append((known[0], Cells(block.data[:, : known[1]], _block_arrays(data, number))))
    return replace(
        from_cell_blocks(path, data.points, blocks),
        node_arrays={name: values for name, values in data.point_data.items() if "gmsh:" not in name},
        tag_names={name: (int(value[0]), int(value[1])) for name, value in data.field_data.items()},
        first_node=1,
    )


def from_cell_blocks(path: Path, nodes: np.ndarray, blocks: Sequence[tuple[str, Cells]]) -> MeshFile:
    """Blocks of cells, each with the name of its VTK type, and all with the same arrays."""
    import pyvista as pv

    if not blocks:
        return MeshFile(path, nodes)
    check_count(path, sum(len(cells) for _, cells in blocks))
    sized = [np.insert(cells.corners.astype(int), 0, cells.corners.shape[1], axis=1).ravel() for _, cells in blocks]
    types = [np.full(len(cells), pv.CellType[name], np.uint8) for name, cells in blocks]
    grid = pv.UnstructuredGrid(np.concatenate(sized), np.concatenate(types), np.asarray(nodes, float))
    for name in blocks[0][1].arrays:
        grid.cell_data[name] = np.concatenate([cells.arrays[name] for _, cells in blocks])
    return _from_grid(path, grid)


def _from_grid(path: Path, grid: Any) -> MeshFile:
    import pyvista as pv

    nodes, node_arrays = np.array(grid.points, float), _numeric(grid.point_data)
    if not grid.n_cells:
        return MeshFile(path, nodes)
    if not 0 <= grid.cell_connectivity.min() <= grid.cell_connectivity.max() < len(nodes):
        raise _unreadable(path)
    if not np.isin(grid.celltypes, [pv.CellType.TETRA, pv.CellType.TRIANGLE]).all():
        grid = grid.triangulate()
    arrays, corners, types = _numeric(grid.cell_data), grid.cell_connectivity, grid.celltypes
    starts = pv.convert_array(grid.GetCells().GetOffsetsArray())

    def cells(kind: int, count: int) -> Cells:
        which = np.flatnonzero((types == kind) & (np.diff(starts) == count))
        table = corners[starts[which, None] + np.arange(count)].astype(np.int32)
        return Cells(table, {name: values[which] for name, values in arrays.items()})

    return MeshFile(path, nodes, cells(pv.CellType.TETRA, 4), cells(pv.CellType.TRIANGLE, 3), node_arrays)


def _numeric(arrays: Any) -> dict[str, np.ndarray]:
    return {name: np.array(values) for name, values in arrays.items() if values.dtype.kind in "biuf"}


def _read_xdmf(path: Path) -> Any:
    """PyVista's own reader fails on a file without time steps, and meshio's on many spellings."""
    import pyvista as pv
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    reader = vtkXdmfReader()
    reader.SetFileName(str(path))
    reader.Update()
    return pv.wrap(reader.GetOutputDataObject(0))


def _check_xdmf(path: Path) -> None:
    """VTK's reader ends the process on some faults, so they are looked for first."""
    from defusedxml import ElementTree

    with _as_unreadable(path):
        root = ElementTree.parse(path).getroot()
    if root.find(".//Topology") is None or root.find(".//Geometry") is None:
        raise ValueError(f"{path}: the file has no Topology and Geometry; give the file that holds the mesh")
    for item in root.iter("DataItem"):
        form, text = item.get("Format", "XML").upper(), (item.text or "").strip()
        if form in ("HDF", "BINARY"):
            heavy = path.parent / (text.rpartition(":")[0] if form == "HDF" else text)
            if not heavy.is_file():
                raise FileNotFoundError(f"{heavy}: there is no such file, and {path.name} needs it; put it there")
        elif not len(item) and not item.get("Reference"):
            declared = np.prod([int(count) for count in re.findall("[0-9]+", item.get("Dimensions", ""))])
            if declared != len(text.split()):
                raise _unreadable(path)


@contextlib.contextmanager
def _as_unreadable(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError:
        raise
    except (Exception, SystemExit) as error:  # on a damaged file these libraries raise anything, or exit
        raise _unreadable(path) from error


def _unreadable(path: Path) -> ValueError:
    return ValueError(
        f"{path}: the file is cut short or damaged, or is not in the format that {path.suffix} names; "
        "save it again, for example as .vtu from ParaView"
    )
