import itertools
import re
from contextlib import chdir
from dataclasses import replace

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from actors.arbiter.permission import Policy
from actors.decoding import fusion
from device.judging import expectation
from device.judging.scoring import Activation, ScoreSheet, Tally
from device.offline import replay
from device.training import folds, threshold, trainer
from device.training.methods.auto import ssvep
from device.training.series import FeatureSeries
from device.training.training_set import Options, Run, TrainingSet
from firmware_sim import person
from protocols import recordings
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.model.heads import Linear
from tests.rigs.models import presses


@pytest.fixture(scope="module")
def weak():
    return replace(person.calibration("switch", strength=0.5, trials=16), nirs=None)


def test_the_score_sheet():
    cues = [Cue(10, 4, "a"), Cue(20, 4, "b"), Cue(30, 4, "a")]
    found = [(5, "a"), (12, "a"), (15, "b"), (21, "a"), (35.6, "a")]
    tally = Tally().add(ScoreSheet(cues, (0, 40), 1.5), [Activation(*each) for each in found])
    outcomes = [("a", True), ("b", False), ("a", False)]
    assert tally == Tally(
        cues=3, wrong=1, repeats=1, false=2, idle_s=23.5, delays_s=[2], outcomes=outcomes
    )
    assert ScoreSheet([*cues, Cue(14, 5, "rest")], (0, 40), 1.5).idle == [(15.5, 19)]


def test_our_lda_points_where_scikit_learns_does():
    random, active = np.random.default_rng(0), np.tile([False, True], 200)
    features = random.normal(size=(400, 5)) @ random.normal(size=(5, 5)) + active[:, None]
    theirs = LinearDiscriminantAnalysis("lsqr", shrinkage=0).fit(features, active).coef_[0]
    ours = ssvep.lda(features, active, 0.0)[:, 0]
    assert ours / theirs == pytest.approx(ours[0] / theirs[0])
    assert (features[~active] @ ours).std() == pytest.approx(1)


def test_no_step_is_scored_by_a_classifier_that_saw_its_window_or_its_trial(weak):
    run, times_s, seen = Run(weak, weak.markers), np.arange(0, weak.end_s, 0.1), []

    def fit(examples):
        seen.append(examples.features[:, 0])
        return Linear(np.zeros((1, 1)), np.array([len(seen) - 1.0]))

    labels = folds.label(run, times_s, ["press"], (1, 0.5), 1.5)
    _, (scores,) = folds.cross_validate(
        [run], [FeatureSeries(times_s, times_s[:, None])], [labels], fit, 2
    )
    for time_s, (by,) in zip(times_s, scores.values, strict=True):
        assert np.abs(seen[int(by)] - time_s).min() >= 2 - 1e-6
    for cue in run.trials:
        assert np.ptp(scores.values[(times_s > cue.time_s) & (times_s < cue.time_s + 8)]) == 0


@pytest.mark.parametrize("cue_s", [4.0, 30.0])
def test_a_long_cue_does_not_move_a_late_label_before_the_response(weak, cue_s):
    times_s = np.arange(0, 60, 0.5)
    labels = folds.label(Run(weak, [Cue(10, cue_s, "a")]), times_s, ["a"], (6, 9 - cue_s), 1.5)
    assert (times_s[labels == 0] - 10).tolist() == np.arange(6, 9, 0.5).tolist()


@pytest.mark.long
def test_a_tighter_budget_raises_the_threshold_and_is_kept_to(weak):
    strict, loose = (trainer.train([weak], Options("switch", rate)) for rate in (0.2, 3.0))
    assert (loose.tuned(0.3).gate.threshold, loose.tuned(0.3).verdict) == (
        strict.gate.threshold,
        strict.verdict,
    )
    assert strict.gate.threshold > loose.gate.threshold
    assert strict.verdict.false_per_minute <= 0.2 < strict.verdict.false_bound
    assert strict.verdict.hit <= loose.verdict.hit
    assert loose.verdict.false_per_minute <= 3


