"""What the dyssynchrony-index study says and shows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.metrics.control_line import PUBLISHED_CUTOFF
from experiments.engine.protocol import Summary
from experiments.reports.charts import INK, Chart
from experiments.reports.names import in_sentence, is_own, name_of, pattern_name
from experiments.reports.page import Section, Table
from experiments.reports.panels import dots, lines
from experiments.reports.wording import count_of, estimate, listed, median_quartiles, number
from experiments.studies.dyssynchrony_index.estimates import PLANE, SYNCHRONOUS

_METHOD = (
    "As in Fernández and others (2022), the index is the distance from a control line in the plane of VTI and STI. "
    "The line was fitted on simulated people with normal conduction; the index is also given against the line of "
    "real PTB controls (Bousseljot and others 1995). Other people's hearts were then given each pattern in turn, on "
    "one clean beat in their own pose. STI is read as the loop's path length in µV. Each axis is divided by the "
    "controls' mean: that scale is inferred, as the one on which real ECGs give the paper's sizes. The cut-off has "
    "the highest index of Youden (1950) between LBBB or RV pacing and normal conduction, incomplete or complete RBBB, "
    "RBBB with LAFB or incomplete LBBB. Here each of these has the same weight, where nine in ten of the paper's were "
    "normal. It is judged on the sample that chose it, as in the paper. Intervals resample the hearts."
)
_SECTIONS = {
    "patterns": ("By pattern", "Median [quartiles], against the simulated controls' line (own) and PTB's."),
    "cutoffs": ("The cut-off", "The paper's is 0.588, from a range of 0.519 to 0.657."),
    "control-lines": ("The control lines", "STI in µV against VTI in mV·ms."),
    "truth": ("Against the truth", "Spearman's ρ with the true SD of LV activation, over all patterns."),
}
_HEADINGS = {"slope_uv_per_mv_ms": "Slope, µV per mV·ms", "r_squared": "r²", "mean_vti_mv_ms": "Mean VTI, mV·ms"}


def page(tables: dict[str, pd.DataFrame]) -> Summary:
    if not tables:
        return Summary(["Too few people could be measured for a control line and a cut-off: draw more."])
    sections = [
        Section(title, [Table(tables[key].rename(columns=_HEADINGS), text)]) for key, (title, text) in _SECTIONS.items()
    ]
    figure = _chart(tables["indices"], tables["control-lines"].iloc[0])
    return Summary(list(_findings(tables)), sections, tables, [_METHOD], figure=figure)


def _chart(rows: pd.DataFrame, line: pd.Series) -> Chart:
    shown = rows[rows["pattern"].isin(["control", "rbbb", "lbbb", "rv-paced", "lbbb+crt"])]
    cloud = lines(shown, PLANE[0], PLANE[1], "VTI, mV·ms", "STI, µV", series="pattern", joined=False, limits=(0, None))

    def with_line(axes: Any) -> None:
        cloud.draw(axes)
        axes.axline((0, line["intercept_uv"]), slope=line["slope_uv_per_mv_ms"], color=INK, linewidth=0.8)

    index = rows.groupby("pattern")["own_index"].describe().sort_values("50%", ascending=False).reset_index()
    medians = dots(index, "pattern", "50%", "Dyssynchrony index", interval=("25%", "75%"), reference=PUBLISHED_CUTOFF)
    caption = "The plane, with the controls' line; and the index's median and quartiles, with the paper's cut-off."
    return Chart("dyssynchrony-index", [replace(cloud, draw=with_line), medians], caption)


def _findings(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    rows = tables["indices"]
    index = {pattern: median_quartiles(own, 2) for pattern, own in rows.groupby("pattern")["own_index"]}
    cutoff, line = tables["cutoffs"].iloc[0], tables["control-lines"].iloc[0]
    rhos = {row.metric: estimate(row.rho, row.low, row.high) for row in tables["truth"].itertuples()}
    for name in filter(is_own, rhos):
        yield f"{name_of(name)} follows the true SD of LV activation with ρ = {rhos[name]}, in {cutoff['n']} hearts."
    yield (
        f"In {cutoff['n']} hearts the index's median [quartiles] is {index['lbbb']} in LBBB, {index.get('rbbb', '–')} "
        f"in RBBB and {index['normal']} in normal conduction. The paper has 1.195, 0.059 and 0.039."
    )
    above = (rows["own_index"] > PUBLISHED_CUTOFF).groupby(rows["pattern"]).agg(["sum", "size"])
    found, hearts = above.loc["lbbb"]
    marked = listed(f"{above.at[name, 'sum']} ({pattern_name(name)})" for name in SYNCHRONOUS if name in above.index)
    yield (
        f"The paper's cut-off of 0.588 finds LBBB in {count_of(found, hearts, 'hearts')}. Given the patterns that "
        f"the paper counts as synchronous, it marks {marked} of them."
    )
    yield (
        f"The best cut-off for these hearts is {estimate(cutoff['cutoff'], cutoff['low'], cutoff['high'])}. The "
        f"index's AUC is {number(cutoff['auc'], 2)}."
    )
    others = [f"{rho} for {in_sentence(name)}" for name, rho in list(rhos.items())[1:] if not is_own(name)]
    ranked = listed([f"{rhos['own_index']} for the index", *others])
    yield f"Over all patterns, Spearman's ρ with the true SD of LV activation is {ranked}."
    yield (
        f"The {(rows['pattern'] == 'control').sum()} simulated controls lie on a line of slope "
        f"{number(line['slope_uv_per_mv_ms'])}, with r² = {number(line['r_squared'], 2)} (paper: 70.3 and 0.86)."
    )
