"""From a file of any supported format to a Recording."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.formats.contents import Contents, mv_per
from analysis.formats.delimited import read_delimited
from analysis.formats.device_xml import read_xml
from analysis.formats.edf import read_edf
from analysis.formats.layout import read_layout
from analysis.formats.matlab import read_mat, read_numpy
from analysis.formats.physionet import read_wfdb
from analysis.formats.plausibility import implausibilities, is_plausible, typical_span
from analysis.formats.text import decode_text
from analysis.recording import (
    BELT_CHANNELS,
    INDEPENDENT_LEADS,
    RATE_LIMITS_HZ,
    TWELVE_LEADS,
    Layout,
    Recording,
)

_USUAL_ORDERS = {len(names): names for names in (INDEPENDENT_LEADS, TWELVE_LEADS, BELT_CHANNELS)}


def read_recording(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    layout: Layout | str | Path | None = None,
) -> Recording:
    """Read WFDB, EDF, BDF, CSV, TSV, MAT, NumPy, GE MUSE XML or HL7 aECG.

    `rate_hz` and `unit` (mV, uV or V) supply what the file does not state. `layout` places the electrodes
    of an array other than the belt. Whatever had to be assumed, or looks wrong, is in `Recording.warnings`.
    """
    path = Path(path)
    check_flags(rate_hz, unit)
    if layout is not None and not isinstance(layout, Layout):
        layout = read_layout(layout)
    contents = _contents(path)
    notes = list(contents.warnings)
    scales = contents.mv_per_unit or (None,) * len(contents.values)
    lacking = {
        "sampling rate": "--rate HZ" if not contents.rate_hz and rate_hz is None else "",
        "unit": "--unit mV|uV|V" if None in scales and unit is None else "",
    }
    if what := " or ".join(name for name, flag in lacking.items() if flag):
        flags = " and ".join(flag for flag in lacking.values() if flag)
        raise ValueError(f"{path}: the file does not state its {what}; give {flags}")
    if contents.rate_hz and rate_hz is not None and abs(rate_hz / contents.rate_hz - 1) > 1e-3:
        notes.append(f"--rate {rate_hz:g} was not used: the file states {contents.rate_hz:g} Hz")

    values = contents.values
    values[np.isinf(values)] = np.nan
    values *= np.array(_scales_mv(values, scales, unit, notes))[:, None]
    recording = Recording(
        values,
        _names(contents, layout, notes),
        contents.rate_hz or rate_hz or 0.0,
        str(path),
        layout,
        contents.sex,
    )
    if layout is not None and not set(layout.channels) & set(recording.channels):
        notes.append("the layout was not used: it names none of the file's channels")
        layout = None
    return replace(recording, layout=layout, warnings=(*notes, *implausibilities(recording)))


def check_flags(rate_hz: float | None, unit: str | None) -> None:
    lowest, highest = RATE_LIMITS_HZ
    if rate_hz is not None and not lowest <= rate_hz <= highest:
        raise ValueError(f"--rate: {rate_hz:g} is not an ECG's sampling rate; give {lowest:g} to {highest:g} Hz")
    if unit is not None and mv_per(unit) is None:
        raise ValueError(f"--unit: unknown unit {unit!r}; use mV, uV or V")


def _contents(path: Path) -> Contents:
    if not path.is_file() and Path(f"{path}.hea").is_file():
        path = Path(f"{path}.hea")
    if path.is_dir():
        raise IsADirectoryError(f"{path}: a folder; name the files in it")
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file; check the path")
    kind, reader = _reader(path)
    try:
        return reader(path)
    except Exception as error:
        # The formats' libraries answer a damaged file with every kind of exception.
        if str(error).startswith(f"{path}: "):
            raise
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise ValueError(f"{path}: damaged or not {kind} ({cause}); export it again") from error


def _reader(path: Path) -> tuple[str, Callable[[Path], Contents]]:
    suffix = path.suffix.lower()
    try:
        with path.open("rb") as file:
            start = file.read(512)
    except OSError as error:
        raise OSError(f"{path}: {error.strerror}; check the file's permissions") from None
    if not start:
        raise ValueError(f"{path}: the file is empty; export it again")
    has_header = path.with_suffix(".hea").is_file()
    if suffix == ".hea" or (suffix in (".dat", ".mat") and has_header):
        return "WFDB", read_wfdb
    if suffix in (".edf", ".bdf") or start.startswith(b"\xffBIOSEMI") or suffix == ".rec":
        return "EDF", read_edf
    if suffix == ".mat" or start.startswith(b"MATLAB "):
        return "a MATLAB file", read_mat
    if suffix in (".npy", ".npz"):
        return "a NumPy file", read_numpy
    if suffix == ".xml" or decode_text(start).lstrip().startswith("<?xml"):
        return "ECG XML", read_xml
    if suffix == ".dat" and b"\0" in start:
        return "WFDB", read_wfdb
    return "a table of samples", read_delimited


def _scales_mv(values: np.ndarray, stated: tuple[float | None, ...], unit: str | None, notes: list[str]) -> list[float]:
    """The file's own unit holds, unless it gives impossible amplitudes and the one asked for mends them."""
    asked = mv_per(unit or "mV") or 1.0
    scales = [scale or asked for scale in stated]
    if unit is None or np.allclose(scales, asked, rtol=1e-6, atol=0):
        return scales
    span = typical_span(values)
    if not is_plausible(span * float(np.median(scales))) and is_plausible(span * asked):
        notes.append(f"--unit {unit} replaced the file's own unit, which gave impossible amplitudes")
        return [asked] * len(scales)
    notes.append(f"--unit {unit} was not used: the file states its own scale")
    return scales


def _names(contents: Contents, layout: Layout | None, notes: list[str]) -> tuple[str, ...]:
    count, names = len(contents.values), contents.names
    numbered = names is not None and all(name.isdigit() for name in names)
    if names and not (numbered and not (layout and set(names) & set(layout.channels))):
        return names
    usual = layout.channels if layout and len(layout.channels) == count else _USUAL_ORDERS.get(count)
    if usual is None:
        notes.append("the channels have no names, so only measures that need no particular lead are made")
        return tuple(f"ch{n + 1}" for n in range(count))
    order = ", ".join(usual) if count <= 12 else f"{usual[0]} to {usual[-1]}"
    notes.append(f"the channels have no names, and were taken as {order}; name them if that is wrong")
    return usual
