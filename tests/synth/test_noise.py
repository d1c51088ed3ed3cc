import numpy as np
import pytest
from scipy import signal
from scipy.io import loadmat
from scipy.spatial.distance import pdist

from analysis.formats import write_csv
from analysis.recording import Recording
from synth import Noise, noise_components
from synth.noise import KINDS
from torso.electrodes import Electrodes

ANALOGUE = {"noise.preset": "severe", "noise.step_mv": 0, "noise.clip_mv": 0, "loss.electrodes": 0}


def alone(electrodes, kind, samples=15_000, **settings):
    noise = Noise(preset="none", **{f"{kind}_mv": 0.1}, **settings)
    return dict(noise_components(electrodes, noise, samples, 0))[kind]


def few(count=8):
    return Electrodes(tuple(map(str, range(count))), 1000.0 * np.arange(3 * count).reshape(-1, 3))


def test_no_noise_means_none_at_all(record):
    made = record()
    np.testing.assert_array_equal(made.noisy.signals_mv, made.clean.signals_mv)
    assert made.truth.lost_electrodes == ()
    assert made.truth.snr_db == {"ecg12": None, "belt": None}


@pytest.mark.parametrize("kind", KINDS)
def test_one_level_is_delivered_and_changes_nothing_else(electrodes, kind):
    before = dict(noise_components(electrodes, Noise(), 3000, 5))
    after = dict(noise_components(electrodes, Noise(**{f"{kind}_mv": 0.25}), 3000, 5))
    assert np.sqrt(np.mean(after[kind] ** 2)) == pytest.approx(0.25, rel=1e-4)
    assert np.corrcoef(before[kind].ravel(), after[kind].ravel())[0, 1] == pytest.approx(1)
    for other in set(KINDS) - {kind}:
        np.testing.assert_array_equal(before[other], after[other])


def test_a_level_changes_the_recording_by_that_component_alone(record, electrodes):
    common = ANALOGUE | {"rhythm.pvc_burden": 0.2, "loss.electrodes": 8}
    without, with_it = (record(common | {"noise.muscle_mv": level}) for level in (0, 0.1))
    np.testing.assert_array_equal(without.clean.signals_mv, with_it.clean.signals_mv)
    assert (without.truth.beats, without.truth.faults) == (with_it.truth.beats, with_it.truth.faults)
    muscle_mv = dict(zip(electrodes.names, alone(electrodes, "muscle"), strict=True))
    change_mv = with_it.noisy.lead("II") - without.noisy.lead("II")
    np.testing.assert_allclose(change_mv, muscle_mv["LL"] - muscle_mv["RA"], atol=1e-6)


@pytest.mark.parametrize("snr_db", [-6, 12, 40])
@pytest.mark.parametrize("preset", ["none", "clinic"])
def test_the_requested_snr_is_delivered_in_each_record(record, preset, snr_db):
    made = record({"noise.preset": preset, "noise.snr_db": snr_db, "loss.electrodes": 0})
    for name in ("belt", "ecg12"):
        noisy, clean = (made.record(name, flag).signals_mv for flag in (False, True))
        delivered_db = 10 * np.log10(clean.var(axis=1).mean() / np.mean((noisy - clean) ** 2))
        assert delivered_db == pytest.approx(snr_db, abs=0.2 if snr_db == 40 else 0.01)


@pytest.mark.parametrize(
    "changes", [{}, {"noise.clip_mv": 0.5}, {"loss.names": ["LA"]}, {"loss.swaps": [["RA", "V1"]]}]
)
def test_einthoven_and_goldberger_hold(record, changes):
    lead = record({"noise.preset": "severe"} | changes).noisy.lead
    np.testing.assert_allclose(lead("II"), lead("I") + lead("III"), atol=1e-9)
    np.testing.assert_allclose(lead("aVR") + lead("aVL") + lead("aVF"), 0, atol=1e-9)
    np.testing.assert_allclose(lead("aVF"), (lead("II") + lead("III")) / 2, atol=1e-9)


