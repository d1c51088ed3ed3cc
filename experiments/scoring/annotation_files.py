"""Another program's beats, from WFDB annotations, a CSV table or JSON."""

import io
import json
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.scoring.answers import Nonsense
from torso.electrode_file import decode_text

_CLASSES = {
    **dict.fromkeys("NLRBAaJSejn", "conducted"),
    **dict.fromkeys("VrE", "ventricular"),
    **{symbol: symbol for symbol in "F/fQ?"},
}
"""WFDB's beat codes, by the shape of the QRS complex that they imply."""


def read_annotation_file(path: Path) -> Any:
    """The file's content as an algorithm would return it."""
    if path.suffix.lower() == ".json":
        return json.loads(decode_text(path.read_bytes()))
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        return _table(decode_text(path.read_bytes()))
    return _wfdb(path)


def _table(text: str) -> Any:
    lines = [line for line in text.splitlines() if line.strip(" \t,;") and not line.startswith(("#", "sep="))]
    if not lines:
        return []
    if not any(letter.isalpha() and letter not in "eE" for letter in lines[0]):
        lines.insert(0, "time_ms")
    separator = max(";\t,", key=lines[0].count)  # with one column, a comma can only be a decimal one
    rows = [line if separator == "," else line.replace(",", ".") for line in lines]
    table = pd.read_csv(io.StringIO("\n".join(rows)), sep=separator, skipinitialspace=True, na_values=[" "])
    table = table.rename(columns=lambda name: name.strip().lower()).rename(columns={"sample": "time_ms"})
    if "time_s" in table and "time_ms" not in table:
        table["time_ms"] = 1000 * table["time_s"].astype(float)
    if not {"time_ms", "onset_ms", "offset_ms"} & set(table):
        raise Nonsense("the table has no times; name a column time_ms, sample, time_s, onset_ms or offset_ms")
    return table


def _wfdb(path: Path) -> list[dict[str, Any]]:
    import wfdb

    marks = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    times_ms, symbols = marks.sample * 1000 / (marks.fs or 1000), marks.symbol
    beats: list[dict[str, Any]] = []
    for n, symbol in enumerate(symbols):
        opens = times_ms[n - 1] if n and symbols[n - 1] == "(" else None
        closes = times_ms[n + 1] if symbols[n + 1 : n + 2] == [")"] else None
        if symbol in _CLASSES:
            beats.append(
                {"time_ms": times_ms[n], "onset_ms": opens, "offset_ms": closes, "class": _CLASSES[symbol]}
            )
        elif symbol == "t" and beats:
            beats[-1]["t_end_ms"] = closes
    counts = Counter(beat["class"] for beat in beats)
    usual = max(counts, key=lambda name: (name != "ventricular", counts[name]), default=None)
    return [beat | {"morphology": "predominant" if beat["class"] == usual else "outlier"} for beat in beats]
