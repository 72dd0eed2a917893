"""A simulated person on a later day, with no new calibration."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from device.offline import replay
from device.training import trainer
from device.training.training_set import Options
from firmware_sim import person
from protocols import model as model_file
from protocols.messages import Cue
from tests.benchmarks.tomorrow import changed, not_adapting
from tests.rigs import models
from tests.rigs.models import presses


@pytest.fixture(scope="module")
def model(model_path):
    return model_file.load(model_path("eeg-switch"))


def day(seconds, *attempts):
    plan = [Cue(time_s, duration_s, "press") for time_s, duration_s in attempts]
    return replace(models.wearer("switch", plan).record(seconds), nirs=None)


def fired_s(recording, model):
    return [each.time_s for each in presses(replay.decisions(recording, model))]


THREE = (20, 5), (40, 5), (60, 5)


@pytest.fixture(scope="module")
def as_on_the_first_day(model):
    found = fired_s(day(70, *THREE), model)
    assert found == pytest.approx([23, 43, 63], abs=1)
    return pytest.approx(found, abs=0.5)


@pytest.mark.parametrize("kind", ["halved", "gains", "re-seated"])
def test_control_outlasts_a_change_of_the_cap(model, as_on_the_first_day, kind):
    assert fired_s(changed(day(70, *THREE), kind), model) == as_on_the_first_day


@pytest.mark.parametrize("gain", [1 / 6, 6])
def test_and_another_amplifier_gain(model, as_on_the_first_day, gain):
    later = day(70, *THREE)
    later.eeg.values[:] *= gain
    assert fired_s(later, model) == as_on_the_first_day


def test_noisier_contacts_below_the_rhythms_change_nothing(model, as_on_the_first_day):
    later, random = day(70, *THREE), np.random.default_rng(0)
    slow = signal.butter(4, (2, 5), "bandpass", fs=later.eeg.layout.rate_hz, output="sos")
    later.eeg.values[:, :3] += signal.sosfilt(slow, random.normal(0, 60, (3, 70 * 250))).T
    assert fired_s(later, model) == as_on_the_first_day


@pytest.mark.long
def test_a_published_method_outlasts_it_only_by_adapting():
    calibration = person.calibration("switch", models.SEED, models.STRENGTH, trials=18)
    own = trainer.train([replace(calibration, nirs=None)], Options("switch", 0.02), "blokland")
    later = changed(day(70, *THREE), "halved")
    assert fired_s(later, own) == pytest.approx([23, 43, 63], abs=2)
    with not_adapting():
        assert len(fired_s(later, own)) != 3


def test_a_sudden_change_of_gain_is_followed_within_seconds(model):
    later = day(100, (85, 5))
    (unchanged_s,) = fired_s(later, model)
    later.eeg.values[later.eeg.times_s > 60] *= np.float32([0.5, 2] * 4)
    found = [time_s for time_s in fired_s(later, model) if not 60 < time_s < 64]
    assert found == [pytest.approx(unchanged_s, abs=1)]


def test_a_long_hold_is_not_learnt_away(model):
    made = list(replay.decisions(day(110, (20, 80)), model))
    early, late = (
        np.median([d.eeg for d in made if t < d.time_s < t + 15 and d.eeg]) for t in (22, 85)
    )
    assert late > 0.85 * early and late > 1.5 * model.gate.let_go


@pytest.mark.long
def test_a_long_rest_with_drift_does_not_creep_towards_firing(model):
    made = [d for d in replay.decisions(changed(day(900), "drift"), model) if d.margin is not None]
    early, late = (np.median([d.margin for d in part]) for part in (made[:1500], made[-1500:]))
    assert late < early + 0.4
    assert not any(decision.activation for decision in made)
