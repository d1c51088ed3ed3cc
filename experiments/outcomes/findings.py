"""The study's tables in words. Every sentence is built from the numbers, whichever way they fall."""

import pandas as pd

from analysis.outcomes.versions import version_of
from analysis.version import MODEL_VERSION
from experiments.outcomes.cells import Tables, fixed, in_words, part, variable_name
from experiments.outcomes.geometry import LV_SIZE
from experiments.outcomes.headlines import ENOUGH_PATIENTS, HOLDS, REVERSED
from experiments.outcomes.model_findings import baseline_name
from experiments.outcomes.rows import AS_SET, pick
from experiments.outcomes.settings import FORMS
from experiments.reports.names import is_own, model_name, name_of
from experiments.reports.wording import listed, percent

MAIN = "ce-enhanced"
"""The model of Curtin's chapter 7."""
_MOST_OWN = 2


def findings(tables: Tables, rows: pd.DataFrame) -> list[str]:
    """The first five answer the study's question. Figures are of the first form, and ranges of all assumptions."""
    first, *others = [
        sentence
        for finding in (
            _own_metrics,
            _pose,
            _cost,
            _accuracy,
            _settings,
            _survivors,
            _outcome,
            _kept,
            _size,
            _factors,
            _pilots,
        )
        if (sentence := finding(tables))
    ]
    old = f" The cases are of model_version {version_of(rows)}." * (version_of(rows) != MODEL_VERSION)
    return [f"The outcomes are simulated.{old} {first}", *others]


def moved_form(tables: Tables) -> str:
    """The first form whose frozen model the geometry can move. Its selection may keep no metric of the ECG."""
    moved = (form for form in FORMS if any(part(tables, "sobol", form=form, model=MAIN, of="prediction").get("sd", ())))
    return next(moved, FORMS[0])


def _row(tables: Tables, table: str, **keys: str) -> pd.Series:
    return pick(part(tables, table), form=FORMS[0], **keys)


def _headline(tables: Tables, figure: str) -> pd.Series:
    return _row(tables, "robustness", assumption=AS_SET, figure=figure)


def _range(tables: Tables, figure: str, digits: int, unit: str = "") -> str:
    values = part(tables, "robustness", figure=figure)["value"]
    return f"{fixed(values.min(), digits)} to {fixed(values.max(), digits)} {unit}".strip()


def _own_metrics(tables: Tables) -> str:
    """A user's metrics enter no model, but each picks a setting."""
    picks = part(tables, "setting_measures")
    own = [rows for name, rows in picks.groupby("picker", sort=False) if is_own(str(name))] if len(picks) else []
    return " ".join(
        f"{_wins(name_of(rows['picker'].iloc[0]), rows.iloc[0], 'gain_percent')} Across measures: "
        f"{fixed(rows['gain_percent'].min(), 0)} to {fixed(rows['gain_percent'].max(), 0)} %."
        for rows in own[:_MOST_OWN]
    )


def _wins(metric: str, row: pd.Series, column: str) -> str:
    return (
        f"The pacemaker setting of least {metric} wins {in_words(row, column, unit='%')} of what the best gains on a "
        f"random one ({row['patients']:.0f} patients)."
    )


def _pose(tables: Tables) -> str:
    poses, meshes = (_headline(tables, f"two_{name}_disagree") for name in ("poses", "meshes"))
    if poses.empty:
        return ""
    floor = f", and two meshes in {in_words(meshes, 'value', 1, unit='%')}" if len(meshes) else ""
    return (
        f"For {model_name(MAIN)} in {poses['patients']:.0f} patients, two poses of one heart disagree in "
        f"{in_words(poses, 'value', 1, unit='%')} of pairs{floor}. "
        f"Across assumptions, poses do in {_range(tables, 'two_poses_disagree', 0, '%')}."
    )


def _cost(tables: Tables) -> str:
    lost, most = _headline(tables, "accuracy_lost"), _headline(tables, "most_accuracy_lost")
    if lost.empty:
        return ""
    return (
        f"In those patients pose costs {in_words(lost, 'value', 1, unit='points')} of accuracy, and "
        f"{_range(tables, 'accuracy_lost', 1)} across assumptions. Were it always right in one pose, "
        f"the model would lose {fixed(most['value'], 1)}."
    )


