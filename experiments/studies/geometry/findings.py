"""A geometry study's results in words, the most important first."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from analysis import Metric
from experiments.engine.protocol import DOES_NOT_FIT, FAILED
from experiments.estimators.floor import MARGIN
from experiments.reports.names import in_sentence, is_own, name_of, pattern_name, unit_of
from experiments.reports.wording import estimate, listed, number, percent, with_unit
from experiments.studies.geometry.featured import Featured
from experiments.studies.geometry.settings import PACED
from experiments.studies.geometry.within_hearts import BODY, MRI, UNEXPLAINED

_IGNORED_BY_A_CLEAN_BEAT = ("noise.", "loss.", "rhythm.", "duration_s", "seed")
_FEW_SAMPLES = 32
_BIAS_THAT_MATTERS = 0.25
"""As a share of the effect beside which it stands."""
_PLUS_MINUS = " (± twice the meshes' error)"
_TRANSVERSE = "anatomy.transverse_deg"


def findings(featured: Featured) -> list[str]:
    """How far each of the user's own metrics moves; then the leading metric's whole story; then the others'."""
    metrics = featured.metrics
    leading = [metric for metric in metrics if is_own(metric.name)] or metrics[:1]
    said = [_size(featured, metric) for metric in leading]
    said += [tell(featured, metric) for metric in leading[:1] for tell in (_cause, _among_patients, _correction)]
    said.append(_flips(featured))
    for metric in metrics[1:]:
        said += [tell(featured, metric) for tell in (_size, _cause, _among_patients, _correction)]
    said += [*_ranking(featured), *(_sweep(featured, metric) for metric in metrics), _transverse(featured)]
    return list(dict.fromkeys(filter(None, [*said, *_caveats(featured), *featured.measured.study.notes])))


def verdict_name(verdict: str) -> str:
    """A label or a criterion, or a metric with its threshold."""
    name, sign, threshold = verdict.partition(" ≥ ")
    return name_of(name) + sign + (with_unit(threshold, unit_of(name)) if sign else "")


def _span(low: float, high: float) -> str:
    return f"{100 * low:z.0f} to {100 * high:z.0f}".replace("-", "−")


def _share(value: float, low: float, high: float, first: bool = False, count: str = "") -> str:
    """A sentence's first interval says what it is."""
    span = ("95 % interval " if first else "") + _span(low, high) if np.isfinite(high - low) else ""
    notes = "; ".join(filter(None, [span, count]))
    text = "under 1 %" if 0 < value < 0.005 else percent(value).replace("-", "−")
    return text + (f" ({notes})" if notes else "")


def _size(featured: Featured, metric: Metric) -> str:
    spread = featured.rows("spread", metric)
    if "shapley" in set(spread.get("design", ())):
        spread = spread[spread["design"] == "shapley"]
    if len(spread):
        row, count = spread.iloc[0], len(featured.measured.study.joint)
        is_whole = row["design"] == "patients" or featured.measured.shapley_is_geometry
        what = "Geometry alone" if is_whole else f"Varying the {count} factors" if count > 1 else "The one factor"
        sample = f"{row['hearts']:,} hearts, {row['geometries']:,} geometries"
    elif len(poses := featured.rows("poses", metric)) and np.isfinite(poses["sd"].iloc[0]):
        row, what, sample = poses.iloc[0], "Pose alone", f"one heart, {poses['poses'].iloc[0]:,} poses"
    elif len(grid := featured.rows("grid", metric)) and np.isfinite(grid["sd"].iloc[0]):
        row, what, sample = grid.iloc[0], "The grid", f"one heart, {grid['poses'].iloc[0]:,} points"
    else:
        return _sweep(featured, metric)
    scale, unit = (row["sd_percent"] / row["sd"], "%") if row["sd_percent"] > 0 else (1, metric.unit)
    sd, low, high = (scale * row.get(key, np.nan) for key in ("sd", "sd_low", "sd_high"))
    span = f"95 % interval {number(low, 2)} to {number(high, 2)}; " if np.isfinite(high - low) else ""
    doubt = "" if row["above_floor"] or np.isnan(row["floor"]) else " The meshes' own error may be much of that."
    return (
        f"{what} moves {in_sentence(metric.name)} in {_pattern(featured)} by an SD of "
        f"{with_unit(number(sd, 2), unit)} ({span}{sample}).{doubt}{_bias(featured, metric, row['sd'], scale, unit)}"
    )


def _pattern(featured: Featured) -> str:
    return "normal conduction" if featured.pattern == "normal" else pattern_name(featured.pattern)


def _bias(featured: Featured, metric: Metric, effect: float, scale: float, unit: str) -> str:
    floor = featured.measured.floors[featured.pattern, metric.name]
    if not abs(floor["bias"]) > _BIAS_THAT_MATTERS * effect:
        return ""
    size, way = with_unit(number(abs(scale * floor["bias"]), 2), unit), "raise" if floor["bias"] > 0 else "lower"
    return f" Finer meshes {way} the value by {size} ({floor['patients']} patients)."