def test_the_converter_quantises_and_clips(record):
    made = record({"noise.step_mv": 0.01, "noise.clip_mv": 0.3})
    noisy, clean = (made.record("belt", flag).signals_mv for flag in (False, True))
    np.testing.assert_allclose(noisy, np.round(np.clip(clean, -0.3, 0.3), 2), atol=1e-9)
    assert np.abs(clean).max() > 0.3


def test_correlation_falls_with_distance(electrodes):
    found = 1 - pdist(alone(electrodes, "pseudo", 60_000, correlation_mm=80), "correlation")
    assert np.abs(found - np.exp(-pdist(electrodes.positions_mm) / 80)).max() < 0.1


@pytest.mark.parametrize("hz", [50, 60])
def test_mains_has_its_harmonics(hz):
    frequencies, power = signal.welch(alone(few(200), "mains", 4000, mains_hz=hz), 1000, nperseg=1000)
    amplitudes = np.sqrt(power.mean(axis=0))
    assert frequencies[amplitudes.argmax()] == hz
    assert amplitudes[[2 * hz, 3 * hz]] / amplitudes[hz] == pytest.approx([0.1, 0.3], rel=0.2)


def octave_shares_db(signals, rate_hz, edges_hz):
    hz, power = signal.welch(signals, rate_hz, nperseg=50 * rate_hz)
    octaves = np.histogram(hz, edges_hz, weights=power.mean(axis=0))[0]
    return 10 * np.log10(octaves / octaves.sum())


@pytest.mark.parametrize(
    ("kind", "name", "low_hz", "octaves"),
    [("wander", "BW", 0.07, 6), ("motion", "EM", 0.07, 10), ("muscle", "MA", 5, 5)],
)
def test_spectra_follow_the_noise_stress_test_database(data_dir, kind, name, low_hz, octaves):
    real = loadmat(data_dir / "ecg" / "nstdb" / f"{name}.mat")[name].T
    edges_hz = low_hz * 2.0 ** np.arange(octaves + 1)
    ours = octave_shares_db(alone(few(), kind, 400_000), 1000, edges_hz)
    assert np.abs(ours - octave_shares_db(real, 360, edges_hz)).max() < 3


def test_muscle_comes_in_bursts():
    spread = {
        kind: np.log(alone(few(), kind, 100_000).reshape(-1, 500).std(axis=1)).std() for kind in ("muscle", "pseudo")
    }
    assert spread["muscle"] == pytest.approx(0.8, abs=0.15)
    assert spread["pseudo"] < 0.25


def test_a_users_record_keeps_its_frequency_and_level(record, electrodes, tmp_path):
    tone_mv = 0.2 * np.sin(2 * np.pi * 17 * np.arange(3600) / 360)
    file = str(write_csv(Recording(tone_mv, ("noise",), 360), tmp_path / "hum.csv"))
    noise_mv = dict(noise_components(electrodes, Noise(preset="none", files=file), 15_000, 0))["records"]
    hz, power = signal.welch(noise_mv, 1000, nperseg=1000)
    assert hz[power.sum(axis=0).argmax()] == 17
    assert noise_mv.std() == pytest.approx(tone_mv.std(), rel=0.2)
    assert record({"noise.files": [file], "noise.snr_db": 3}).truth.snr_db["belt"] == 3


def test_real_noise_records_can_be_mixed_in(data_dir, electrodes):
    files = [str(data_dir / "ecg" / "nstdb" / "EM.mat")]
    with pytest.raises(ValueError, match=r"noise\.files_rate_hz"):
        dict(noise_components(electrodes, Noise(files=files), 1000, 0))
    noise = Noise(files=files, files_rate_hz=360, files_unit="mV", records_mv=0.3)
    assert np.sqrt(np.mean(dict(noise_components(electrodes, noise, 5000, 0))["records"] ** 2)) == pytest.approx(0.3)


@pytest.mark.parametrize(
    "changes",
    [{"noise.files": ["absent.csv"]}, {"noise.records_mv": 1}, {"noise.scale": 0, "noise.snr_db": 6}],
)
def test_noise_that_cannot_be_made_is_refused_by_its_key(record, changes):
    with pytest.raises(ValueError, match=list(changes)[-1]):
        record(changes)
