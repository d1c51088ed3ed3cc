"""The main costs, each beside its peer. Times are CPU times."""

import os
import subprocess
import sys
import time
from itertools import count

import numpy as np
import pytest

from analysis import analyze
from analysis.formats import write_wfdb
from benchmarks import stock
from experiments import Case, Population, clean_beat, make_subject, sample_patient, simulate
from forward import solver
from forward.eikonal import solve_eikonal, tet_crossings
from forward.leadfield import lead_currents
from forward.points import source_points
from torso.shapes import Tissue

pytestmark = pytest.mark.benchmark(timer=time.process_time)


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def median_s(benchmark, function, rounds=7):
    benchmark.pedantic(function, rounds=rounds, warmup_rounds=1)
    return benchmark.stats["median"]


class LeadProblem:
    """The default case's linear system, and the field in the heart that a solution gives."""

    def __init__(self):
        self.geometry = geometry = make_subject(Case()).geometry
        motion, points = geometry.motion, source_points(geometry.heart)
        posed = [Tissue(tissue.name, motion.move(tissue.shape)) for tissue in geometry.heart.tissues]
        self.conductor = geometry.conductor.with_tissues(posed)
        self.matrix, self.currents = self.conductor.matrix(), lead_currents(self.conductor, geometry.electrodes)
        self.field = self.conductor.wall_gradients(motion(points.positions_mm), points.normals @ motion.rotation.T)

    def solve(self, hierarchy=None):
        hierarchy = hierarchy or solver.make_hierarchy(self.matrix)
        return solver.solve(hierarchy, self.currents, self.conductor.tolerance, np.arange(self.matrix.shape[0]))

    def equal_tolerance(self):
        """The loosest tolerance at which PyAMG's field is as accurate as ours, on every twelfth lead."""
        some = self.currents[:, ::12]
        exact = self.field @ stock.stock_solve(self.matrix, some, 1e-9)
        ours = np.linalg.norm(self.field @ self.solve()[:, ::12] - exact)
        for tolerance in np.logspace(-2, -7, 11):
            if np.linalg.norm(self.field @ stock.stock_solve(self.matrix, some, tolerance) - exact) <= ours:
                return tolerance
        raise AssertionError("PyAMG did not reach our accuracy")


@pytest.fixture(scope="module")
def problem():
    return LeadProblem()


@pytest.fixture(scope="module")
def pyamg_s(problem):
    return timed(stock.stock_solve, problem.matrix, problem.currents, problem.equal_tolerance())[0]


def test_a_new_pose(benchmark, record, problem, pyamg_s):
    angles = count(32)
    ours_s = median_s(benchmark, lambda: clean_beat(Case().changed({"anatomy.frontal_deg": next(angles)})))
    stock.stock_matrix(problem.conductor)
    peer_s = timed(stock.stock_matrix, problem.conductor)[0] + pyamg_s
    beside = f"{peer_s / ours_s:.0f} × scikit-fem's assembly with PyAMG ({peer_s:.1f} s)"
    met = ours_s <= 1 and peer_s >= 12 * ours_s
    record("a new pose to clean signals on 65 leads", f"{ours_s:.2f} s", beside, "≤ 1.0 s, ≥ 12 ×", met)


def test_the_lead_solve(benchmark, record, problem, pyamg_s):
    ours_s = median_s(benchmark, problem.solve)
    work = "its lead solve: {:,} nodes, {} electrodes".format(*problem.currents.shape)
    beside = f"{pyamg_s / ours_s:.0f} × PyAMG one lead at a time, as accurate ({pyamg_s:.1f} s)"
    record(work, f"{ours_s:.2f} s", beside, "≥ 8 ×", pyamg_s >= 8 * ours_s)


def test_the_solvers_traffic(benchmark, record, problem, monkeypatch):
    hierarchy, cycles, cycle = solver.make_hierarchy(problem.matrix), [], solver._cycle
    ours_s = median_s(benchmark, lambda: problem.solve(hierarchy))
    monkeypatch.setattr(solver, "_cycle", lambda *arguments: (cycles.append(1), cycle(*arguments))[1])
    problem.solve(hierarchy)

    # A V-cycle reads or writes a level's vectors 8 times, the next level's 3 times, and its matrices twice.
    # Conjugate gradients add 11 passes over the top vectors, and one over the top matrix.
    rows = [len(level.diagonal) for level in hierarchy.levels]
    entries = [[int(part[0][-1]) for part in (v.lower, v.upper, v.prolongation)] for v in hierarchy.levels]
    each = 4 * solver.WIDTH * (8 * rows[0] + 11 * sum(rows)) + 8 * (2 * np.sum(entries) + sum(entries[0][:2]))
    source, target = np.ones((2, 2**26), np.float32)
    memory = 3 * source.nbytes / min(timed(np.add, source, target, target)[0] for _ in range(5))
    rate = len(cycles) * each / ours_s
    beside = f"{rate / memory:.0%} of the {memory / 1e9:.0f} GB/s at which this core adds two long arrays"
    record("the iterations' memory traffic", f"{rate / 1e9:.0f} GB/s", beside.replace("%", " %"))


def test_activation(benchmark, record, problem):
    heart = problem.geometry.heart
    mesh, speeds = heart.mesh, (0.75, 0.285)
    start_ms = np.where(np.arange(len(mesh.nodes_mm)) == 0, 0, np.inf)

    def ours():
        each = (np.full(len(mesh.tets), speed) for speed in speeds)
        return solve_eikonal(mesh.tets, tet_crossings(mesh.nodes_mm, mesh.tets, heart.fibres, *each), start_ms)

    ours_s = median_s(benchmark, ours)
    peer_s, peer_ms = timed(stock.fim_activation_ms, heart, *speeds, 0)
    gap_ms = np.abs(ours() - peer_ms).max()
    beside = f"{peer_s / ours_s:.0f} × fim-python ({peer_s:.1f} s), within {gap_ms:.2f} ms"
    met = peer_s >= 80 * ours_s and gap_ms <= 0.5
    record(f"activation on {len(mesh.tets):,} elements", f"{ours_s:.3f} s", beside, "≥ 80 ×, 0.5 ms", met)


def test_a_new_patient(benchmark, record):
    numbers = count()
    ours_s = median_s(benchmark, lambda: clean_beat(sample_patient(Population(), 0, next(numbers))))
    record("a new patient: anatomy, activation, lead field, one beat", f"{ours_s:.1f} s", "", "≤ 4 s", ours_s <= 4)


def test_a_belt_recording(benchmark, record):
    belt = simulate(Case().changed({"loss.electrodes": 6})).record("belt")
    ours_s = median_s(benchmark, lambda: analyze(belt))
    record("all metrics of a 15 s belt recording", f"{ours_s:.3f} s", "", "≤ 0.15 s", ours_s <= 0.15)


@pytest.mark.benchmark(timer=lambda: sum(os.times()[2:4]))
@pytest.mark.parametrize(("word", "reach_s"), [("--help", 0.4), ("analyze", 2.5)])
def test_a_command(benchmark, record, tmp_path, word, reach_s):
    files = [write_wfdb(simulate(Case()).record("ecg12"), tmp_path / "ecg12")] if word == "analyze" else []
    command = [sys.executable, "-m", "experiments.cli", word, *files]
    ours_s = median_s(benchmark, lambda: subprocess.run(command, check=True, capture_output=True), 3)
    work = f"`torsolab {word}`" + (" of one 12-lead file" if files else "")
    record(work, f"{ours_s:.2f} s", "", f"≤ {reach_s} s", ours_s <= reach_s)
