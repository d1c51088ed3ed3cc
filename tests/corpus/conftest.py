import sys

import pytest

from experiments.cli import main
from experiments.corpus import read_design, write_corpus
from experiments.scoring.algorithms import attempt
from experiments.scoring.isolation import Worker

DESIGN = """
cases = 9
patients = 3
seed = 7

[case]
duration_s = 10
numerics = { spacing_mm = 10, heart_spacing_mm = 3 }
rhythm = { breath_mm = 0 }

[vary]
noise.snr_db = [30, 15, 0]
"loss.electrodes" = { low = 0, high = 5 }

[conditions]
sinus = {}
"=ectopy <b>" = { "rhythm.pvc_burden" = 0.2 }
"""


@pytest.fixture(scope="session")
def design_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("design") / "corpus.toml"
    path.write_text(DESIGN)
    return path


@pytest.fixture(scope="session")
def corpus(design_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("corpus")
    write_corpus(read_design(design_file), folder, jobs=1)
    return folder


@pytest.fixture
def in_process(monkeypatch):
    """For tests that are not about isolation: a process takes seconds to start."""
    monkeypatch.setattr(Worker, "run", lambda self, *case: attempt(self._algorithm, *case))


@pytest.fixture
def torsolab(monkeypatch, capsys):
    """Run the command line. Returns its exit status and all that it printed."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["torsolab", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return run
