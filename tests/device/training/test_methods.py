"""The published methods' parts against the libraries, and each method live."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from actors.decoding import heads
from actors.eeg.spectra import PeakFeatures, SpectrumFeatures, WelchFeatures
from actors.nirs.onset_flags import OnsetFlagFeatures, savitzky_golay
from actors.nirs.shapes import MeanFeatures
from device.judging.scoring import ScoreSheet, Tally
from device.offline import replay
from device.training import binary, csp, trainer
from device.training.training_set import Options
from firmware_sim import person
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.model.eeg import Peaks, Spectrum, Welch
from protocols.model.nirs import Means, OnsetFlags
from protocols.sensors import montage
from tests.rigs import models
from tests.rigs.models import presses
from tests.rigs.virtual import Virtual

RANDOM = np.random.default_rng
CHANNELS = ("C3", "FC3", "C5", "CP3", "C4", "FC4", "C6", "CP4")


def test_welch_power_is_scipys():
    window = RANDOM(0).normal(size=(600, 3)) + 5
    make = WelchFeatures(Welch(3.0, 4.0, (8.0, 12.0, 16.0, 20.0, 24.0)), 200.0)
    _, theirs = signal.welch(window, 200, nperseg=50, axis=0)
    assert np.exp(make(window[:, None], np.ones(600, bool))) == pytest.approx(theirs[2:7].ravel())


@pytest.mark.parametrize(("rate_hz", "length"), [(10, 3), (50, 11)])
def test_savitzky_golay_is_scipys(rate_hz, length):
    theirs = [signal.savgol_coeffs(length, 2, order, 1 / rate_hz, use="dot") for order in (1, 2)]
    assert savitzky_golay(rate_hz) == pytest.approx(np.array(theirs), abs=1e-9)


def test_two_class_lda_is_scikit_learns():
    truth = np.arange(120) % 2 == 0
    features = RANDOM(0).normal(size=(120, 6)) @ RANDOM(1).normal(size=(6, 6)) + truth[:, None]
    theirs = (
        LinearDiscriminantAnalysis("lsqr", "auto").fit(features, truth).decision_function(features)
    )
    assert np.corrcoef(binary.apply(binary.lda(features, truth), features), theirs)[0, 1] > 0.99


def test_platts_calibration_recovers_the_true_log_odds():
    truth = RANDOM(0).random(20_000) < 0.2
    scores = 7 + 3 * (truth + RANDOM(1).normal(size=20_000))  # log-odds: (score - 7) / 3 - 1 / 2
    slope, offset, _ = binary.platt(scores, truth)
    assert (slope, offset) == pytest.approx((1 / 3, -7 / 3 - 1 / 2), rel=0.06)
    assert binary.platt(-scores, truth)[0] == pytest.approx(0, abs=1e-5)


@pytest.fixture(scope="module")
def two_classes():
    """Noise in which one source, at 18 to 22 Hz, is weaker in one class."""
    truth, random = np.arange(80) % 2 == 0, RANDOM(0)
    sections = signal.butter(4, (18, 22), "bandpass", fs=200, output="sos")
    source = (
        signal.sosfilt(sections, random.normal(size=(80, 800)))[:, 200:]
        * np.where(truth, 2, 6)[:, None]
    )
    windows = random.normal(size=(80, 600, 8)) @ (np.eye(8) + 0.2 * random.normal(size=(8, 8)))
    windows += source[:, :, None] * (1, 0.4, 0.4, 0.4, 0, 0, 0, 0)
    make = SpectrumFeatures(Spectrum(3.0, csp.FREQUENCIES_HZ), 200.0)
    features = np.array([make(window[:, None], np.ones(600, bool)) for window in windows])
    return windows, csp.Examples(features, truth, np.arange(80))


def test_csp_is_mnes(two_classes):
    windows, given = two_classes
    filters, patterns = csp.spatial_filters(csp.class_covariances(given), (16.0, 24.0))
    with mne.utils.use_log_level("error"):
        passed = mne.filter.filter_data(windows.swapaxes(1, 2), 200, 16, 24)
        theirs = mne.decoding.CSP(2).fit(passed, given.truth)
    assert abs(np.corrcoef(filters[:, 0], theirs.filters_[0])[0, 1]) > 0.97
    assert abs(np.corrcoef(patterns[:, 0], theirs.patterns_[0])[0, 1]) > 0.99


def test_the_heuristic_finds_the_band(two_classes):
    low, high = csp.choose_band(two_classes[1], CHANNELS)
    assert 16 <= low <= 19.5 and 20.5 <= high <= 24


def test_bssfo_gathers_round_the_band_and_classifies_new_trials(two_classes):
    given, taught = two_classes[1], np.arange(80) < 50
    head = csp.fit_bssfo(given.only(taught))
    assert head.bands[csp.FREQUENCIES_HZ.index(20.0)].min() == 1
    assert head.bands[csp.FREQUENCIES_HZ.index(10.0)].max() == 0
    assert (
        (heads.scores(head, given.features[~taught])[:, 0] > 0) == given.truth[~taught]
    ).mean() > 0.85


def test_mutual_information_runs_from_nothing_to_one_bit():
    truth, noise = np.arange(400) % 2 == 0, RANDOM(0).normal(size=(400, 1))
    assert csp.mutual_information(noise, truth) < 0.03
    assert csp.mutual_information(noise + 20 * truth[:, None], truth) > 0.97


def test_a_peak_stands_out_at_its_own_target_and_channel():
    window = RANDOM(0).normal(size=(1000, 1, 2))
    window[:, 0, 1] += np.sin(2 * np.pi * 5.35 * np.arange(1000) / 200)
    ratios = PeakFeatures(Peaks(5.0, (4.8, 5.3, 5.8)), 200.0)(window, np.ones(1000, bool))
    assert ratios.argmax() == 3
    assert ratios[3] > 10 * np.sort(ratios)[-2]


def test_the_baseline_trails_the_window():
    ramp = np.arange(200.0)[:, None, None] / 10 * np.ones((2, 1))
    make = MeanFeatures(Means(window_s=1.0, baseline_s=2.0, lags_s=(4.0, 6.0)), 10.0)
    assert make(ramp, [], True) == pytest.approx([4.5, 4.5, 6.5, 6.5])


@pytest.mark.parametrize(("onset", "early"), [("maximum", True), ("minimum", False)])
def test_tomitas_flags_come_early_or_late_in_the_rise_and_the_fall(onset, early):
    times_s = np.arange(600) / 10
    response = np.tanh((times_s - 15) / 2) - np.tanh((times_s - 40) / 2)
    make = OnsetFlagFeatures(OnsetFlags(0.1, (np.array([[1.0, 0, 0, 1, 0, 0]]),), onset), 10.0)
    memory = make.start(1)
    flags = np.array([make(np.array([[[y], [-0.3 * y]]]), memory, True) for y in response])
    onset_s, offset_s = times_s[flags.argmax(axis=0)]
    assert (onset_s, offset_s) == pytest.approx((13.9, 38.9) if early else (16.5, 41.5), abs=0.2)


def test_electrodes_lie_where_their_names_say():
    assert montage.position("EEG C3.") == pytest.approx((-0.4, 0))
    assert montage.position("T4") == pytest.approx((0.8, 0))
    assert montage.position("O1") == pytest.approx((-0.247, -0.761), abs=0.001)
    assert [montage.position(name) for name in ("Oz", "S1_D1", "X3")] == [(0, -0.8), None, None]


def deliberate_acts(model, paradigm):
    """Of a wearer who ignores the first beats, and then means the last command."""
    rhythm, meant = model.deliberate.rhythm, model.commands[-1]
    plan = [Cue(30, 15, meant)]
    if rhythm:
        plan = [Cue(n * rhythm.period_s, rhythm.attempt_s, meant) for n in range(3, 6)]
    recording = models.wearer(paradigm, plan).record(plan[-1].time_s + 18)
    found = replay.outcome(recording, model, deliberate=True).activations
    assert all(each.time_s > plan[0].time_s for each in found)
    return found


@pytest.mark.parametrize(
    ("name", "paradigm"),
    [("blokland", "switch"), ("fazli", "motor"), ("lee", "motor"), ("tomita", "ssvep")],
)
@pytest.mark.long
def test_each_method_runs_live_causally_and_falls_back_without_nirs(tmp_path, name, paradigm):
    calibration = person.calibration(paradigm, models.SEED, models.STRENGTH, trials=18)
    model_file.save(trainer.train([calibration], Options(paradigm, 0.1), name), tmp_path / "model")
    model = model_file.load(tmp_path / "model")
    plan = [Cue(20.0 + 18 * at, 5.0, model.commands[at % len(model.commands)]) for at in range(4)]
    recording = models.wearer(paradigm, plan).record(90)
    made = list(replay.decisions(recording, model))
    alone = presses(replay.decisions(replace(recording, nirs=None), model))
    for found in (presses(made), alone):
        tally = Tally().add(ScoreSheet(plan, (0, 90), 4.0), found)
        assert tally.hits >= 3
        assert tally.false <= 1
    assert list(replay.decisions(recording, model, read_s=4.3)) == made

    assert {each.command for each in deliberate_acts(model, paradigm)} == {model.commands[-1]}

    run = Virtual(tmp_path, tmp_path / "model", models.wearer(paradigm, plan), journal={}).run(30)
    live = [command for command, _, _ in run.closures()]
    assert plan[0].name in live
    assert [
        each.command for each in replay.repeated_outcome(tmp_path / "journal", model).activations
    ] == live


def test_a_method_says_which_paradigm_it_serves():
    with pytest.raises(BadInput, match=r"is for the ssvep paradigm.*choose from auto, blokland"):
        trainer.train([], Options("switch"), "tomita")


def test_without_nirs_a_method_says_that_it_runs_on_eeg_alone(caplog):
    calibration = replace(person.calibration("switch", trials=8), nirs=None)
    assert trainer.train([calibration], Options("switch"), "blokland").nirs is None
    assert "blokland runs in its EEG-only form" in caplog.text