def _cause(featured: Featured, metric: Metric) -> str:
    if not len(rows := featured.rows("shapley", metric)):
        return _in_the_box(featured, metric)
    is_factor = rows["factor"] != UNEXPLAINED
    first, *second = rows[is_factor].nlargest(2, "share").itertuples()
    hearts = f"{featured.rows('emulator', metric)['hearts'].iloc[0]:,} hearts"
    text = f"{name_of(first.factor)} explains {_share(first.share, first.low, first.high, True, hearts)} of that"
    text = f"{text} variance in {in_sentence(metric.name)}"
    for row in second:
        text += f", and {in_sentence(row.factor)} {_share(row.share, row.low, row.high)}"
        text += ", too close to rank" if row.high > first.low else ""
    return f"{text}. The emulator leaves {percent(rows.loc[~is_factor, 'share'].iloc[0])} unexplained."


def _in_the_box(featured: Featured, metric: Metric) -> str:
    for table, column, title in (("sobol", "total", "total Sobol index"), ("morris", "mu_star", "Morris μ*")):
        if len(rows := featured.rows(table, metric)) and len(rows := rows.dropna(subset=column)):
            top = rows.loc[rows[column].idxmax()]
            unit = metric.unit if table == "morris" else ""
            return (
                f"For {in_sentence(metric.name)} in {_pattern(featured)}, {in_sentence(top['factor'])} has the largest "
                f"{title}: {estimate(top[column], top[f'{column}_low'], top[f'{column}_high'], unit)}, from "
                f"{top['samples']:,} samples of independent factors in one heart."
                + ("" if top["above_floor"] else " It is within the meshes' own error.")
            )
    return ""


def _among_patients(featured: Featured, metric: Metric) -> str:
    parts = []
    for row in featured.rows("variance", metric).itertuples():
        count = f"n = {row.patients:,}" + (f", {row.missing:,} values missing" if row.missing else "")
        parts.append(("simulated", row.geometry_share, row.share_low, row.share_high, count))
    for row in featured.rows("real_patients", metric).itertuples():
        parts.append(("real", row.share, row.low, row.high, f"n = {row.real_patients:,}"))
    shares = [
        f"{_share(share, low, high, not place, count)} {'of that' if place else 'of the variance'} among {who} patients"
        for place, (who, share, low, high, count) in enumerate(parts)
    ]
    return f"In {in_sentence(metric.name)}, geometry accounts for {', and '.join(shares)}." if shares else ""


def _correction(featured: Featured, metric: Metric) -> str:
    if not len(rows := featured.rows("corrections", metric)):
        return ""
    hearts, by = f"{rows['hearts'].iloc[0]:,} unseen hearts", {BODY: BODY, MRI: "all that an MRI shows"}
    if (rows["low"] <= 0).all():
        best = rows.loc[rows["removed"].idxmax()]
        removed = _share(best["removed"], best["low"], best["high"], True, hearts)
        return f"No correction is sure to help {in_sentence(metric.name)}: the best removes {removed} of that variance."
    first, *others = rows.itertuples()
    return (
        f"Correcting {in_sentence(metric.name)} for {by[first.knowing]} removes "
        f"{_share(first.removed, first.low, first.high, True, hearts)} of its geometric variance"
        + "".join(f"; for {by[row.knowing]}, {_share(row.removed, row.low, row.high)}" for row in others)
        + "."
    )


def _flips(featured: Featured) -> str:
    table = featured.tables.get("flips", pd.DataFrame(columns=["pattern", "verdict", "kind", "among"]))
    is_of_crt = (table["pattern"] == featured.pattern + PACED) & table["verdict"].str.startswith("SDAT")
    rows = table[((table["pattern"] == featured.pattern) | is_of_crt) & (table["kind"] != "criterion")]
    for among, what in (("patients", "Another chest and pose"), ("poses", "Another pose")):
        if len(own := rows[rows["among"] == among]):
            top = own.loc[own["flips"].idxmax()]
            count = f"{top['count']:,} {among}"
            if not top["flips"]:
                return (
                    f"{what} changed no diagnosis or threshold in {count} with {_pattern(featured)}, which leaves room "
                    f"for a rate of up to {percent(top['high'])} (95 % interval)."
                )
            return (
                f"{what} flips “{verdict_name(top['verdict'])}” most often: "
                f"in {_pattern(featured)}, {_share(top['flips'], top['low'], top['high'], True, count)}, "
                f"against {percent(top['floor'])} for another mesh ({featured.measured.study.floor_poses} patients)."
            )
    return ""


