"""The built-in models: what each reads, how it is fitted, and how its paper validated it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from analysis.outcomes import plsr, rules, svm
from analysis.outcomes.models import Model
from analysis.outcomes.validation import Split, folds, leave_one_out
from analysis.outcomes.variables import OUTCOME, curtin_variables


@dataclass(frozen=True)
class Recipe:
    variables: tuple[str, ...]
    target: str
    fit: Callable[[pd.DataFrame], Model]
    as_published: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    """The paper's predictions. Without it, they are those for the patients that the model was fitted on."""
    splits: Callable[[np.ndarray, int], list[Split]] = folds
    least_patients: int = 4
    least_in_class: int = 0


def make_recipes(seed: int, added: Sequence[str] = ()) -> dict[str, Recipe]:
    """With `added` variables there is a fourth, `extended` set: the enhanced one and these."""
    recipes = {}
    for scenario, size in product(("ce", "ss"), ("clinical", "legacy", "enhanced")):
        variables = curtin_variables(scenario, size)
        recipes[f"{scenario}-{size}"] = _plsr(variables, seed)
        if added and size == "enhanced":
            recipes[f"{scenario}-extended"] = _plsr(tuple(dict.fromkeys((*variables, *added))), seed)
    recipes["svm"] = Recipe(
        svm.VARIABLES,
        "responder",
        partial(svm.fit_svm, seed=seed),
        partial(svm.as_published, seed=seed),
        leave_one_out,
        least_in_class=svm.LEAST_IN_CLASS,
    )
    for name, (variable, _) in rules.RULES.items():
        recipes[name] = Recipe((variable,), "responder", partial(rules.published_rule, rule=name))
        tuned = partial(rules.youden_rule, rule=name)
        recipes[f"{name}-youden"] = Recipe((variable,), "responder", tuned, least_in_class=rules.LEAST_IN_CLASS)
    return recipes


def _plsr(variables: tuple[str, ...], seed: int) -> Recipe:
    fit, published = (partial(work, variables=variables, seed=seed) for work in (plsr.fit_plsr, plsr.as_published))
    return Recipe(variables, OUTCOME, fit, published, least_patients=plsr.LEAST_PATIENTS)
