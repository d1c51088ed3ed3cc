import json

import numpy as np
import pytest
import wfdb

from analysis import read_recording
from experiments.cases.case import read_case
from experiments.cases.simulation import write_case
from synth import read_truth


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_lost_channels_and_large_amplitudes_survive_every_format(coarse_case, tmp_path):
    changes = {"duration_s": 3, "loss.electrodes": 12, "noise.wander_mv": 40, "noise.clip_mv": 300}
    made = write_case(coarse_case.changed(changes), tmp_path, formats=["edf", "csv"])
    assert np.abs(made.noisy.signals_mv).max() >= 300
    for name in ("belt", "ecg12"):
        for stem, clean in ((name, False), (f"{name}_clean", True)):
            expected, stored = made.record(name, clean), wfdb.rdrecord(str(tmp_path / stem))
            assert (stored.fs, set(stored.units), tuple(stored.sig_name)) == (1000, {"mV"}, expected.channels)
            np.testing.assert_allclose(stored.p_signal.T, expected.signals_mv, atol=5.1e-4)
            for suffix in ("edf", "csv"):
                read = read_recording(tmp_path / f"{stem}.{suffix}")
                np.testing.assert_allclose(read.signals_mv, expected.signals_mv, atol=5e-3)


def test_annotations_and_maps_agree_with_the_truth(coarse_case, tmp_path):
    write_case(coarse_case.changed({"rhythm.pvc_burden": 0.2}), tmp_path)
    truth = read_truth(tmp_path)
    waves = [beat["visible"]["belt"] for beat in truth["beats"]]
    beats, marks = (wfdb.rdann(str(tmp_path / "belt"), suffix) for suffix in ("atr", "wave"))
    assert beats.symbol == [beat["symbol"] for beat in truth["beats"]]
    assert set(beats.symbol) == {"L", "V"}
    assert beats.sample.tolist() == [wave["peak_ms"] for wave in waves]
    at = np.flatnonzero(np.isin(marks.symbol, ["L", "V"]))
    assert marks.sample[at - 1].tolist() == [wave["onset_ms"] for wave in waves]
    assert marks.sample[at + 1].tolist() == [wave["offset_ms"] for wave in waves]
    with np.load(tmp_path / "activation.npz") as maps:
        for beat in truth["beats"]:
            times_ms = maps[f"{beat['shape']}_ms"]
            assert len(times_ms) == len(maps["nodes_mm"])
            assert times_ms.max() == pytest.approx(beat["offset_ms"] - beat["onset_ms"], abs=0.02)


def test_frank_and_extra_electrodes_get_records_of_their_own(coarse_case, tmp_path):
    (tmp_path / "more.csv").write_text("name,turn_deg,height_mm\nV7,110,-38\n")
    changes = {"electrodes.frank": True, "electrodes.file": str(tmp_path / "more.csv"), "rhythm.breath_mm": 0}
    write_case(coarse_case.changed(changes), tmp_path / "out")
    assert read_recording(tmp_path / "out" / "frank.hea").channels == ("X", "Y", "Z")
    assert read_recording(tmp_path / "out" / "extra.hea").channels == ("V7",)


def test_the_command_writes_a_case_that_gives_the_same_bytes_again(coarse_case, tmp_path, command_line):
    def torsolab(*arguments):
        return command_line("simulate", *arguments)[0]

    first, second = tmp_path / "first", tmp_path / "second"
    (tmp_path / "case.toml").write_text(coarse_case.to_toml())
    options = ["--pattern", "rbbb", "--seed", 4, "--set", "noise.preset=severe", "--set", "loss.electrodes=3"]
    assert torsolab(tmp_path / "case.toml", *options, "-o", first) == 0
    assert len(read_truth(first)["lost_electrodes"]) == 3
    assert read_case(first / "case.toml").pattern == "rbbb"
    assert json.loads((first / "manifest.json").read_text())["settings"]["noise"]["wander_mv"] > 0
    assert torsolab(first / "case.toml", "-o", second) == 0
    assert contents(first) == contents(second)

    status, _, errors = command_line("simulate", first / "case.toml", "--seed", 5, "-o", second)
    assert status == 2
    assert "--force" in errors
    assert contents(first) == contents(second)
    assert torsolab(first / "case.toml", "--seed", 5, "-o", second, "--force") == 0
    assert contents(first)["belt.dat"] != contents(second)["belt.dat"]
    assert torsolab(first / "case.toml", "--format", "mp3", "-o", tmp_path / "third") == 2
    assert not (tmp_path / "third").exists()
