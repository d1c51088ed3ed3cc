import gc
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import settings

from experiments.cli import main

# The tests run side by side, one to a core, and idle BLAS threads would spin on the other's.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture go to one worker."""
    for item in items:
        shared = next((name for name in ("one_worker", "corpus") if name in item.fixturenames), None)
        item.add_marker(pytest.mark.xdist_group(shared or f"{item.path.parent.name}-{item.path.stem}"))


def pytest_collection_finish():
    """Every library is loaded by now, and the garbage collector need not walk through them again."""
    gc.freeze()


def _do_without(reason):
    """What a laptop may lack, CI must have."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data_dir():
    """The public validation data."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("TORSOLAB_DATA", default))
    if not folder.is_dir():
        _do_without(f"no validation data in {folder}: set TORSOLAB_DATA")
    return folder


@pytest.fixture
def command_line(monkeypatch, capsys):
    """Runs `torsolab` in this process, and gives its exit status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["torsolab", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def torsolab(command_line):
    """The same, with output and errors as one text."""

    def run(*arguments):
        status, output, errors = command_line(*arguments)
        return status, output + errors

    return run


@pytest.fixture
def one_drawing(monkeypatch):
    """A report draws each chart once, and not again for a phone and as a PDF."""
    monkeypatch.setattr("experiments.reports.page._images", lambda chart, _: {"wide": chart.rendered("svg") and ""})


@pytest.fixture
def browse():
    """Opens a report in headless Chromium. A console error or a network request fails the test."""
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        _do_without("no Chromium on the PATH")
    faults = []

    def serve_files_only(route):
        if route.request.url.startswith("file:"):
            route.continue_()
        else:
            faults.append(f"request to {route.request.url}")
            route.abort()

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--enable-unsafe-swiftshader"]
        browser = playwright.chromium.launch(executable_path=program, args=flags)

        def open_report(path, unfold=True, width=1280):
            page = browser.new_page(viewport={"width": width, "height": 800})
            page.set_default_timeout(120_000)
            page.route("**/*", serve_files_only)
            page.on("console", lambda message: message.type == "error" and faults.append(message.text))
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.goto(Path(path).resolve().as_uri())
            if unfold:
                page.evaluate("document.querySelectorAll('details.part').forEach(part => part.open = true)")
                page.wait_for_function("![...document.querySelectorAll('.plot')].some(p => !p.querySelector('svg'))")
            return page

        yield open_report
        browser.close()
    assert faults == []


class Cluster:
    """A real Dask scheduler on the loopback, whose workers are processes in a folder of their own."""

    def __init__(self, stack, folder):
        from distributed import LocalCluster

        self._stack, self._folder, self._workers = stack, folder, {}
        self._thread = stack.enter_context(ThreadPoolExecutor(1))
        private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        self._scheduler = stack.enter_context(LocalCluster(n_workers=0, local_directory=folder, **private)).scheduler

    def submit(self, job, *arguments, **options):
        """Starts the job in a thread, and returns once the scheduler has its tasks."""
        run = self._thread.submit(job, *arguments, scheduler=self._scheduler.address, **options)
        self._wait(run, lambda: len(self._scheduler.tasks) > 1)
        return run

    def start_workers(self, count):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", self._scheduler.address, "--nthreads=1"]
        command += ["--no-nanny", "--no-dashboard", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        for _ in range(count):
            name = f"worker-{len(self._workers)}"
            worker = subprocess.Popen([*command, f"--name={name}", "--local-directory=."], cwd=self._folder)
            self._workers[name] = self._stack.enter_context(worker)
            self._stack.callback(worker.kill)

    def kill_a_worker(self, run, when):
        """One that is in the middle of a task."""

        def busy():
            return [worker.name for worker in list(self._scheduler.workers.values()) if worker.processing]

        self._workers[self._wait(run, lambda: when() and busy())[0]].kill()

    def _wait(self, run, found):
        while not (value := found()):
            assert not run.done(), run.result()
            assert not self._workers or any(worker.poll() is None for worker in self._workers.values())
            time.sleep(0.01)
        return value


@pytest.fixture
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("cluster"))
