"""Time and memory of the default corpus at two sizes: python -m benchmarks.corpus_scale [CASES]...

Needs 4 MB of temporary disk for each case. Memory is the peak of the largest process.
"""

import os
import subprocess
import sys
import tempfile
import time

from joblib.externals.loky import get_reusable_executor

from experiments.corpus import read_design, write_corpus


def write(cases: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_corpus(read_design(None, {"cases": cases, "patients": -(-cases // 10)}), folder, jobs=2)
    # A worker's time and memory are counted only once it has ended.
    get_reusable_executor(reuse=True).shutdown()


def measure(cases: int) -> str:
    start_s = time.perf_counter()
    run = subprocess.Popen([sys.executable, "-c", f"from benchmarks.corpus_scale import write; write({cases})"])
    _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit(f"the corpus of {cases} cases failed")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    wall_s, cpu_s = time.perf_counter() - start_s, usage.ru_utime + usage.ru_stime
    return f"{cases} cases: {wall_s:.0f} s on two workers, {cpu_s:.0f} CPU s, peak {peak_mb:.0f} MB"


if __name__ == "__main__":
    for size in map(int, sys.argv[1:] or (100, 1000)):
        print(measure(size), flush=True)