def _ranking(featured: Featured) -> Iterator[str]:
    if len(ranking := featured.rows("ranking")) < 2:
        return
    least, most = (
        f"{in_sentence(row.metric)}, at "
        + _share(row.geometry_share, row.share_low, row.share_high, first, f"n = {row.patients:,}")
        for first, row in zip((True, False), ranking.iloc[[0, -1]].itertuples(), strict=True)
    )
    yield (
        f"Of {len(ranking)} metrics, geometry's share of the variance among patients is least for {least}, "
        f"and most for {most}."
    )
    if len(hidden := ranking.loc[ranking["geometry_share"] <= MARGIN**2 * ranking["floor"], "metric"]):
        names = listed(map(in_sentence, hidden))
        yield f"The meshes' own error may be much of that share, so the rank is in doubt, for {names}."
    if ranking["rho"].notna().any():
        best = ranking.loc[ranking["rho"].abs().idxmax()]
        yield (
            f"{name_of(best['metric'])} follows the true {in_sentence(featured.measured.study.truth)} best: "
            f"ρ = {estimate(best['rho'], best['rho_low'], best['rho_high'])} in {best['patients']:,} patients, "
            "with the native patterns mixed."
        )


def _sweep(featured: Featured, metric: Metric) -> str:
    if not len(rows := featured.rows("effects", metric)):
        return ""
    inner = rows["factor"].isin([factor.key for factor in featured.measured.study.varied if factor.changes_myocardium])
    rows = rows if inner.all() else rows[~inner]
    where = f"In one heart with {_pattern(featured)}"
    if not len(real := rows[rows["effect_above_floor"] | rows["above_floor"]]):
        return f"{where}, no sweep of {len(rows)} moves {in_sentence(metric.name)} by more than the meshes' own error."
    top = real.loc[real["effect"].idxmax()]
    share = f" ({number(top['effect_percent'], 2)} %)" if top["effect_percent"] > 0 else ""
    span = f"{number(top['from'])} to {with_unit(number(top['to']), unit_of(top['factor']))}"
    return (
        f"{where}, {in_sentence(top['factor'])} moves {in_sentence(metric.name)} most: by "
        f"{with_unit(number(top['effect'], 2), metric.unit)}{share} over {top['values']} values from {span}; "
        f"{_slope(top)}{_PLUS_MINUS if top['above_floor'] else ''}."
        + _bias(featured, metric, top["effect"], 1, metric.unit)
    )


def _slope(row: pd.Series) -> str:
    if not row["above_floor"]:
        return "no slope beyond the meshes' error"
    slope = f"{number(row['slope'], 2)} ± {number(MARGIN * row['slope_floor'], 1)}"
    return f"{with_unit(slope, row['unit'])} per {row['per'].replace('°', 'degree')}"


def _transverse(featured: Featured) -> str:
    rows = featured.rows("effects", *featured.metrics)
    if not len(rows) or rows["factor"].nunique() < 2 or not len(rows := rows[rows["factor"] == _TRANSVERSE]):
        return ""
    slopes = "; ".join(f"{in_sentence(row['metric'])}, {_slope(row)}" for _, row in rows.iterrows())
    return f"The transverse angle, which Curtin (2018) notes had not been simulated, gives in one heart: {slopes}."


def _caveats(featured: Featured) -> Iterator[str]:
    measured = featured.measured
    study, results = measured.study, measured.results
    consequences = {
        "sweep": "a slope covers the part of its range that fits",
        "grid": "the grid's range is that of the points that fit",
        "poses": "the ranges are those of the poses that fit, as a patient's must",
        "patients": "each was drawn again",
    }
    for design, rows in results[results["pattern"] == featured.pattern].groupby("design", sort=False):
        if refused := int((rows["status"] == DOES_NOT_FIT).sum()):
            consequence = consequences.get(str(design), "they are in no estimate")
            yield f"{refused} of the {len(rows)} geometries of “{design}” did not fit: {consequence}."
    if failed := int((results["status"] == FAILED).sum()):
        yield f"{failed} cases failed, and are in no estimate; their reasons are listed below."
    if {"sobol", "morris"} & set(study.designs):
        narrowed = [
            f"{in_sentence(f.key)} to {number(low)}–{with_unit(number(high), unit_of(f.key))}"
            for f, (low, high) in zip(study.joint, study.box.values(), strict=True)
            if not np.allclose((low, high), (f.low, f.high), atol=1e-3)
        ]
        if narrowed:
            yield f"So that every point fits, Sobol's and Morris's ranges were narrowed: {listed(narrowed)}."
    for table in ("sobol", "morris"):
        if len(rows := featured.rows(table)) and rows["note"].str.startswith("withheld").any():
            yield f"Some of {table.title()}'s estimates are withheld: too many samples have no value."
    ignored = [f.key for f in study.varied if f.key.startswith(_IGNORED_BY_A_CLEAN_BEAT) and "rate_bpm" not in f.key]
    if ignored and study.recording == "clean":
        yield f'A clean beat does not depend on {listed(ignored)}: set recording = "noisy" to see their effect.'
    if "sobol" in study.designs and study.sobol_samples < _FEW_SAMPLES:
        yield f"With only {study.sobol_samples} samples, neither the Sobol indices nor their intervals can be trusted."
    if idle := [in_sentence(m.name) for m in study.chosen_metrics if not m.binary and m not in measured.continuous]:
        yield f"Left out of the tables, as they did not vary or could not be measured: {listed(idle)}."
