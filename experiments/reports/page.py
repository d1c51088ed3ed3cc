"""One offline HTML page from sections of text, tables and figures. All text is escaped."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader
from plotly.offline import get_plotlyjs

from experiments.output import atomic_file, csv_text

COLOURS = ("#0b6e99", "#d1495b", "#2a9d5c", "#e08e0b", "#7251b5", "#5c677d", "#b5651d", "#00a6a6")


@dataclass(frozen=True, eq=False)
class Figure:
    figure: go.Figure
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    table: pd.DataFrame
    caption: str = ""


@dataclass(frozen=True)
class Points:
    """A bulleted list."""

    items: Sequence[str]


@dataclass(frozen=True)
class Code:
    """Preformatted text. With a summary, it is folded away under it."""

    text: str
    summary: str = ""


Block = str | Figure | Table | Points | Code


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def plain(text: str) -> str:
    """A user's text for a figure's title or legend, where Plotly would read tags."""
    return html.escape(text, quote=False)


def write_report(path: Path, title: str, sections: Sequence[Section], lead: str = "") -> None:
    environment = Environment(loader=PackageLoader("experiments.reports", "."), autoescape=True)
    environment.filters |= {"cell": _cell, "csv_address": _csv_address, "figure_data": _figure_data}
    environment.tests["a"] = lambda block, kind: type(block).__name__ == kind
    page = environment.get_template("page.html.j2").render(
        title=title, lead=lead, sections=sections, plotly=get_plotlyjs(), version=metadata.version("torsolab")
    )
    with atomic_file(path) as draft:
        draft.write_text(page, encoding="utf-8")


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, float):
        return (f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}").replace("-", "−")
    return str(value)


def _csv_address(table: pd.DataFrame) -> str:
    return "data:text/csv;charset=utf-8," + quote(csv_text(table))


def _figure_data(figure: go.Figure) -> str:
    figure = go.Figure(figure).update_layout(template="plotly_white", colorway=COLOURS)
    figure.update_layout(font={"family": "system-ui, sans-serif", "color": "#1d2733"})
    return figure.to_json().replace("<", "\\u003c")
