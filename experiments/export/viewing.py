"""The scene in a PyVista window, or on a page where there is no display."""

import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.cases.case import Case
from experiments.cases.subjects import make_subject
from experiments.export import datasets
from experiments.reports.names import pattern_name
from experiments.reports.page import Figure, Section, Table, write_report
from experiments.reports.scene import anatomy_scene
from torso.electrodes import BELT
from torso.pose import measure_pose

_TRY_WINDOW = """
import pyvista
plotter = pyvista.Plotter(off_screen=True)
window = plotter.render_window
raise SystemExit(any(kind in window.GetClassName() for kind in ("EGL", "Mesa")) or not window.SupportsOpenGL())
"""
_MEASURES = {
    "frontal_deg": "Frontal angle, degrees",
    "transverse_deg": "Transverse angle, degrees",
    "roll_deg": "Roll, degrees",
    "anterior_mm": "Mitral centre in front of the spine, mm",
    "lateral_mm": "Mitral centre left of the midline, mm",
    "height_mm": "Mitral centre above V1 and V2, mm",
    "chest_depth_mm": "Chest depth, mm",
    "chest_width_mm": "Chest width, mm",
    "lvedv_ml": "LV volume, mL",
    "wall_mm": "LV wall, mm",
    "rv_wall_mm": "RV wall, mm",
}


def has_display() -> bool:
    """Tried in another process, because VTK ends the one in which a window fails."""
    try:
        return subprocess.run([sys.executable, "-c", _TRY_WINDOW], capture_output=True, timeout=60).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def measures(case: Case) -> dict[str, float]:
    """Curtin's angles and position of the heart as it lies, and the sizes of heart and chest."""
    geometry, values = make_subject(case).geometry, case.resolved()["anatomy"]
    if any(case.anatomy.rotate_deg + case.anatomy.shift_mm):
        posed_mm = geometry.motion(geometry.heart.mesh.nodes_mm)
        values |= measure_pose(geometry.heart, posed_mm, geometry.thorax).model_dump()
    return {label: round(values[key], 1) + 0.0 for key, label in _MEASURES.items()}  # no −0


def make_plotter(case: Case, **options: Any) -> Any:
    """A `pyvista.Plotter` with the scene, ready to `show`."""
    import pyvista as pv

    subject = make_subject(case)
    geometry, plotter = subject.geometry, pv.Plotter(title=f"torsolab: {case.name}", **options)
    grid = datasets.heart_grid(subject, 60_000 / case.rhythm.rate_bpm)
    plotter.add_mesh(grid, scalars="activation_ms", cmap="turbo_r", scalar_bar_args={"title": "Activation, ms"})
    plotter.add_mesh(datasets.atria_surface(geometry), color="#c9a0a8", smooth_shading=True)
    for name, organ in datasets.organ_surfaces(geometry):
        if name == "lung":
            plotter.add_mesh(organ, color="#7fb2d6", opacity=0.2, smooth_shading=True)
    plotter.add_mesh(datasets.skin_surface(geometry.thorax), color="#d9b99b", opacity=0.25, smooth_shading=True)
    points = datasets.electrode_points(geometry)
    plotter.add_points(points.points, color="#27313d", point_size=8, render_points_as_spheres=True)
    named = [number for number, name in enumerate(geometry.electrodes.names) if name not in BELT]
    plotter.add_point_labels(points.points[named], list(points["name"][named]), shape=None, always_visible=True)
    plotter.view_xz()
    return plotter


def write_page(case: Case, path: Path) -> None:
    subject = make_subject(case)
    scene = anatomy_scene(subject.geometry, subject.activation.times_ms)
    table = pd.DataFrame(measures(case).items(), columns=["Measure", "Value"])
    sections = [
        Section("Anatomy", [Figure(scene, f"Simulated activation: {pattern_name(case.pattern)}. Drag to turn.")]),
        Section("Pose and size", [Table(table, "Angles and position as Curtin (2018) defines them.")]),
    ]
    write_report(path, f"Anatomy of {case.name}", sections)
