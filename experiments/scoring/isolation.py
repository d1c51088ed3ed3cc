"""Run an algorithm in a process of its own, so that a hang or a crash costs one case."""

from concurrent.futures import BrokenExecutor
from pathlib import Path
from threading import Lock

from joblib.externals.loky import ProcessPoolExecutor

from experiments.scoring.algorithms import Algorithm, Outcome, attempt, prepare

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_IMPORT_S = 120.0
_starting = Lock()
"""A process that started at the same moment as another could inherit its pipes, and so hide its death."""


class Worker:
    """One process, which is replaced when it has to be ended."""

    def __init__(self, algorithm: Algorithm, label: str, timeout_s: float) -> None:
        self._algorithm, self._label, self._timeout_s = algorithm, label, timeout_s
        self._pool: ProcessPoolExecutor | None = None

    def run(self, folder: Path, record: str, duration_ms: float) -> Outcome:
        pool = self._pool or self._start()
        try:
            return pool.submit(attempt, self._algorithm, folder, record, duration_ms).result(self._timeout_s)
        except TimeoutError:
            failure = f"timed out after {self._timeout_s:g} s"
        except BrokenExecutor:
            failure = "its process died"
        self.close()
        return Outcome(failure=failure)

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool:
            pool.shutdown(kill_workers=True)

    def _start(self) -> ProcessPoolExecutor:
        with _starting:
            pool = self._pool = ProcessPoolExecutor(1, env=_ONE_THREAD)
            imports = pool.submit(prepare, self._algorithm)
        try:
            fault = imports.result(max(self._timeout_s, _IMPORT_S))
        except (TimeoutError, BrokenExecutor):
            fault = "importing it hung or crashed; put a script's own work under `if __name__ == '__main__'`"
        if fault:
            self.close()
            raise ValueError(f"--algorithm {self._label}: {fault}")
        return pool
