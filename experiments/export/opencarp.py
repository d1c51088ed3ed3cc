"""The ventricles in openCARP's text formats."""

from pathlib import Path

import numpy as np
import pyvista as pv

from torso.coordinates import Boundary
from torso.heart import Heart


def write_opencarp(folder: Path, heart: Heart, grid: pv.UnstructuredGrid) -> None:
    """Nodes in µm, elements with their tag, fibres, each surface with its nodes, and the two time maps."""
    folder.mkdir()

    def write(name: str, rows: np.ndarray, form: str, header: object = "") -> None:
        np.savetxt(folder / name, rows, form, header=str(header), comments="")

    write("heart.pts", 1e3 * np.asarray(grid.points), "%.2f", grid.n_points)
    elements = np.column_stack([grid.cell_connectivity.reshape(-1, 4), grid.cell_data["tag"]])
    write("heart.elem", elements, "Tt %d %d %d %d %d", grid.n_cells)
    write("heart.lon", grid.cell_data["fibres"], "%.6f", 1)
    for label in Boundary:
        triangles, nodes = heart.surface(label).triangles, heart.nodes_on(label)
        write(f"{label.name.lower()}.surf", triangles, "Tr %d %d %d", len(triangles))
        write(f"{label.name.lower()}.vtx", nodes, "%d", f"{len(nodes)}\nintra")
    for name in ("activation_ms", "recovery_ms"):
        write(f"{name}.dat", grid.point_data[name], "%.3f")
