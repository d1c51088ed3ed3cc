"""Where tasks run: in this process, in processes on this machine, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from experiments.studies.parcel import ONE_AT_A_TIME, Parcel, pack, rows_of, work
from experiments.studies.protocol import FAILED, Row, Study, Task

Finished = Generator[tuple[int, list[Row]], None, None]
"""Each task's number and rows, as they finish."""

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_KILLED = [
    {"status": FAILED, "reason": "the case ended its worker process each time, as lack of memory does"}
]
_CONNECT_S = 15


def finish(study: Study, tasks: Mapping[int, Task], jobs: int | None, scheduler: str | None) -> Finished:
    from joblib import cpu_count

    workers = min(jobs or cpu_count(), len(tasks))
    if tasks and scheduler:
        yield from _on_cluster(pack(study, with_files=True), tasks, scheduler)
    elif workers > 1:
        yield from _in_processes(pack(study, with_files=False), tasks, workers)
    else:
        yield from ((number, rows_of(study, task)) for number, task in tasks.items())


def _in_processes(parcel: Parcel, tasks: Mapping[int, Task], workers: int) -> Finished:
    waiting = deque(tasks)
    while waiting:
        suspects: list[int] = []
        yield from _until_a_death(parcel, tasks, waiting, workers, suspects)
        # Any of the tasks under way may have killed the worker, or none. Alone, each shows whether it did.
        for number in suspects:
            guilty: list[int] = []
            yield from _until_a_death(parcel, tasks, deque([number]), 1, guilty)
            if guilty:
                yield number, _KILLED


def _until_a_death(
    parcel: Parcel, tasks: Mapping[int, Task], waiting: deque[int], workers: int, lost: list[int]
) -> Finished:
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
    running: dict[Future, int] = {}
    try:
        while waiting or running:
            while waiting and len(running) <= workers:
                running[pool.submit(work, parcel, tasks[waiting[0]])] = waiting[0]
                waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                rows = future.result()
                yield running.pop(future), rows
    except BrokenProcessPool:
        lost.extend(running.values())
    finally:
        pool.shutdown(kill_workers=bool(running))


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the main process, and end with it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _on_cluster(parcel: Parcel, tasks: Mapping[int, Task], address: str) -> Finished:
    try:
        import dask
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise ValueError(
            "--scheduler: dask.distributed is not installed; install torsolab[cluster]"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError):
        raise OSError(
            f"--scheduler: no Dask scheduler answers at {address}; start one, or give tcp://HOST:PORT"
        ) from None
    with client:
        # A task rather than scattered data: the scheduler can make it again if the workers that hold it die.
        shared = client.compute(dask.delayed(parcel, name=f"study-{parcel.digest}", traverse=False))
        numbers: dict[Any, int] = {
            client.submit(_work_alone, shared, _Opaque(task), pure=False, priority=-number): number
            for number, task in tasks.items()
        }
        finished = as_completed(numbers, loop=client.loop)
        for future in finished:
            try:
                rows = future.result()
            except KilledWorker:
                rows = _KILLED
            yield numbers.pop(future), rows
            future.release()


class _Opaque:
    """Dask looks inside dataclasses and containers for tasks of its own; this it passes as it is."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _work_alone(parcel: Parcel, wrapped: _Opaque) -> list[Row]:
    with ONE_AT_A_TIME:
        return work(parcel, wrapped.task)
