"""Figures of sensitivity: heat maps, response curves and the ranking. A menu picks the pattern or metric."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from experiments.reports.page import COLOURS, plain

_BLUES = [[0, "#f4f9fc"], [0.5, "#b4d9eb"], [1, "#58aed6"]]


def short(key: str) -> str:
    """A case key without the table that its name implies."""
    return key.removeprefix("anatomy.").removeprefix("electrodes.").removeprefix("conductivity.")


def menu(choices: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
    """A drop-down above the figure's left corner. Each choice restyles the traces."""
    buttons = [{"label": plain(name), "method": "restyle", "args": [style]} for name, style in choices.items()]
    return [{"buttons": buttons, "x": 0, "xanchor": "left", "y": 1, "yanchor": "bottom", "pad": {"b": 28}}]


def heat_map(cells: pd.DataFrame, title: str) -> go.Figure:
    """Metrics down and factors across. Each cell has a `pattern`, `metric`, `column`, `colour` and `text`."""
    metrics, columns = list(cells["metric"].unique()), list(cells["column"].unique())
    choices = {}
    for pattern, own in cells.groupby("pattern", sort=False):
        colour, text = (
            own.pivot(index="metric", columns="column", values=name).reindex(index=metrics, columns=columns)
            for name in ("colour", "text")
        )
        choices[str(pattern)] = {
            "z": [colour.fillna(0).round(3).values.tolist()],
            "text": [text.fillna("").values.tolist()],
        }
    first = {key: value[0] for key, value in next(iter(choices.values())).items()}
    trace = go.Heatmap(x=[plain(c) for c in columns], y=metrics, zmin=0, zmax=1, colorscale=_BLUES, **first)
    trace.update(
        texttemplate="%{text}",
        textfont={"size": 10, "color": "#1d2733"},
        xgap=1,
        ygap=1,
        colorbar={"title": title, "len": 0.6},
    )
    figure = go.Figure(trace.update(hovertemplate="%{y}<br>%{x}: %{text}<extra></extra>"))
    figure.update_yaxes(autorange="reversed", dtick=1).update_xaxes(tickangle=-40, dtick=1)
    return figure.update_layout(height=230 + 22 * len(metrics), updatemenus=menu(choices), margin={"t": 70})


