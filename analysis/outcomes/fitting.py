"""Fit every model that a table of patients allows, and validate each as published and without leakage."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis.outcomes.models import Model, Plsr
from analysis.outcomes.recipes import Recipe, make_recipes
from analysis.outcomes.scores import classification_scores, regression_scores, roc_points
from analysis.outcomes.validation import TooFew, applied, check_classes, out_of_fold
from analysis.outcomes.variables import OUTCOME, absent_columns, empty_columns, is_response, with_variables

NESTED, PUBLISHED, APPARENT = "nested", "published", "apparent"


@dataclass(frozen=True, eq=False)
class Fit:
    """The tables are by `model` and `validation`: `nested`, `published`, and for PLSR `apparent`.

    `nested` selects, tunes and oversamples within the folds, and is the one to quote. `apparent` is the final
    model on the patients that it was fitted on.
    """

    models: Mapping[str, Model]
    performance: pd.DataFrame
    predictions: pd.DataFrame
    roc: pd.DataFrame
    vip: pd.DataFrame
    left_out: pd.DataFrame
    """Each `patient` whom a `model` could not use, and the cells that are `missing`."""
    not_fitted: Mapping[str, str]
    """The reason for each model that is not among `models`."""


@dataclass
class _Parts:
    performance: list[pd.DataFrame] = field(default_factory=list)
    predictions: list[pd.DataFrame] = field(default_factory=list)
    roc: list[pd.DataFrame] = field(default_factory=list)


def fit_models(patients: pd.DataFrame, seed: int = 0, *, only: Collection[str] = (), added: Sequence[str] = ()) -> Fit:
    """Each model uses the patients who have all its variables. `patients` is as `read_patients` gives it.

    `only` names the models to fit. `added` names further candidates, for two `extended` PLSR models.
    """
    recipes = make_recipes(seed, added)
    if unknown := [name for name in only if name not in recipes]:
        raise ValueError(f"--model: {unknown[0]!r} is not known; use one of {', '.join(recipes)}")
    table = _checked(patients, added)
    simulated = bool("simulated" in table and table["simulated"].fillna(0).astype(bool).any())
    models, not_fitted, left_out, parts = {}, {}, [], _Parts()
    for name, recipe in recipes.items():
        needed = [*recipe.variables, recipe.target]
        if only and name not in only:
            continue
        if absent := absent_columns(table, needed):
            not_fitted[name] = f"the table has no {', '.join(absent)}"
            continue
        whole = table[needed].notna().all(axis=1)
        for _, row in table[~whole].iterrows():
            left_out.append((name, row["patient"], ", ".join(empty_columns(row, needed))))
        usable = table.loc[whole, ["patient", *needed]]
        try:
            model, validations = _validated(recipe, usable, seed)
        except TooFew as reason:
            not_fitted[name] = str(reason)
            continue
        models[name] = model.model_copy(update={"name": name, "simulated": simulated})
        for validation, predicted in validations.items():
            _score(parts, models[name], validation, usable, predicted, seed)
    return Fit(
        models,
        _joined(parts.performance),
        _joined(parts.predictions),
        _joined(parts.roc),
        _vip_table(models),
        pd.DataFrame(left_out, columns=["model", "patient", "missing"]),
        not_fitted,
    )


def _joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=["model", "validation"])


def _checked(patients: pd.DataFrame, added: Sequence[str]) -> pd.DataFrame:
    table = with_variables(patients.reset_index(drop=True))
    if "patient" not in table:
        table["patient"] = [f"row {number + 1}" for number in range(len(table))]
    if len(twice := table["patient"][table["patient"].duplicated()]):
        raise ValueError(
            f"patient {twice.iloc[0]} has more than one row, and would be on both sides of a split; "
            "keep one row for each patient"
        )
    if leaks := [name for name in added if name in (OUTCOME, "responder", "lvesv_after_ml")]:
        raise ValueError(f"--add: {leaks[0]} is the outcome; add only what is known before it")
    return table


def _responder(patients: pd.DataFrame) -> np.ndarray:
    return is_response(patients[OUTCOME]) if OUTCOME in patients else patients["responder"].to_numpy(bool)


def _validated(recipe: Recipe, patients: pd.DataFrame, seed: int) -> tuple[Model, dict[str, pd.DataFrame]]:
    if len(patients) < recipe.least_patients:
        raise TooFew(f"too few patients with every value: {len(patients)}, where it needs {recipe.least_patients}")
    responder = _responder(patients)
    check_classes(responder, recipe.least_in_class)
    model = recipe.fit(patients)
    validations = {
        NESTED: out_of_fold(recipe.fit, patients, recipe.splits(responder, seed)),
        PUBLISHED: recipe.as_published(patients) if recipe.as_published else applied(model, patients),
    }
    return model, validations | ({APPARENT: applied(model, patients)} if isinstance(model, Plsr) else {})


def _score(
    parts: _Parts, model: Model, validation: str, patients: pd.DataFrame, predicted: pd.DataFrame, seed: int
) -> None:
    keys = {"model": model.name, "validation": validation}
    responder, score = _responder(patients), predicted["score"].to_numpy()
    rising = model.RESPONSE_SIGN * score
    row = {
        **keys,
        "patients": len(patients),
        "responders": int(responder.sum()),
        "variables": len(model.variables),
    }
    row |= classification_scores(responder, predicted["responds"].to_numpy(), rising, seed)
    observed = {"patient": patients["patient"], "responder": responder}
    if isinstance(model, Plsr):
        row |= regression_scores(patients[OUTCOME].to_numpy(float), score, len(model.variables), seed)
        observed[OUTCOME] = patients[OUTCOME]
    parts.performance.append(pd.DataFrame([row]))
    parts.predictions.append(pd.DataFrame({**keys, **observed}).join(predicted))
    curve = roc_points(responder, rising)
    parts.roc.append(pd.DataFrame(keys, curve.index).join(curve))


def _vip_table(models: Mapping[str, Model]) -> pd.DataFrame:
    rows = []
    for name, model in models.items():
        if isinstance(model, Plsr):
            slopes = dict(zip(model.variables, model.coefficients, strict=True))
            ranked = sorted(model.vip.items(), key=lambda item: -item[1])
            rows += [(name, key, vip, key in slopes, slopes.get(key, np.nan)) for key, vip in ranked]
    return pd.DataFrame(rows, columns=["model", "variable", "vip", "selected", "coefficient"])
