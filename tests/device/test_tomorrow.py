"""A simulated person on a later day, with no new calibration."""

from dataclasses import replace

import numpy as np
import pytest

from device import replay
from protocols import model as model_file
from protocols.messages import Cue
from tests.benchmarks.tomorrow import changed, not_adapting
from tests.rigs import models


@pytest.fixture(scope="module")
def model(model_path):
    return model_file.load(model_path("eeg-switch"))


def day(seconds, *attempts):
    plan = [Cue(time_s, duration_s, "press") for time_s, duration_s in attempts]
    return replace(models.wearer("switch", plan).record(seconds), nirs=None)


def fired_s(recording, model):
    return [each.time_s for each in replay.activations(replay.decisions(recording, model))]


@pytest.mark.parametrize("kind", ["halved", "gains", "re-seated"])
def test_control_outlasts_a_change_of_the_cap(model, kind):
    later = changed(day(70, (20, 5), (40, 5), (60, 5)), kind)
    assert fired_s(later, model) == pytest.approx([22, 42, 62], abs=1.5)


def test_which_it_would_not_without_adapting(model):
    with not_adapting():
        assert len(fired_s(changed(day(70, (20, 5), (40, 5), (60, 5)), "halved"), model)) != 3


def test_a_sudden_change_of_gain_is_followed_within_seconds(model):
    later = day(100, (85, 5))
    later.eeg.values[later.eeg.times_s > 60] *= np.float32([0.5, 2] * 4)
    assert [time_s for time_s in fired_s(later, model) if not 60 < time_s < 64] == [
        pytest.approx(87, abs=1.5)
    ]


def test_a_long_hold_is_not_learnt_away(model):
    made = list(replay.decisions(day(110, (20, 80)), model))
    early, late = (
        np.median([d.eeg for d in made if t < d.time_s < t + 15 and d.eeg]) for t in (22, 85)
    )
    assert late > 0.85 * early and late > 1.5 * model.gate.let_go


def test_a_long_rest_with_drift_does_not_creep_towards_firing(model):
    made = [d for d in replay.decisions(changed(day(900), "drift"), model) if d.margin is not None]
    early, late = (np.median([d.margin for d in part]) for part in (made[:1500], made[-1500:]))
    assert late < early + 0.4
    assert not any(decision.activation for decision in made)
