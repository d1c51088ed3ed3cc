"""MATLAB files (versions 4 to 7) and NumPy's .npy and .npz."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.formats.contents import Contents, mv_per
from analysis.formats.time_axis import is_time_axis, on_time_axis, seconds_per
from analysis.recording import FRANK_LEADS, TWELVE_LEADS, check_size, standard_name

_RATE_KEYS = {"fs", "rate", "ratehz", "sfreq", "srate", "samplerate", "samplingrate", "samplingfrequency"}
_NAME_KEYS = {"leads", "leadnames", "channels", "channelnames", "labels", "label", "signame", "names"}
_SIGNAL_WORDS = ("ecg", "ekg", "sig", "bsp", "val", "data", "pot")
_SHORTEST = 50


def read_mat(path: Path) -> Contents:
    from scipy.io import loadmat, whosmat

    try:
        for _, shape, _ in whosmat(path):
            check_size(str(path), 1, math.prod(shape))
        variables = loadmat(path, simplify_cells=True)
    except NotImplementedError:
        raise ValueError(f"{path}: MATLAB's version 7.3 is not read; save it with save(..., '-v7')") from None
    return _contents(dict(_flattened(variables)), path)


def read_numpy(path: Path) -> Contents:
    loaded = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        check_size(str(path), 1, loaded.size)
        return _contents({"signals": loaded}, path)
    with loaded:
        check_size(str(path), 1, sum(member.file_size for member in loaded.zip.infolist()) // 8)
        return _contents(dict(loaded), path)


def _flattened(variables: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    for key, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(value)
        elif isinstance(value, np.ndarray | str | int | float) and not key.startswith("__"):
            yield key, np.asarray(value)


def _contents(variables: dict[str, np.ndarray], path: Path) -> Contents:
    def named(keys: set[str]) -> np.ndarray | None:
        return next((v for key, v in variables.items() if key.lower().replace("_", "") in keys), None)

    arrays = {
        key: value.squeeze()
        for key, value in variables.items()
        if value.dtype.kind in "fiu" and value.squeeze().ndim in (1, 2) and max(value.shape) >= _SHORTEST
    }
    time_key = next((key for key, v in arrays.items() if v.ndim == 1 and is_time_axis(v)), None)
    times = arrays.pop(time_key) if time_key else None
    if not arrays:
        raise ValueError(f"{path}: no array of samples found; save the signals as one numeric matrix")
    leads = {k: v for k, v in arrays.items() if standard_name(k) in TWELVE_LEADS + FRANK_LEADS and v.ndim == 1}
    notes: tuple[str, ...] = ()
    names = named(_NAME_KEYS)
    if len(leads) > 1 and len({len(v) for v in leads.values()}) == 1:
        key, values, names = "", np.array(list(leads.values()), float), np.array(list(leads))
    else:
        key = max(arrays, key=lambda k: (any(word in k.lower() for word in _SIGNAL_WORDS), arrays[k].size))
        values = np.atleast_2d(np.array(arrays[key], float))
        values = values.T if values.shape[0] > values.shape[1] else values
        if len(arrays) > 1:
            notes = (f"of {len(arrays)} arrays, {key} was read as the signals",)
    if names is not None and (names.dtype.kind not in "UO" or names.size != len(values)):
        names = None
    if names is None and len(values) > 1 and is_time_axis(values[0]):
        times, values = values[0], values[1:]
    rate, unit = named(_RATE_KEYS), named({"unit", "units"})
    units = [key.rpartition("_")[2]] if unit is None else [str(text) for text in unit.ravel()]
    contents = Contents(
        values,
        None if names is None else tuple(str(name) for name in names.ravel()),
        float(rate.item()) if rate is not None and rate.size == 1 and rate.dtype.kind in "fiu" else None,
        tuple(map(mv_per, units if len(units) == len(values) else units[:1] * len(values))),
        warnings=notes,
    )
    if unit is None and "_" not in key:
        contents = replace(contents, mv_per_unit=None)
    if times is None or len(times) != values.shape[1]:
        return contents
    return on_time_axis(contents, times.astype(float), seconds_per((time_key or "").split("_")[-1]), str(path))
