"""What the comparison with real patients reads from one analysis, simulated or real alike."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import analysis
from analysis.metrics.criteria import shape_of
from analysis.metrics.sequence import DELAY_MS
from analysis.metrics.vcg import average_vcg_mv
from analysis.recording import CHEST_LEADS, INDEPENDENT_LEADS
from benchmarks.public_ecgs import headers, ludb_in_mv, ptbxl_classes

COMPARED = ("qrs_duration_ms", "qrs_area_mv_ms", "qrs_amplitude_mv", "t_area_mv_ms", "qrs_t_angle_deg")
CLASSES = {"NORM": "normal", "CLBBB": "lbbb", "CRBBB": "rbbb"}
AREA_VECTOR = ["area_x", "area_y", "area_z"]
HALF_AREAS = [f"{lead}_{half}" for half in ("early", "late") for lead in INDEPENDENT_LEADS]


def features(result: analysis.Analysis) -> dict[str, Any]:
    ecg = result.lead_sets["ecg"]
    average = ecg.average
    weights_ms = average.qrs_weights_ms()
    early = np.arange(len(weights_ms)) < (average.onset_ms + average.offset_ms) / 2
    signals_mv = average.signals_mv[ecg.rows(*INDEPENDENT_LEADS)]
    halves = np.concatenate([signals_mv @ (weights_ms * half) for half in (early, ~early)])
    row = dict(result.metrics) | dict(zip(AREA_VECTOR, average_vcg_mv(ecg) @ weights_ms, strict=True))
    row |= dict(zip(HALF_AREAS, halves, strict=True)) | _textbook_signs(ecg)
    if times_ms := result.activation_ms:
        right_front = ("A01", "A02", "A03", "A04", "A10", "A11", "A12", "A13")
        row["late_right_front"] = sum(times_ms.get(name, 0) >= DELAY_MS for name in right_front) >= 2
    return row | {"sequence": result.labels.get("sequence_group")}


def _textbook_signs(ecg: analysis.Delineation) -> dict[str, bool]:
    qrs_mv = {name: ecg.lead(name)[ecg.average.qrs_weights_ms() > 0] for name in ("I", *CHEST_LEADS)}
    r_share = [qrs_mv[name].max() / np.ptp(qrs_mv[name]) for name in CHEST_LEADS]
    v1_signs = "".join("R" if wave > 0 else "S" for wave in shape_of(ecg, "V1").waves_mv)

    def ends_in_broad_s(name: str) -> bool:
        return bool((qrs_mv[name][qrs_mv[name].argmax() :] < -0.03).sum() >= 40)

    return {
        "r_progression": r_share[0] < 0.5 < r_share[4] and r_share[0] < r_share[2] and r_share[1] < r_share[3],
        "septal_q": any(shape_of(ecg, name).has_q for name in ("I", "V5", "V6")),
        "rsr_in_v1": "RSR" in v1_signs,
        "broad_s": ends_in_broad_s("I") and ends_in_broad_s("V6"),
    }


def real_table() -> pd.DataFrame:
    """A row for each public record of a compared class. Complete RBBB includes those with LAFB."""
    rows = []
    for kind, recording in _real_recordings():
        try:
            rows.append({"class": kind, **features(analysis.analyze(recording))})
        except (analysis.Unmeasurable, KeyError):
            rows.append({"class": kind})
    return pd.DataFrame(rows)


def _real_recordings() -> Iterator[tuple[str, analysis.Recording]]:
    labels = ptbxl_classes()
    for header in headers("ptbxl"):
        for label in labels[header.stem] & set(CLASSES):
            yield CLASSES[label], analysis.read_recording(header)
    for header in headers("ludb"):
        text = header.read_text()
        for words, kind in (("Complete left bundle", "lbbb"), ("Complete right bundle", "rbbb")):
            if words in text:
                yield kind, ludb_in_mv(header)
