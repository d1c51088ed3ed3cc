"""Fitted models as plain numbers: what is saved as JSON, and what is applied to new patients."""

import json
from abc import abstractmethod
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PositiveFloat,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from analysis.formats.text import read_text
from analysis.outcomes.variables import absent_columns, empty_columns, is_response, with_variables

FORMAT_VERSION = 1


class Model(BaseModel):
    """`model_dump()` is the JSON file. A patient with a missing variable has a score of NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
    RESPONSE_SIGN: ClassVar[int] = 1
    """1 if responders score higher, and −1 if lower."""

    format_version: Literal[1] = 1
    kind: str
    name: str = ""
    patients: int = 0
    """How many it was fitted on."""
    simulated: bool = False
    """Their outcomes were simulated."""
    variables: tuple[str, ...] = Field(min_length=1)

    def score(self, patients: pd.DataFrame) -> np.ndarray:
        """Of a table that has the model's variables as columns."""
        return self._score(patients[list(self.variables)].to_numpy(float))

    @abstractmethod
    def responds(self, score: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _score(self, values: np.ndarray) -> np.ndarray: ...

    def _check_widths(self, *rows: tuple[float, ...]) -> None:
        if any(len(row) != len(self.variables) for row in rows):
            raise ValueError("a list has not one number for each variable")


class Plsr(Model):
    """The score is the predicted change in LVESV, in percent."""

    RESPONSE_SIGN: ClassVar[int] = -1

    kind: Literal["plsr"] = "plsr"
    intercept: float
    coefficients: tuple[float, ...]
    """In percent for each unit of the variable."""
    components: int
    vip: dict[str, float]
    """Of every candidate variable, in the model from which the final ones were selected."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_widths(self.coefficients)
        return self

    def responds(self, score: np.ndarray) -> np.ndarray:
        return is_response(score)

    def _score(self, values: np.ndarray) -> np.ndarray:
        return self.intercept + values @ self.coefficients


class Svm(Model):
    """The score is the decision function, which is positive for a responder."""

    kind: Literal["svm"] = "svm"
    means: tuple[float, ...]
    scales: tuple[PositiveFloat, ...]
    cost: PositiveFloat
    gamma: PositiveFloat
    support_vectors: tuple[tuple[float, ...], ...] = Field(min_length=1)
    dual_coefficients: tuple[float, ...]
    intercept: float

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_widths(self.means, self.scales, *self.support_vectors)
        if len(self.dual_coefficients) != len(self.support_vectors):
            raise ValueError("there is not one dual coefficient for each support vector")
        return self

    def responds(self, score: np.ndarray) -> np.ndarray:
        return score > 0

    def _score(self, values: np.ndarray) -> np.ndarray:
        from scipy.spatial.distance import cdist

        squares = cdist((values - self.means) / self.scales, self.support_vectors, "sqeuclidean")
        return np.exp(-self.gamma * squares) @ self.dual_coefficients + self.intercept


class Rule(Model):
    """The score is the one variable itself. A patient at or above the cut-off is predicted to respond."""

    kind: Literal["rule"] = "rule"
    cutoff: float

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_widths((self.cutoff,))
        return self

    def responds(self, score: np.ndarray) -> np.ndarray:
        return score >= self.cutoff

    def _score(self, values: np.ndarray) -> np.ndarray:
        return values[:, 0]


def read_model(path: str | Path) -> Model:
    """A model that `torsolab fit` or the `crt-outcomes` study saved."""
    remedy = "give a model that `torsolab fit` wrote"
    try:
        values = json.loads(read_text(path))
        version = values["format_version"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError(f"{path}: not a model's JSON file; {remedy}") from None
    if version != FORMAT_VERSION:
        raise ValueError(f"{path}: format_version {version!r} is not known; upgrade torsolab to read it")
    try:
        return TypeAdapter(Annotated[Plsr | Svm | Rule, Field(discriminator="kind")]).validate_python(values)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"][1:])) or "the model"
        cause = "its kind is not plsr, svm or rule" if not first["loc"] else f"{key}: {first['msg']}"
        raise ValueError(f"{path}: {cause.replace('Value error, ', '')}; {remedy}") from None


def predict(model: Model, patients: pd.DataFrame) -> pd.DataFrame:
    """For each row, its `score`, whether it `responds`, and the cells that are `missing` for that."""
    table = with_variables(patients)
    if absent := absent_columns(table, model.variables):
        raise ValueError(f"model {model.name}: the table has no {', '.join(absent)}; add a column for each")
    score = model.score(table)
    responds = pd.array(model.responds(score), "boolean")
    responds[np.isnan(score)] = pd.NA
    missing = [""] * len(table)
    for row in np.flatnonzero(np.isnan(score)):
        missing[row] = ", ".join(empty_columns(table.iloc[row], model.variables))
    return pd.DataFrame({"score": score, "responds": responds, "missing": missing}, table.index)
