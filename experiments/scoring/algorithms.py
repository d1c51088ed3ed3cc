"""The three things that can be scored: a built-in method, a Python function, and a folder of annotations."""

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from functools import cache, partial, reduce
from pathlib import Path
from typing import Any

import numpy as np

import analysis
from analysis.recording import Recording
from experiments.scoring.annotation_files import read_annotation_file
from experiments.scoring.answers import Answer, Nonsense, checked_answer

RECORDS = ("all", "ecg12", "belt")
_NOT_ANNOTATIONS = {"hea", "dat", "edf", "toml", "npz", "log", "png"}


@dataclass(frozen=True)
class Annotations:
    """Files named CASE.SUFFIX or CASE/RECORD.SUFFIX. The suffix may be left out if there is only one."""

    folder: str | Path
    suffix: str | None = None

    def settled(self, cases: Iterable[str], record: str) -> "Annotations":
        folder = Path(self.folder).absolute()
        if not folder.is_dir():
            raise FileNotFoundError(f"--annotations: {self.folder} is not a folder; check the path")
        stems = {stem for case in cases for stem in _stems(case, record)}
        paths = (path.relative_to(folder) for pattern in ("*.*", "*/*.*") for path in folder.glob(pattern))
        found = {path.suffix[1:] for path in paths if path.with_suffix("").as_posix() in stems} - _NOT_ANNOTATIONS
        found &= {self.suffix.lstrip(".")} if self.suffix else found
        if not found:
            raise FileNotFoundError(
                f"--annotations: {self.folder} has no file for any case; name each after its case, "
                f"as in {min(stems)}.{self.suffix or 'csv'}"
            )
        if len(found) > 1:
            raise ValueError(f"--annotations: it has {' and '.join(sorted(found))} files; choose with --annotator")
        return Annotations(folder, found.pop())

    def file(self, case: str, record: str, ending: str = "") -> Path | None:
        paths = (Path(self.folder, f"{stem}{ending}.{self.suffix}") for stem in _stems(case, record))
        return next((path for path in paths if path.is_file()), None)


Algorithm = str | Callable[[Recording], Any] | Annotations


@dataclass(frozen=True)
class Outcome:
    noisy: Answer = Answer()  # noqa: RUF009
    clean: Answer = Answer()  # noqa: RUF009
    failure: str = ""


def _stems(case: str, record: str) -> list[str]:
    records = ("ecg12", "belt") if record == "all" else (record,)
    return [case, *(f"{case}{joint}{name}" for name in records for joint in "/_")]


def read_case_recording(folder: Path, record: str, clean: bool = False) -> Recording:
    """What an algorithm is given: one record, or with `all` the 12-lead, the belt and Frank's leads."""
    names = [record] if record != "all" else ["ecg12", "belt", *["frank"] * (folder / "frank.hea").exists()]
    parts = [analysis.read_recording(folder / f"{name}{'_clean' * clean}.hea") for name in names]
    channels = tuple(channel for part in parts for channel in part.channels)
    signals_mv = np.vstack([part.signals_mv for part in parts])
    return replace(parts[0], signals_mv=signals_mv, channels=channels, name=folder.name, warnings=())


def prepare(algorithm: Algorithm) -> str:
    """Do the imports, which must not count against a case's time. Returns why they failed, if they did."""
    importlib.import_module("wfdb")
    try:
        if isinstance(algorithm, str):
            with redirect_stdout(sys.stderr):
                _load(algorithm)
    except BaseException as error:
        return str(error) if isinstance(error, Nonsense) else f"importing it raised {_described(error)}; mend that"
    return ""


def attempt(algorithm: Algorithm, folder: Path, record: str, duration_ms: float) -> Outcome:
    """Run on the noisy signal and, if that gives metrics, on the clean one for their reference."""
    answers: list[Answer] = []
    for clean in (False, True):
        if clean and not answers[0].metrics:
            break
        if isinstance(algorithm, Annotations):
            if (path := algorithm.file(folder.name, record, "_clean" * clean)) is None:
                return Outcome(answers[0]) if clean else Outcome(failure="there is no annotation file")
            call = partial(read_annotation_file, path)
        else:
            function = _load(algorithm) if isinstance(algorithm, str) else algorithm
            call = partial(function, read_case_recording(folder, record, clean))
        try:
            with redirect_stdout(sys.stderr):
                answers.append(checked_answer(call(), duration_ms))
        except BaseException as error:  # sys.exit, too, ends only this case
            cause = f"nonsense: {error}" if isinstance(error, Nonsense) else f"raised {_described(error)}"
            return Outcome(failure=cause + " (on the clean signal)" * clean)
    return Outcome(answers[0], answers[1] if answers[1:] else Answer())


def _described(error: BaseException) -> str:
    text = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return text if frame.filename.startswith("<") else f"{text} ({Path(frame.filename).name}, line {frame.lineno})"


@cache
def _load(name: str) -> Callable[[Recording], Any]:
    if name in analysis.METHODS:
        return partial(analysis.analyze, method=name)
    source, _, attribute = name.rpartition(":")
    if not source or not attribute:
        raise Nonsense(f"give MODULE:FUNCTION, FILE.py:FUNCTION, or one of {', '.join(analysis.METHODS)}")
    if source.endswith(".py") or "/" in source:
        module = _module_of_file(Path(source if source.endswith(".py") else f"{source}.py").absolute())
    else:
        sys.path.insert(0, str(Path.cwd()))
        try:
            module = importlib.import_module(source)
        except ModuleNotFoundError as error:
            if not f"{source}.".startswith(f"{error.name}."):
                raise
            raise Nonsense(f"there is no module {source} here or installed; give its path, as FILE.py") from None
    function = reduce(lambda owner, part: getattr(owner, part, None), attribute.split("."), module)
    if not callable(function):
        raise Nonsense(f"{source} has no function {attribute}; check its name")
    return function


def _module_of_file(path: Path) -> Any:
    # Under a name of its own, since a user's analysis.py must not stand in for ours.
    spec = importlib.util.spec_from_file_location(f"_scored_{path.stem}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise Nonsense(f"there is no file {path}; check the path")
    sys.path.insert(0, str(path.parent))
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
