"""A corpus on disk: its index, and the entry that marks each case as whole."""

import hashlib
import io
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.output import read_manifest
from torso.electrode_file import decode_text

if TYPE_CHECKING:
    import pandas as pd

INDEX = "index.csv"
ENTRY = "entry.json"
"""Written last in a case's folder: its row of the index, and the checksum of every file."""
_NEEDED = ("case", "patient", "split", "duration_s", "truth_sha256")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_entry(folder: Path) -> dict[str, Any] | None:
    try:
        entry = json.loads((folder / ENTRY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return entry if isinstance(entry, dict) and {"design", "row", "files"} <= set(entry) else None


def read_table(path: Path, needed: tuple[str, ...], remedy: str) -> "pd.DataFrame":
    """One of our CSV files, even after a spreadsheet has saved it again."""
    import pandas as pd

    try:
        text = decode_text(path.read_bytes())
        separator = max(",;\t", key=text.partition("\n")[0].count)
        table = pd.read_csv(
            io.StringIO(text),
            sep=separator,
            decimal="," if separator == ";" and "," in text else ".",
            keep_default_na=False,
            na_values=[""],
            dtype=dict.fromkeys(("case", "patient", "condition", "failure", "outcome", "morphology", "metric"), str),
        ).dropna(how="all")
    except (OSError, ValueError):
        raise ValueError(f"{path}: missing or damaged; {remedy}") from None
    if lacking := [column for column in needed if column not in table]:
        raise ValueError(f"{path}: it has no column {lacking[0]}; {remedy}")
    return table


def read_index(corpus: str | Path) -> "pd.DataFrame":
    """A row for each case. Its folder is `corpus / row.case`."""
    read_manifest(corpus, "corpus")
    remedy = "run the same `torsolab corpus` command again to finish the corpus"
    return read_table(Path(corpus) / INDEX, _NEEDED, remedy)
