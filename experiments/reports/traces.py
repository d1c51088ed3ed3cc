"""Figures of signals: the 12-lead on ECG paper, the belt's traces, and its activation maps."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

import analysis
from analysis.recording import SIDES, TWELVE_LEADS, Layout, Recording, belt_layout
from experiments.reports.page import COLOURS, plain

_MM_FOR_A_SECOND, _MM_FOR_A_MV = 25.0, 10.0
_ROW_MM = 35.0
_PAPER = {
    "showticklabels": False,
    "zeroline": False,
    "dtick": 5,
    "gridcolor": "#f0a9a9",
    "minor": {"dtick": 1, "gridcolor": "#fbe4e4", "showgrid": True},
    "constrain": "domain",
}
_INK = {"color": "#141414", "width": 1.1}


def ecg_paper(recording: Recording, start_s: float = 0.0) -> go.Figure:
    """Ten seconds as four columns of three leads and a strip of II, at 25 mm/s and 10 mm/mV.

    A recording too short for that shows its start in every column.
    """
    signals = dict(zip(recording.channels, recording.signals_mv, strict=True))
    length_s = recording.signals_mv.shape[1] / recording.rate_hz
    panels = [(name, n // 3 * 2.5, n % 3, 2.5) for n, name in enumerate(TWELVE_LEADS)] + [("II", 0.0, 3, 10.0)]
    figure = go.Figure()
    for name, left_s, row, width_s in panels:
        x_mm, y_mm = 10 + left_s * _MM_FOR_A_SECOND, -_ROW_MM * row
        figure.add_annotation(x=x_mm + 1, y=y_mm + 12, text=f"<b>{name}</b>", showarrow=False, xanchor="left")
        if name in signals:
            first = round((start_s + left_s if length_s >= start_s + 10 else 0) * recording.rate_hz)
            shown_mv = signals[name][first : first + round((width_s - 0.04) * recording.rate_hz)]
            level_mv = np.nanmedian(shown_mv) if np.isfinite(shown_mv).any() else 0.0
            y = (y_mm + _MM_FOR_A_MV * (shown_mv - level_mv)).astype(np.float32)
            figure.add_scatter(x0=x_mm, dx=_MM_FOR_A_SECOND / recording.rate_hz, y=y, line=_INK, mode="lines")
    for row in range(4):
        pulse_mm = np.array([0, 0, 1, 1, 0, 0]) * _MM_FOR_A_MV - _ROW_MM * row
        figure.add_scatter(x=[1, 3, 3, 8, 8, 9.5], y=pulse_mm, line=_INK, mode="lines")
    figure.update_traces(hoverinfo="skip")
    figure.update_xaxes(range=[0, 260], **_PAPER)
    figure.update_yaxes(range=[-3 * _ROW_MM - 20, 25], scaleanchor="x", **_PAPER)
    margin = dict.fromkeys("lrtb", 4)
    return figure.update_layout(height=640, showlegend=False, plot_bgcolor="#fffafa", margin=margin)


def belt_traces(recording: Recording, start_ms: float = 0.0, end_ms: float | None = None) -> go.Figure:
    """Each side's channels laid over one another."""
    layout = recording.layout or belt_layout()
    side_of = dict(zip(layout.channels, layout.sides, strict=True))
    step_ms = 1000 / recording.rate_hz
    first, last = max(round(start_ms / step_ms), 0), None if end_ms is None else round(end_ms / step_ms)
    figure = make_subplots(1, 2, shared_yaxes=True, subplot_titles=[s.title() for s in SIDES], horizontal_spacing=0.03)
    for name, signal_mv in zip(recording.channels, recording.signals_mv[:, first:last], strict=True):
        if side_of.get(name) in SIDES:
            column = SIDES.index(side_of[name])
            line = {"color": COLOURS[column], "width": 0.9}
            trace = go.Scatter(x0=first * step_ms, dx=step_ms, y=signal_mv.astype(np.float32), name=plain(name))
            figure.add_trace(trace.update(line=line, mode="lines"), 1, column + 1)
    figure.update_xaxes(title="ms").update_yaxes(title="mV", col=1)
    return figure.update_layout(height=340, showlegend=False, margin={"l": 50, "r": 10, "t": 30, "b": 40})


def activation_maps(
    activation_ms: Mapping[str, float], layout: Layout | None = None, latest_ms: float | None = None
) -> go.Figure:
    """The front as seen from the front, and the back as seen from behind. Red is early."""
    titles = ["Anterior (right to left)", "Posterior (left to right)"]
    figure = make_subplots(1, 2, subplot_titles=titles, horizontal_spacing=0.04)
    latest_ms = latest_ms or max([*activation_ms.values(), 10.0])
    for column, side in enumerate(SIDES, 1):
        try:
            grid = analysis.belt_map(activation_ms, side, layout)
        except analysis.Unmeasurable as reason:
            figure.add_scatter(x=[0], y=[0], text=[plain(str(reason))], mode="text", row=1, col=column)
            continue
        contours = {"start": 0, "end": latest_ms, "size": 10, "coloring": "heatmap"}
        colours = go.Contour(x=grid.x_mm, y=grid.z_mm, z=grid.activation_ms.round(1), coloraxis="coloraxis")
        figure.add_trace(colours.update(contours=contours, line_width=0.5, hoverinfo="z"), 1, column)
        x_mm, z_mm = zip(*grid.electrodes_mm.values(), strict=True)
        names = [f"{plain(name)}: {activation_ms[name]:.0f} ms" for name in grid.electrodes_mm]
        dots = go.Scatter(x=x_mm, y=z_mm, mode="markers", hovertext=names, hoverinfo="text")
        figure.add_trace(dots.update(marker={"color": "#141414", "size": 5}), 1, column)
    figure.update_xaxes(visible=False).update_yaxes(visible=False).update_xaxes(autorange="reversed", col=2)
    for axis in ("", "2"):
        figure.layout[f"yaxis{axis}"].scaleanchor = f"x{axis}"
    scale = {"colorscale": "Turbo", "reversescale": True, "cmin": 0, "cmax": latest_ms, "colorbar_title": "ms"}
    margin = {"l": 10, "r": 10, "t": 30, "b": 10}
    return figure.update_layout(height=260, showlegend=False, coloraxis=scale, margin=margin)