@pytest.mark.long
def test_every_step_of_the_sensitivity_changes_the_rate_in_a_long_rest(weak):
    model = trainer.train([weak], Options("switch"))
    resting = replace(person.Person("switch", iter(()), day=2, strength=0.5).record(900), nirs=None)
    made = [d for d in replay.decisions(resting, model) if d.eeg is not None]
    times_s, scores = np.array([d.time_s for d in made]), np.array([[d.eeg] for d in made])
    steps = threshold.steps_of(times_s, fusion.all_levels(model.gate.fusion, scores, scores[:, :0]))
    rates = {
        each.false_per_minute: len(threshold.fire(each.gate, steps, ["press"])) / 15
        for each in model.settings
    }
    assert rates[1] == len(presses(made)) / 15
    assert rates[0.02] <= rates[0.1] < rates[0.5] < rates[1] < rates[2] < rates[4]
    for thresholds in (
        [each.gate.threshold for each in model.settings],
        [each.cusum.threshold for each in model.deliberate.settings],
    ):
        assert (np.diff(thresholds) < -0.03).all()


def test_the_two_ways_are_judged_apart(weak):
    model = trainer.train([weak], Options("switch", 0.02))
    assert (model.verdict.usable, model.deliberate.setting.verdict.usable) == (False, True)
    said = expectation.explain(model)
    assert "usable by deliberate acts alone" in said
    assert re.search(r"time needed +about [\d.]+ beats, or \d+ s", said)
    assert said.count("were tested, so it could be up to") == 2 and "a minute" not in said


@pytest.mark.long
def test_somebody_with_no_response_has_no_deliberate_act_either():
    nobody = replace(person.calibration("switch", strength=0, trials=24), nirs=None)
    assert "Control is not usable" in expectation.explain(
        trainer.train([nobody], Options("switch"))
    )


@pytest.mark.long
def test_two_minutes_of_today_are_too_few_alone_and_top_up_an_earlier_calibration(weak):
    plan = [Cue(15.0 + 22 * n, 5.0, "press") for n in range(4)]
    today = replace(person.Person("switch", iter(plan), day=2, strength=0.5).record(110), nirs=None)
    today.eeg.values[:] *= 3
    with pytest.raises(BadInput, match="trials"):
        trainer.train([today], Options("switch"))
    model = trainer.train([today], Options("switch"), earlier=[weak])
    assert model.verdict.cues == 20 and model.deliberate.setting.verdict.usable


@pytest.mark.parametrize("strength", [0, 3])
@pytest.mark.long
def test_a_top_up_in_which_nothing_showed_is_not_hidden_by_the_earlier_days(strength):
    before = replace(person.calibration("switch", strength=3, trials=12), nirs=None)
    plan = [Cue(15.0 + 15 * n, 5.0, "press") for n in range(6)]
    today = person.Person("switch", iter(plan), day=2, strength=strength).record(110)
    model = trainer.train([replace(today, nirs=None)], Options("switch"), earlier=[before])
    assert model.verdict.today[1] == 6
    for each in (model, model.tuned(0.02), model.tuned(4).tuned_deliberate(10)):
        said = expectation.explain(each)
        assert ("today went far worse" in said) == (strength == 0)
        assert ("is usable" in said, expectation.is_usable(each)) == (strength > 0, strength > 0)


@pytest.mark.long
def test_an_idle_recording_narrows_the_bound_on_false_activations(weak):
    resting = person.Person("switch", iter(()), day=2, strength=0.5).record(900)
    alone, both = (
        trainer.train(own, Options("switch", 0.1))
        for own in ([weak], [weak, replace(resting, nirs=None)])
    )
    assert both.verdict.idle_minutes == pytest.approx(alone.verdict.idle_minutes + 15)
    assert both.verdict.false_bound < alone.verdict.false_bound / 2
    assert "add a recording of 30 minutes" in expectation.explain(alone)


def test_nothing_is_learnt_from_a_stretch_that_is_marked_bad(weak):
    first = weak.markers[0]
    run = TrainingSet(
        [replace(weak, spoilt=(Cue(first.time_s - 1, 10, "BAD_x"),))], Options("switch")
    ).runs[0]
    assert run.trials == list(weak.markers[1:])
    assert not any(a <= first.time_s + 8 < b for a, b in run.sheet(1.5).idle)


