"""Another program's beats, from WFDB annotations, a CSV table or JSON."""

import io
import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.scoring.answers import Nonsense
from torso.electrode_file import decode_text

_TIME_COLUMNS = {"time_ms", "sample", "time_s", "onset_ms", "offset_ms"}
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
    # A spreadsheet's #N/A starts a row, not a comment.
    lines = [line for line in text.splitlines() if line.strip(" \t,;") and not re.match(r"#(?!N/A|\S*[!?])", line)]
    if not lines:
        return []
    if re.fullmatch(r"[-+.\deE]+", lines[0].strip()):
        lines.insert(0, "time_ms")
    headers = (n for n, line in enumerate(lines) if _TIME_COLUMNS & set(map(_column, re.split("[;,\t]", line))))
    if (header := next(headers, None)) is None:
        raise Nonsense("the table has no times; name a column time_ms, sample, time_s, onset_ms or offset_ms")
    separator = max(";\t,", key=lines[header].count)  # with one column, a comma can only be a decimal one
    rows = [line if separator == "," else line.replace(",", ".") for line in lines[header:]]
    table = pd.read_csv(io.StringIO("\n".join(rows)), sep=separator, skipinitialspace=True, na_values=[" "])
    table = table.rename(columns=_column)
    for name, ms in (("sample", 1), ("time_s", 1000)):
        if name in table and "time_ms" not in table:
            table["time_ms"] = ms * table[name].astype(float)
    return table


def _column(heading: str) -> str:
    """`Onset (ms)` is `onset_ms`."""
    return "_".join(re.findall("[a-z]+", heading.lower()))


def _wfdb(path: Path) -> list[dict[str, Any]]:
    import wfdb

    marks = wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])
    times_ms, symbols = marks.sample * 1000 / (marks.fs or 1000), marks.symbol
    beats: list[dict[str, Any]] = []
    for n, symbol in enumerate(symbols):
        opens = times_ms[n - 1] if n and symbols[n - 1] == "(" else None
        closes = times_ms[n + 1] if symbols[n + 1 : n + 2] == [")"] else None
        if symbol in _CLASSES:
            beats.append({"time_ms": times_ms[n], "onset_ms": opens, "offset_ms": closes, "class": _CLASSES[symbol]})
        elif symbol == "t" and beats:
            beats[-1]["t_end_ms"] = closes
    counts = Counter(beat["class"] for beat in beats)
    usual = max(counts, key=lambda name: (name != "ventricular", counts[name]), default=None)
    return [beat | {"morphology": "predominant" if beat["class"] == usual else "outlier"} for beat in beats]
