"""One offline HTML page: a first screen of findings and one figure, folded details, and methods. Text is escaped."""

import html
import re
from base64 import b64encode
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import pandas as pd
from jinja2 import Environment, PackageLoader

from analysis.version import MODEL_VERSION
from experiments.output import atomic_file, csv_text
from experiments.reports.charts import COLOURS, INK, Chart
from experiments.reports.names import label_of, readable
from experiments.reports.references import cited_in

if TYPE_CHECKING:
    import plotly.graph_objects as go

MOST_FINDINGS = 5
QUICK_RUN = "A quick run, on coarse meshes or with few cases. It shows how the study works: do not publish its figures."
SIMULATION = (
    "ECGs were simulated with an anisotropic eikonal model of ventricular activation and finite-element lead fields "
    "in an inhomogeneous torso, on the 12 leads and on the 53-electrode belt of Curtin (2018)."
)
"""The start of the methods of whatever simulates."""


@dataclass(frozen=True, eq=False)
class Figure:
    """An interactive figure: a scene in 3D, a slider or a menu. What a paper might print is a `Chart`."""

    figure: "go.Figure"
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    """Shown with readable names. Its CSV link keeps the code names."""

    table: pd.DataFrame
    caption: str = ""
    as_is: bool = False
    """Its headers and cells are a user's own text, which only looks like code names."""


@dataclass(frozen=True)
class Points:
    """A bulleted list."""

    items: Sequence[str]


@dataclass(frozen=True)
class Code:
    """Preformatted text. With a summary, it is folded away under it."""

    text: str
    summary: str = ""


Block = str | Chart | Figure | Table | Points | Code


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    folded: bool = True


def analysis_methods(method: str, vcg: str = "") -> str:
    """How beats were found and, if one was measured, where the VCG came from."""
    by = "torsolab's default method" if method == "default" else "the method of Curtin (2018), 2.3.3"
    made = {"kors": "derived as by Kors and others (1990)", "dower": "Dower's inverse", "frank": "that of Frank (1956)"}
    return f"Beats and their borders were found by {by}." + (f" The VCG was {made[vcg]}." if vcg in made else "")


def plain(text: str) -> str:
    """A user's text for an interactive figure's title or legend, where Plotly would read tags."""
    return html.escape(text, quote=False)


def write_report(
    path: Path,
    title: str,
    sections: Sequence[Section],
    lead: str = "",
    *,
    findings: Sequence[str] = (),
    figure: Chart | Figure | None = None,
    methods: Sequence[Block] = (),
    banner: str = "",
) -> None:
    """The first five `findings` and the `figure` make the first screen. Named charts also go to figures/."""
    if not findings and not figure and sections:
        sections = [replace(sections[0], folded=False), *sections[1:]]
    if further := findings[MOST_FINDINGS:]:
        sections = [Section("Further findings", [Points(further)]), *sections]
    blocks = [figure, *(block for section in sections for block in section.blocks), *methods]
    environment = Environment(loader=PackageLoader("experiments.reports", "."), autoescape=True, trim_blocks=True)
    environment.filters |= {"columns": _columns, "csv_address": _csv_address, "figure_data": _figure_data}
    environment.filters["unbroken"] = _unbroken
    environment.tests["a"] = lambda block, kind: type(block).__name__ == kind
    page = environment.get_template("page.html.j2").render(
        title=title,
        lead=lead,
        banner=banner,
        findings=findings[:MOST_FINDINGS],
        main=figure,
        sections=sections,
        methods=methods,
        images={block: _images(block, path.parent) for block in dict.fromkeys(filter(_is_chart, blocks))},
        references=cited_in(" ".join([title, lead, *findings, *_texts(blocks)])),
        plotly=_plotly_script() if any(isinstance(block, Figure) for block in blocks) else "",
        version=f"{metadata.version('torsolab')} (model version {MODEL_VERSION})",
    )
    with atomic_file(path) as draft:
        draft.write_text(page, encoding="utf-8")


def _unbroken(text: str) -> str:
    """No line ends between a number and its unit."""
    return re.sub(r"\d (%|ms\b|mV\b|mm\b|±)", r'<span class="whole">\g<0></span>', html.escape(str(text)))


def _is_chart(block: Any) -> bool:
    return isinstance(block, Chart)


def _images(chart: Any, folder: Path) -> dict[str, str]:
    """Write the chart's files, and give the addresses of its two layouts."""
    kinds = ("svg", "pdf") if chart.name else ("svg",)
    files = chart.rendered(*kinds)
    for kind, contents in zip(kinds, files, strict=True) if chart.name else ():
        (folder / "figures").mkdir(exist_ok=True)
        with atomic_file(folder / "figures" / f"{chart.name}.{kind}") as draft:
            draft.write_bytes(contents)
    layouts = {"wide": files[0], "narrow": chart.rendered("svg", narrow=True)[0]}
    return {name: "data:image/svg+xml;base64," + b64encode(svg).decode() for name, svg in layouts.items()}


def _texts(blocks: Sequence[Block | None]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, str):
            yield block
        elif isinstance(block, Points):
            yield from block.items
        elif isinstance(block, Chart | Figure | Table):
            yield block.caption


def _columns(block: Table) -> list[dict[str, Any]]:
    return [
        {
            "header": str(name) if block.as_is else label_of(str(name)),
            "is_number": values.dtype.kind in "iuf",
            "cells": [_cell("" if block.as_is else name, value, "unit" not in block.table) for value in values],
        }
        for name, values in block.table.items()
    ]


def _cell(column: object, value: Any, with_unit: bool) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return str(value).replace("-", "−")
    if isinstance(value, float):
        return (f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:z.3g}").replace("-", "−")
    return readable(column, value, with_unit)


def _csv_address(table: pd.DataFrame) -> str:
    return "data:text/csv;charset=utf-8," + quote(csv_text(table))


def _plotly_script() -> str:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()


def _figure_data(figure: "go.Figure") -> str:
    figure = type(figure)(figure).update_layout(template="plotly_white", colorway=COLOURS)
    figure.update_layout(font={"family": "system-ui, sans-serif", "color": INK})
    return figure.to_json().replace("<", "\\u003c")