def _accuracy(tables: Tables) -> str:
    accuracy, everyone = _headline(tables, "accuracy"), _headline(tables, "everyone_responds")
    if accuracy.empty:
        return ""
    share = everyone["value"] / 100
    return (
        f"The model is right in {in_words(accuracy, 'value', unit='%')} of them, and {baseline_name(share)} in "
        f"{percent(max(share, 1 - share))}. The gap follows from the assumptions: it runs from "
        f"{_range(tables, 'over_baseline', 0, 'points')}."
    )


def _settings(tables: Tables) -> str:
    sdat = _headline(tables, "sdat_picks")
    if sdat.empty:
        return ""
    return f"{_wins('SDAT', sdat, 'value')} Across measures and assumptions: {_range(tables, 'sdat_picks', 0, '%')}."


def _survivors(tables: Tables) -> str:
    claims, patients = part(tables, "conclusions"), _headline(tables, "accuracy").get("patients", 0)
    if patients < ENOUGH_PATIENTS:
        return "There are too few unseen patients for any conclusion, and the intervals are not to be trusted."
    held, opposite = (claims["claim"][claims["verdict"] == verdict] for verdict in (HOLDS, REVERSED))
    named = "; ".join(claim if claim[1].isupper() else claim[0].lower() + claim[1:] for claim in held)
    best = claims.loc[(claims["held"] / claims["assumptions"]).idxmax()]
    nearest = f". “{best['claim']}” comes nearest, under {best['held']} of {best['assumptions']}" * bool(best["held"])
    return (
        f"Of {len(claims)} claims, {len(held) or 'none'} {'hold' if len(held) > 1 else 'holds'} under every assumption "
        + (f"tried: {named}" if named else f"tried{nearest}")
        + f". The opposite always holds of {len(opposite)}" * bool(len(opposite))
        + "."
    )


def _outcome(tables: Tables) -> str:
    count, mean, sd, share = (_row(tables, "outcome", figure=f) for f in ("patients", "mean", "SD", "responders"))
    return (
        f"In {count['value']:.0f} patients LVESV changes by {fixed(mean['value'], 0)} ± {fixed(sd['value'], 0)} %, "
        f"and {in_words(share, 'value', unit='%')} respond. This is an input: the default coefficients are "
        "calibrated to the −21 ± 33 % of Curtin (2018)."
    )


def _kept(tables: Tables) -> str:
    vip = part(tables, "vip", form=FORMS[0], model=MAIN)
    if vip.empty:
        return ""
    kept = listed(f"“{variable_name(name, unit=False)}”" for name in vip["variable"][vip["selected"]])
    blind = " No geometry moves that fit, so LV size and the Sobol indices are given for the native form."
    blind *= moved_form(tables) != FORMS[0]
    return f"The frozen model, fitted once on the recordings, keeps {kept} of its {len(vip)} variables.{blind}"


def _size(tables: Tables) -> str:
    size = pick(part(tables, "factor_effects"), form=moved_form(tables), model=MAIN, factor=LV_SIZE)
    if size.get("patients", 0) < ENOUGH_PATIENTS:
        return ""
    return (
        f"In {size['patients']} patients, an LV larger by one SD moves the frozen model's prediction by "
        f"{in_words(size, 'prediction', 1, unit='points of LVESV')}. The true outcome moves by "
        f"{fixed(size['true_outcome'], 1)}, and by {fixed(size['true_outcome'] - size['through_scar'], 1)} at the same "
        "share of scar. What size itself does to response is an assumption of the equation."
    )


def _factors(tables: Tables) -> str:
    indices = part(tables, "sobol", form=moved_form(tables), model=MAIN, of="prediction")
    if indices.empty or indices["patients"].max() < ENOUGH_PATIENTS or not 0 < indices["total"].max() <= 1:
        return ""
    largest = listed(
        f"{in_words(row, 'total', 2)} for “{variable_name(row['factor'], unit=False)}”"
        for _, row in indices.nlargest(2, "total").iterrows()
    )
    return f"Within a patient, its largest total Sobol indices are {largest} ({indices['patients'].max()} patients)."


def _pilots(tables: Tables) -> str:
    five = _row(tables, "pilots", parameter="five or more")
    if five.empty:
        return ""
    whole = part(tables, "table_7_2", form=FORMS[0]).query("p < 0.05")["parameter"]
    return (
        f"Of {five['pilots']:,} pilots of {five['patients']} patients, {in_words(five, 'error_biased', 0, 100, '%')} "
        f"find five or more error-biased parameters, as Curtin did, and {percent(five['error_biased_by_chance'])} with "
        "the errors dealt at random. In the whole cohort, misclassified patients differ (p < 0.05, not corrected) in: "
        f"{listed(variable_name(name, unit=False) for name in whole)}."
    )
