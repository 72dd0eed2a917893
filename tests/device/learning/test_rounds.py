"""What a round of learning takes, and what it refuses. The person is simulated."""

import shutil
from unittest import mock

import numpy as np
import pytest
from msgspec import structs

from device.calibration import model_store
from device.learning import exam, offer
from device.training import trainer
from device.training.training_set import Options
from protocols.files import lessons
from protocols.messages import Cue
from protocols.tasks import Task
from tests.benchmarks.learning_week import beats_to_wake, bits, copy_of, turned_round
from tests.rigs import teaching

pytestmark = pytest.mark.long

SEED, STRENGTH, DRIFT = 0, 2.0, 0.8


def day(number, beats=96, strength=STRENGTH, drift=DRIFT):
    return teaching.answering(beats, SEED, number, strength, drift)


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    run = day(0, beats=32, drift=0.0)
    config = teaching.configured(tmp_path_factory.mktemp("calibrated"), run.eeg.layout.channels)
    model = trainer.train([run], Options("switch"))
    teaching.calibrate(config, [run], structs.replace(model, tasks=(Task("press", "feet"),)))
    return config


@pytest.fixture(scope="module")
def drifted():
    return day(1)


@pytest.fixture
def config(calibrated, tmp_path):
    return copy_of(calibrated, tmp_path / "device")


def test_it_follows_drift_despite_wrong_labels_and_keeps_the_sensitivity(config, drifted):
    model_store.tune(config, 0.2, 0.3)
    old = teaching.in_use(config)
    cues = [turned_round(cue) if at % 10 == 3 else cue for at, cue in enumerate(drifted.markers)]
    teaching.teach(config, drifted, teaching.in_choices(cues))
    with mock.patch.object(trainer, "train", wraps=trainer.train) as train:
        done = teaching.learn(config)
    new, tomorrow = teaching.in_use(config), [day(2, beats=40)]
    assert (done.outcome, done.taught, done.tested) == ("better", 48, 48)
    (taught, calibration), *_ = train.call_args.args
    assert (len(taught.markers), len(calibration.markers)) == (48, 32)
    assert bits(new, tomorrow) > bits(old, tomorrow) + 0.2
    assert beats_to_wake(new, tomorrow) < beats_to_wake(old, tomorrow) / 1.5
    assert (new.false_per_minute, new.deliberate.setting.false_per_hour) == (0.2, 0.3)
    assert new.tasks == old.tasks != ()
    assert teaching.learn(config) is None  # until there are new lessons
    model_store.restore(config)
    assert lessons.name_of(teaching.in_use(config)) == lessons.name_of(old)


def test_a_researchers_own_classifier_is_never_replaced(config, drifted):
    model_store.install(config, structs.replace(teaching.in_use(config), method="LinearSVC"))
    teaching.teach(config, drifted, teaching.in_choices(drifted.markers))
    assert "researcher's own classifier" in str(teaching.learn(config).why)
    assert teaching.in_use(config).method == "LinearSVC"


def test_choices_by_accident_change_nothing(config):
    rest = day(1, strength=0.0, drift=0.0)
    teaching.teach(config, rest, teaching.by_accident(teaching.in_use(config), rest))
    assert teaching.learn(config).outcome == "no-better"


@pytest.mark.parametrize(("old", "new"), [((1, 0, 0), (6, 0, 1)), ((1, -3, 0), (0.1, 0, 0))])
def test_a_copy_that_is_only_surer_or_humbler_does_not_win_on_its_rivals_labels(old, new):
    """Each model is a scale, a shift and a noise of the scores that made the labels."""
    scores, noise = np.random.default_rng(0).normal(0, 1, (2, 100))
    cues = [Cue(at, 1, "press" if score > 0 else "rest") for at, score in enumerate(scores)]
    with mock.patch.object(exam, "_log_odds", lambda m, _: m[0] * scores / 2 + m[1] + m[2] * noise):
        found = exam.compare(old, new, [mock.Mock(markers=cues)])
    assert found.new.bits > found.old.bits + 0.2 and not found.is_better


def test_wrong_labels_do_not_let_a_less_sure_model_replace_one_that_is_rightly_sure():
    truth = np.resize([1, -1], 400)
    cues = [Cue(n, 1, "press" if (t > 0) != (n % 7 == 0) else "rest") for n, t in enumerate(truth)]
    with mock.patch.object(exam, "_log_odds", lambda sureness, _: sureness * truth):
        assert not exam.compare(6.0, 1.8, [mock.Mock(markers=cues)]).is_better


def with_cusum(model, **values):
    def changed(setting):
        return structs.replace(setting, cusum=structs.replace(setting.cusum, **values))

    settings = tuple(map(changed, model.deliberate.settings))
    return structs.replace(model, deliberate=structs.replace(model.deliberate, settings=settings))


@pytest.mark.parametrize(
    ("outcome", "values"), [("false", {"zero": -100.0}), ("slower", {"threshold": 1000.0})]
)
def test_better_answers_do_not_make_up_for_worse_waking(config, outcome, values):
    old, run = teaching.in_use(config), day(1, drift=0.0)
    teaching.teach(config, run, teaching.in_choices(run.markers))
    better = exam.Comparison(48, None, None, is_better=True)
    with (
        mock.patch.object(trainer, "train", return_value=with_cusum(old, **values)),
        mock.patch.object(exam, "compare", return_value=better),
    ):
        assert teaching.learn(config).outcome == outcome
    assert not [*offer.folder_of(config).glob("*.model")]


def test_the_budget_is_also_held_to_the_calibrations_rest(config):
    old, rest = teaching.in_use(config), day(1, beats=24, strength=0.0, drift=0.0)
    assert exam.keeps_budget(old, old, [], [rest])
    assert not exam.keeps_budget(old, with_cusum(old, zero=-100.0), [], [rest])


def test_nothing_is_learnt_from_choices_that_do_not_stand(config, drifted):
    lines = teaching.teach(config, drifted, teaching.in_choices(drifted.markers))
    for at in lines[:3]:
        teaching.note(config, "mistake", of=at, on=True)
    assert teaching.learn(config) is None


def test_a_model_with_nirs_learns_without_its_calibration(tmp_path):
    first, later = (
        teaching.answering(n, SEED, n, STRENGTH, d, True) for n, d in ((24, 0), (80, 1))
    )
    pairs = [
        {"name": name, "source": int(name[1]), "detector": int(name[-1]), "distance_mm": 30}
        for name in first.nirs.layout.pairs
    ]
    nirs = {"driver": "ninjanirs", "port": "nirs.port", "pairs": pairs}
    config = teaching.configured(tmp_path, first.eeg.layout.channels, nirs=nirs)
    teaching.calibrate(config, [first])
    shutil.rmtree(config.calibration.folder)
    teaching.teach(config, later, teaching.in_choices(later.markers))
    done = teaching.learn(config)
    assert done.outcome != "failed" and done.new.bits > 0.5
