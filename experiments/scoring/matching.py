"""Pair the beats that an algorithm found with the true ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from experiments.scoring.answers import FoundBeat

WINDOW_MS = 150.0
"""The match window of ANSI/AAMI EC57."""
BEAT_COLUMNS = (
    "case",
    "beat",
    "outcome",
    "kind",
    "true_morphology",
    "morphology",
    "true_ms",
    "true_onset_ms",
    "true_offset_ms",
    "found_ms",
    "onset_error_ms",
    "offset_error_ms",
    "t_end_error_ms",
)


def match(true_ms: Sequence[float], found_ms: Sequence[float]) -> dict[int, int]:
    """For each true beat that has one, the number of its own detection. The closest pairs are made first.

    Both sequences are in order of time.
    """
    lows = np.searchsorted(found_ms, np.subtract(true_ms, WINDOW_MS), "left")
    highs = np.searchsorted(found_ms, np.add(true_ms, WINDOW_MS), "right")
    near = [(abs(found_ms[f] - time), t, f) for t, time in enumerate(true_ms) for f in range(lows[t], highs[t])]
    pairs: dict[int, int] = {}
    taken = set()
    for _, true, found in sorted(near):
        if true not in pairs and found not in taken:
            pairs[true] = found
            taken.add(found)
    return pairs


def beat_rows(
    case: str, true_beats: Sequence[dict[str, Any]], found: Sequence[FoundBeat], record: str, borders: str
) -> list[dict[str, Any]]:
    """A row for each true beat, `found` or `missed`, and for each `false` detection."""
    waves = [beat["visible"]["belt" if record == "belt" else "ecg12"] for beat in true_beats]
    # From the middle of even the widest complex, the window reaches a mark anywhere in it.
    middles_ms = [(wave["onset_ms"] + wave["offset_ms"]) / 2 for wave in waves]
    pairs = match(middles_ms, [beat.time_ms for beat in found])
    rows = []
    for number, (beat, wave) in enumerate(zip(true_beats, waves, strict=True)):
        reference = wave | beat if borders == "myocardium" else wave
        row = {
            "case": case,
            "beat": number,
            "outcome": "missed",
            "kind": beat["kind"],
            "true_ms": middles_ms[number],
        }
        row |= {"true_morphology": beat["morphology"]}
        row |= {"true_onset_ms": reference["onset_ms"], "true_offset_ms": reference["offset_ms"]}
        if number in pairs:
            mine = found[pairs[number]]
            row |= {"outcome": "found", "found_ms": mine.time_ms, "morphology": mine.morphology}
            for border in ("onset", "offset", "t_end"):
                given_ms, true_ms = getattr(mine, f"{border}_ms"), reference[f"{border}_ms"]
                if given_ms is not None and true_ms is not None:
                    row[f"{border}_error_ms"] = given_ms - true_ms
        rows.append(row)
    taken = set(pairs.values())
    false = [beat for number, beat in enumerate(found) if number not in taken]
    return rows + [
        {"case": case, "outcome": "false", "found_ms": beat.time_ms, "morphology": beat.morphology} for beat in false
    ]
