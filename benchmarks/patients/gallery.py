"""One clean beat of every pattern and pacing mode, on ECG paper."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from experiments import Case, clean_beat
from forward.leads import TWELVE_LEADS
from forward.patterns import PATTERNS

_SHOWN_MS, _COLUMN_MM, _ROW_MM = slice(100, 860), 20, 40
_SMALL_HEART = ("normal", "lafb", "lpfb")


def draw_gallery(path: Path) -> None:
    cases = {
        name: Case(pattern=name).changed({"anatomy.lvedv_ml": 130} if name in _SMALL_HEART else {}) for name in PATTERNS
    }
    cases |= {f"lbbb, {mode} paced": Case().changed({"pacing.mode": mode}) for mode in ("rv", "lv", "biv", "his")}
    width_mm, height_mm = _COLUMN_MM * len(TWELVE_LEADS), _ROW_MM * len(cases) + 10
    figure = Figure(figsize=(width_mm / 25.4, height_mm / 25.4))
    paper = figure.add_axes((0, 0, 1, 1), xlim=(0, width_mm), ylim=(-height_mm, 0))
    paper.set_axis_off()
    paper.vlines(range(0, width_mm + 1, 5), -height_mm, 0, colors="#f3bcbc", linewidth=0.5)
    paper.hlines(range(0, -height_mm - 1, -5), 0, width_mm, colors="#f3bcbc", linewidth=0.5)
    for row, (name, case) in enumerate(cases.items()):
        beat, level_mm = clean_beat(case), -_ROW_MM * row - 20
        paper.text(1, level_mm + 14.5, name, weight="bold", color="#0b6e99", size=11)
        for column, lead in enumerate(TWELVE_LEADS):
            shown_mv = beat.lead(lead)[_SHOWN_MS]
            x_mm = _COLUMN_MM * column + 0.5 + 0.025 * np.arange(len(shown_mv))
            paper.plot(x_mm, level_mm + 10 * shown_mv, color="#141414", linewidth=0.8)
            paper.text(x_mm[0], level_mm - 4, lead, color="#55616f", size=7)
    figure.savefig(path, dpi=110)