@pytest.mark.long
def test_a_dead_channel_is_left_out_with_a_warning(weak, caplog):
    values = weak.eeg.values.copy()
    values[:, 2] = 0
    recording = replace(weak, eeg=replace(weak.eeg, values=values))
    model = trainer.train([recording], Options("switch", reference="average"))
    assert "C5" not in model.eeg.filters.channels
    assert "Leaving out C5" in caplog.text
    assert presses(replay.decisions(recording, model))


def test_markers_without_durations_need_cue_seconds(weak):
    bare = replace(weak, markers=tuple(Cue(m.time_s, 0, m.name) for m in weak.markers))
    with pytest.raises(BadInput, match="--cue-seconds"):
        TrainingSet([bare], Options("switch"))


def test_a_calibration_with_no_idle_time_is_refused(weak):
    busy = replace(weak, markers=tuple(Cue(time_s, 5, "press") for time_s in range(0, 400, 6)))
    with pytest.raises(BadInput, match="idle time"):
        TrainingSet([busy], Options("switch"))


HYBRID = "hybrid/p02-run{0}.edf+hybrid/p02-run{0}.snirf"
T_CUES = {"T0": "rest", "T1": "press", "T2": "press"}


@pytest.mark.parametrize(
    ("train", "test", "options", "grace_s", "least_hits"),
    [
        (["ssvep/p07-run2.edf"], "ssvep/p07-run1.edf", Options("ssvep"), 1.5, 20),
        pytest.param(
            ["motor/S002R03.edf", "motor/S002R11.edf"],
            "motor/S002R07.edf",
            Options("switch", 2.0, T_CUES),  # 9 hits take two false presses a minute of rest
            1.5,
            9,
            marks=pytest.mark.long,
        ),
        pytest.param(
            ["nirs/p07-run1.snirf"],
            "nirs/p07-run3.snirf",
            Options("switch"),
            6.0,
            24,
            marks=pytest.mark.long,
        ),
        pytest.param(
            [HYBRID.format(n) for n in (2, 3)],
            HYBRID.format(1),
            Options("motor"),
            4.0,
            6,
            marks=pytest.mark.long,
        ),
    ],
    ids=["ssvep", "eeg-switch", "nirs-switch", "hybrid-motor"],
)
@pytest.mark.long
def test_a_real_person_keeps_control(shared, train, test, options, grace_s, least_hits):
    with chdir(shared / "recordings"):
        *calibration, later = map(recordings.load, (*train, test))
    found = presses(replay.decisions(later, trainer.train(calibration, options)))
    tally = Tally().add(TrainingSet([later], options).runs[0].sheet(grace_s), found)
    assert tally.hits >= least_hits
    assert tally.false <= 2 + tally.idle_s / 60


@pytest.mark.long
def test_a_real_person_on_a_later_day_keeps_to_both_budgets_and_can_still_act(shared):
    """Day 11 has other contacts than day 1, and its fourth run has four times the gain."""
    with chdir(shared / "recordings/daily/days"):
        calibration = [recordings.load(f"p01-day1-run{n}.edf") for n in (1, 2, 3)]
        later, rest = (recordings.load(f"p01-day11-{name}.edf") for name in ("run4", "rest"))
    model = trainer.train(calibration, Options("switch"))
    made = list(replay.decisions(rest, model, policy=Policy(deliberate=model.commands)))
    assert len(presses(made)) <= 1.5 * rest.end_s / 60
    assert not any(decision.deliberate for decision in made)
    beats_s = [cue.time_s for cue in later.markers if cue.name == "press"]
    assert len(replay.outcome(later, model, True, beats_s).activations) >= len(beats_s) / 7


@pytest.mark.long
def test_a_target_that_gives_no_response_is_left_off_the_board():
    cues = list(itertools.islice(person.schedule(person.COMMANDS["ssvep"], 0), 18))
    shown = {"13Hz": 29.0, "17Hz": 17.0, "21Hz": 21.0}
    wearer = person.Person("ssvep", iter(cues), strength=3, flicker_hz=shown)
    model = trainer.train(
        [replace(wearer.record(cues[-1].time_s + 20), nirs=None)], Options("ssvep")
    )
    assert model.deliberate.good_targets(3) == (1, 2)
    assert any("13Hz seldom work" in each for each in expectation.advice(model))
