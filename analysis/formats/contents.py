"""What a reader found in a file, before the rate, the unit and the lead names are settled."""

import re
from dataclasses import dataclass

import numpy as np

_MV_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "mcv": 1e-3, "nv": 1e-6}


@dataclass(frozen=True)
class Contents:
    """`values` is (channels, samples). None stands for what the file does not state."""

    values: np.ndarray
    names: tuple[str, ...] | None = None
    rate_hz: float | None = None
    mv_per_unit: tuple[float | None, ...] | None = None
    sex: str | None = None
    warnings: tuple[str, ...] = ()


def mv_per(unit: str) -> float | None:
    """The size of a unit of voltage in mV; None for anything else."""
    key = re.sub(r"[\s'\"()\[\]]", "", unit.lower().replace("â", ""))
    key = re.sub(r"^(µ|μ|micro|mikro)", "u", key).replace("milli", "m").replace("nano", "n")
    return _MV_PER_UNIT.get(re.sub(r"volts?$", "v", key))


def sex_from(text: str | None) -> str | None:
    word = (text or "").strip().lower()
    return {"f": "female", "female": "female", "m": "male", "male": "male"}.get(word)


def stated_sex(lines: list[str]) -> str | None:
    """The sex in comment lines such as `<sex>: F`."""
    found = re.search(r"\b(?:sex|gender)\W+(\w+)", "\n".join(lines), re.IGNORECASE)
    return sex_from(found[1]) if found else None