def response_curves(
    curves: Mapping[tuple[str, str], pd.DataFrame],
    baseline: pd.DataFrame,
    floors: Mapping[tuple[str, str, str], float],
    metrics: Sequence[str],
) -> go.Figure:
    """A panel for each factor. `curves` go by pattern and factor, and `floors` by those and the metric."""
    patterns, factors = (list(dict.fromkeys(names)) for names in zip(*curves, strict=True))
    across = min(len(factors), 6 if len(factors) > 9 else 3)
    down = ceil(len(factors) / across)
    figure = make_subplots(down, across, shared_yaxes="all", horizontal_spacing=0.03, vertical_spacing=0.3 / down)
    choices = {
        metric: {
            "y": [
                (rows[metric] - baseline.at[p, metric]).astype(np.float32).tolist() for (p, _), rows in curves.items()
            ],
            "error_y.value": [float(np.nan_to_num(floors[p, factor, metric])) for p, factor in curves],
        }
        for metric in metrics
    }
    for n, ((pattern, factor), rows) in enumerate(curves.items() if metrics else ()):
        row, column = divmod(factors.index(factor), across)
        colour, start = COLOURS[patterns.index(pattern) % len(COLOURS)], choices[metrics[0]]
        bars = {"type": "constant", "value": start["error_y.value"][n], "thickness": 1, "width": 2}
        trace = go.Scatter(x=rows[factor].tolist(), y=start["y"][n], error_y=bars, mode="lines", line_color=colour)
        trace.update(name=plain(pattern), legendgroup=pattern, showlegend=factor == factors[0])
        figure.add_trace(trace, row + 1, column + 1)
    for n, factor in enumerate(factors):
        title = {"text": plain(short(factor)), "font_size": 12, "standoff": 4}
        figure.update_xaxes(title=title, nticks=4, tickangle=0, row=n // across + 1, col=n % across + 1)
    legend = {"orientation": "h", "x": 1, "xanchor": "right", "y": 1.03, "yanchor": "bottom"}
    margin = {"t": 70, "r": 10, "l": 50}
    return figure.update_layout(height=150 + 220 * down, updatemenus=menu(choices), legend=legend, margin=margin)


def grid_map(rows: pd.DataFrame, across: str, down: str, metrics: Sequence[str]) -> go.Figure:
    means = rows.groupby([down, across])[list(metrics)].mean()
    planes = {metric: means[metric].unstack() for metric in metrics}
    first = planes[metrics[0]]
    figure = go.Figure(go.Heatmap(x=first.columns, y=first.index, z=first.values.tolist(), colorscale="Viridis"))
    choices = {metric: {"z": [plane.values.tolist()]} for metric, plane in planes.items()}
    return figure.update_layout(xaxis_title=plain(across), yaxis_title=plain(down), updatemenus=menu(choices))


def ranking_plot(ranking: pd.DataFrame, truth: str) -> go.Figure:
    def errors(value: str, low: str, high: str, scale: float) -> dict[str, Any]:
        below, above = (
            (scale * gap).clip(lower=0) for gap in (ranking[value] - ranking[low], ranking[high] - ranking[value])
        )
        return {"array": above, "arrayminus": below, "thickness": 1, "color": "#55616f"}

    figure = make_subplots(1, 2, shared_yaxes=True, horizontal_spacing=0.04)
    bars = errors("geometry_share", "share_low", "share_high", 100)
    figure.add_bar(x=100 * ranking["geometry_share"], y=ranking["metric"], orientation="h", error_x=bars, name="Share")
    figure.update_traces(marker_color=_BLUES[1][1])
    tick = {"symbol": "line-ns-open", "color": COLOURS[1], "size": 14, "line_width": 2}
    figure.add_scatter(x=100 * ranking["floor"], y=ranking["metric"], mode="markers", marker=tick, name="Its floor")
    dots = go.Scatter(x=ranking["rho"], y=ranking["metric"], mode="markers", marker_color=COLOURS[0], showlegend=False)
    figure.add_trace(dots.update(error_x=errors("rho", "rho_low", "rho_high", 1)), 1, 2)
    figure.update_xaxes(title="Geometry's share of the variance, %", range=[0, 102], col=1)
    figure.update_xaxes(title=f"Spearman's ρ with the true {truth}", range=[-1, 1], col=2)
    figure.update_yaxes(autorange="reversed", dtick=1)
    return figure.update_layout(height=140 + 22 * len(ranking), margin={"t": 20})


def lines_by_metric(table: pd.DataFrame, x: str, y: str, x_title: str, y_title: str) -> go.Figure:
    """A curve for each `line`, and a menu of the `metric`s, which starts at SDAT."""
    lines = list(table["line"].unique())
    choices = {}
    for metric in sorted(table["metric"].unique(), key=lambda name: name != "sdat_ms"):
        curves = [table[(table["metric"] == metric) & (table["line"] == line)] for line in lines]
        choices[metric] = {"x": [c[x].tolist() for c in curves], "y": [c[y].tolist() for c in curves]}
    first = next(iter(choices.values()))
    figure = go.Figure()
    kinds = list(dict.fromkeys(line.partition(",")[0] for line in lines))
    for n, line in enumerate(lines):
        colour = COLOURS[kinds.index(line.partition(",")[0]) % len(COLOURS)]
        dash = "solid" if line.endswith(lines[0].partition(",")[2]) else "dash"
        figure.add_scatter(x=first["x"][n], y=first["y"][n], name=plain(line), line={"color": colour, "dash": dash})
    figure.update_yaxes(title=y_title, rangemode="tozero").update_xaxes(title=x_title)
    return figure.update_layout(height=460, updatemenus=menu(choices), margin={"t": 70})
