"""Time and peak memory at about ten times the size."""

import time
import tracemalloc
from itertools import count

import numpy as np
import pytest

from analysis import analyze
from experiments import Case, clean_beat, make_subject, measure, simulate
from forward import activate, make_pattern
from torso import make_heart

pytestmark = pytest.mark.benchmark(timer=time.process_time)
_ANGLES = count(25, 0.05)


def new_pose(changes):
    return Case().changed({"anatomy.frontal_deg": next(_ANGLES)} | changes)


def conductor_elements(large, _):
    case = new_pose({"numerics.spacing_mm": 2.25 if large else 5})
    clean_beat(case)
    return make_subject(case).geometry.conductor.rows.max()


def heart_elements(large, _):
    heart = make_heart(None, 0.93 if large else 2)
    activate(heart, make_pattern("lbbb")[0])
    return len(heart.mesh.tets)


def electrodes(large, folder):
    rows = [f"E{n},{n * 137.5 % 360},{-150 + n * 0.4}\n" for n in range(558 if large else 1)]
    (folder / "array.csv").write_text("name,turn_deg,height_mm\n" + "".join(rows))
    return len(clean_beat(new_pose({"electrodes.file": str(folder / "array.csv")})).channels) - 3


def recording_length(large, _):
    case = Case(duration_s=150 if large else 15)
    analyze(simulate(case).record("belt"))
    return case.duration_s


def cases(large, _):
    return len([measure(new_pose({})).metrics for _ in range(30 if large else 3)])


def peak_bytes(work, *arguments):
    tracemalloc.start()
    work(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize("work", [conductor_elements, heart_elements, electrodes, recording_length, cases])
def test_growth(benchmark, record, tmp_path, work):
    work(False, tmp_path)
    start = time.process_time()
    small = work(False, tmp_path)
    small_s = time.process_time() - start
    peaks = np.array([peak_bytes(work, large, tmp_path) for large in (False, True)]) / 1e6
    size = benchmark.pedantic(work, (True, tmp_path), rounds=1) / small
    large_s = benchmark.stats["min"]
    beside = f"{large_s / small_s:.1f} × the time, {peaks[1] / peaks[0]:.1f} × the memory"
    met = max(large_s / small_s, peaks[1] / peaks[0]) < 2 * size
    measured = f"{large_s:.1f} s, {peaks[1]:,.0f} MB"
    record(f"{size:.1f} × the {work.__name__.replace('_', ' ')}", measured, beside, "near linear", met)
