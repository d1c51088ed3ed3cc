"""The tables of docs/validation.md: python -m benchmarks.physics"""

import numpy as np

from analysis import analyze
from benchmarks import ecgsim, spheres, wavefront
from benchmarks.public_ecgs import DATA
from benchmarks.tables import markdown
from experiments import Case, clean_beat
from forward import Numerics

PATTERNS = ("normal", "lbbb", "rbbb", "ivcd")
_OFFSETS = ((0.25, 0.25, 0.25), (0.5, 0.5, 0.5), (0.75, 0.75, 0.75), (0.25, 0.6, 0.85), (0.8, 0.1, 0.4))


def sphere_rows() -> list[dict[str, str]]:
    errors = {h: spheres.relative_errors(Numerics(spacing_mm=h)) for h in (7, 5, 3.5)}
    return [{"spacing": f"{h} mm"} | {k: f"{100 * e:.2f} %" for k, e in row.items()} for h, row in errors.items()]


def ecgsim_rows() -> list[dict[str, str]]:
    correlation, amplitude = ecgsim.compare(DATA, Numerics())
    return [{"r": f"{correlation:.4f}", "amplitude over the reference's": f"{amplitude:.3f}"}]


def wavefront_rows() -> list[dict[str, str]]:
    return [{"spacing": f"{h} mm", "RMS error": f"{wavefront.rms_error_ms(h):.2f} ms"} for h in (2, 1, 0.5)]


def floor_rows() -> list[dict[str, str]]:
    """The largest change over the patterns, with the anatomy fixed."""
    trials = {
        "conductor shifted by a fraction of an element": [{"numerics.offset": offset} for offset in _OFFSETS],
        "conductor refined to 2.5 mm": [{"numerics.spacing_mm": 2.5}],
        "heart refined to 1.4 mm": [{"numerics.heart_spacing_mm": 1.4}],
        "solver tolerance 1e-6": [{"numerics.tolerance": 1e-6}],
    }
    usual = [_observed(Case(pattern=pattern)) for pattern in PATTERNS]
    rows = []
    for name, changes in trials.items():
        gaps = [
            _gaps(before, _observed(Case(pattern=pattern).changed(change)))
            for change in changes
            for pattern, before in zip(PATTERNS, usual, strict=True)
        ]
        signals, area, sdat_ms, qrs_ms = np.max(gaps, axis=0)
        row = {"change": name, "signals": f"{100 * signals:.2f} %", "QRS area": f"{100 * area:.2f} %"}
        rows.append(row | {"SDAT": f"{sdat_ms:.2f} ms", "QRS duration": f"{qrs_ms:.2f} ms"})
    return rows


def _observed(case: Case) -> tuple[np.ndarray, dict]:
    beat = clean_beat(case)
    return beat.signals_mv[:, :1000], dict(analyze(beat).metrics)


def _gaps(before: tuple[np.ndarray, dict], after: tuple[np.ndarray, dict]) -> list[float]:
    signals = float(np.linalg.norm(after[0] - before[0]) / np.linalg.norm(before[0]))
    area, *times_ms = (abs(after[1][k] - before[1][k]) for k in ("qrs_area_mv_ms", "sdat_ms", "qrs_duration_ms"))
    return [signals, area / before[1]["qrs_area_mv_ms"], *times_ms]


if __name__ == "__main__":
    for table in (sphere_rows, ecgsim_rows, wavefront_rows, floor_rows):
        print(markdown(table()), end="\n\n", flush=True)
