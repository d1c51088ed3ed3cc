"""EDF and BDF files."""

import math
import warnings
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np

from analysis.formats.contents import Contents, mv_per, sex_from
from analysis.recording import BELT_CHANNELS, FRANK_LEADS, TWELVE_LEADS, Recording, check_size, standard_name

_OTHER_SIGNALS = ("EEG", "EOG", "EMG", "ERG", "MEG", "RESP", "TEMP", "SAO2", "SPO2", "STATUS", "EVENT")
# EDF has no mark for a missing sample. Files written here keep the lowest code for it, and say so.
_MISSING_NOTE = "lowest digital value marks a missing sample"


def read_edf(path: Path) -> Contents:
    import edfio

    with path.open("rb") as file:
        header = file.read(256)
    is_bdf = header[:1] == b"\xff"
    count = int(header[252:256])
    check_size(str(path), count, path.stat().st_size // (3 if is_bdf else 2) // max(count, 1))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read = edfio.read_bdf if is_bdf else edfio.read_edf
        edf = read(path, header_encoding="latin-1")
    notes = [" ".join(str(warning.message).split()) for warning in caught]
    if header[192:197] in (b"EDF+D", b"BDF+D") and not edf.is_continuous:
        raise ValueError(f"{path}: the recording is discontinuous (EDF+D); export one continuous stretch")

    signals = [s for s in edf.signals if not s.label.upper().startswith(_OTHER_SIGNALS)]
    signals = [s for s in signals if mv_per(s.physical_dimension)] or signals
    if not signals:
        raise ValueError(f"{path}: no ECG among its signals; export the ECG channels")
    known = TWELVE_LEADS + FRANK_LEADS + BELT_CHANNELS
    named = [s for s in signals if standard_name(s.label) in known or "ECG" in s.label.upper()]
    rate_hz = Counter(s.sampling_frequency for s in named or signals).most_common(1)[0][0]
    signals = [s for s in signals if s.sampling_frequency == rate_hz]
    if left_out := [s.label for s in edf.signals if not any(s is kept for kept in signals)]:
        notes.append(f"left out, not being ECG at {rate_hz:g} Hz: {', '.join(left_out)}")

    values = np.array([s.data for s in signals])
    for row, signal in zip(values, signals, strict=True):
        if signal.transducer_type == _MISSING_NOTE:
            row[signal.digital == signal.digital_min] = np.nan
    if all(s.transducer_type == _MISSING_NOTE for s in signals):
        values = values[:, : np.flatnonzero(np.isfinite(values).any(axis=0)).max(initial=0) + 1]
    patient = edf.local_patient_identification.split()
    return Contents(
        values,
        tuple(s.label or f"ch{row + 1}" for row, s in enumerate(signals)),
        float(rate_hz),
        tuple(mv_per(s.physical_dimension) for s in signals),
        sex_from(patient[1]) if len(patient) >= 4 else None,
        tuple(notes),
    )


def write_edf(recording: Recording, path: str | Path) -> Path:
    """Write EDF (16 bits over each channel's range), or BDF (24 bits) if the name ends in .bdf."""
    import edfio

    path = Path(path)
    is_bdf = path.suffix.lower() == ".bdf"
    top = 2**23 - 1 if is_bdf else 2**15 - 1
    rate = Fraction(recording.rate_hz).limit_denominator(100)
    padding = -recording.signals_mv.shape[1] % rate.numerator  # the format holds whole records only
    signals = []
    for name, samples_mv in zip(recording.channels, recording.signals_mv, strict=True):
        if len(name) > 16 or not name.isascii():
            raise ValueError(f"{path}: channel name {name!r} does not fit EDF; use up to 16 ASCII characters")
        samples_mv = np.pad(samples_mv, (0, padding), constant_values=np.nan)
        present = np.isfinite(samples_mv)
        limit_mv = math.floor(1.001 * np.abs(samples_mv[present]).max(initial=0.0)) + 1
        signals.append(
            (edfio.BdfSignal if is_bdf else edfio.EdfSignal)(
                np.where(present, samples_mv, -limit_mv),
                float(rate),
                label=name,
                transducer_type=_MISSING_NOTE,
                physical_dimension="mV",
                physical_range=(-limit_mv, limit_mv),
                digital_range=(-top, top),
            )
        )
    patient = edfio.Patient(sex="F" if recording.sex == "female" else "M" if recording.sex else "X")
    container: type = edfio.Bdf if is_bdf else edfio.Edf
    container(signals, patient=patient, data_record_duration=rate.denominator).write(path)
    return path
