"""Waking with NIRS at the EEG's pace, as `replay --deliberate` gives it, for a simulated wearer."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from device.judging import expectation
from device.offline import replay
from device.training import trainer
from device.training.training_set import Options
from firmware_sim import person
from protocols import model as model_file
from protocols.messages import Cue
from tests.rigs import models
from tests.rigs.beats import beats, calibration, day

TRIES = "NNYYYYNNNN" * 8


@pytest.fixture(scope="module")
def model(model_path):
    return cache(lambda kind: model_file.load(model_path(kind)))


def acts_s(recording, model, said):
    beats_s = beats(said, model.beat().period_s)
    return [each.time_s for each in replay.outcome(recording, model, True, beats_s).activations]


def waits_s(recording, model, said=TRIES):
    """For each try of ten beats, the time from its first attempt until it fired."""
    found, period_s = acts_s(recording, model, said), model.beat().period_s
    firsts_s = beats(said, period_s)[2::10]
    return [min((t - s for t in found if 0 < t - s < 7 * period_s), default=99) for s in firsts_s]


@pytest.mark.parametrize("kind", ["switch", "nirs-switch"])
def test_one_attempt_never_wakes_it_and_a_few_do(model, kind):
    said = "NYNNNNYYYY"
    first_s, *_ = acts_s(day(said), model(kind), said)
    assert beats(said)[7] + 5 < first_s < beats(said)[9]


def test_a_stored_model_wakes_as_it_did():
    stored = model_file.load(Path(__file__).parents[2] / "samples" / "v4-auto-switch.model")
    cues = [Cue(at_s, 5, "press") for at_s in beats("YYYY")]
    recording = models.wearer("switch", cues, channels=stored.sensors["eeg"]).record(62)
    assert acts_s(recording, stored, "YYYY") == pytest.approx([29.196, 47.196])


def test_an_act_uses_nothing_after_its_time(model):
    said = "NYYYY"
    first_s, *_ = acts_s(day(said), model("switch"), said)

    def cut(stream):
        kept = stream.times_s <= first_s
        return replace(stream, times_s=stream.times_s[kept], values=stream.values[kept])

    short = replace(day(said), eeg=cut(day(said).eeg), nirs=cut(day(said).nirs))
    assert acts_s(short, model("switch"), said) == [first_s]


def test_without_nirs_it_wakes_by_the_eeg_and_says_so(model):
    said = "NYYYY"
    lost = replace(day(said), nirs=None)
    assert acts_s(lost, model("switch"), said) == acts_s(lost, model("eeg-switch"), said) != []


@pytest.mark.long
@pytest.mark.parametrize(
    ("other", "strengths"), [("eeg-switch", (3.0, 0.0)), ("nirs-switch", (0.0, 3.0))]
)
def test_a_sensor_that_shows_nothing_today_slows_only_the_first_act(model, other, strengths):
    both, alone = (waits_s(day(TRIES, *strengths), model(kind)) for kind in ("switch", other))
    # Responses in a row partly cancel, so four attempts are not always enough for NIRS alone.
    first, *later = (b - a for a, b in zip(alone, both, strict=True) if a < 99)
    assert first < 20 and len(later) >= 5 and sum(later) < 1.5 * len(later)


@pytest.mark.long
def test_weak_sensors_wake_it_sooner_together_than_either_does_alone():
    made, said = calibration(strength=0.45, trials=32, nirs_strength=2.5), "NNYYYYYYNN" * 6
    halves = made, replace(made, nirs=None), replace(made, eeg=None)
    trained = [trainer.train([each], Options("switch")) for each in halves]
    both, eeg, nirs = (sum(waits_s(day(said, 0.45, 2.5, 8), each, said)) for each in trained)
    assert both < min(eeg, nirs)
    assert "every 8 s" in expectation.explain(trained[0])
    assert not any(acts_s(day("N" * 60, 0.45, 2.5, 8), each, "N" * 60) for each in trained)


@pytest.mark.long
def test_with_two_movements_the_eeg_says_which_and_nirs_does_not_slow_the_beat():
    names = person.COMMANDS["motor"]
    trained = trainer.train([calibration("motor", names, trials=10)], Options("motor"))
    meant = [names[0]] * 4 + [None] * 3 + [names[1]] * 4
    cues = [Cue(at_s, 4, name) for at_s, name in zip(beats(meant, 8), meant, strict=True) if name]
    found = replay.outcome(models.wearer("motor", cues).record(110), trained, True, beats(meant, 8))
    assert {(each.time_s > 70, each.command) for each in found.activations} == {*enumerate(names)}
    assert trained.beat().period_s == 8


@pytest.mark.long
def test_quick_presses_are_learnt_as_well_from_responses_that_overlap():
    trained = trainer.train([replace(calibration(trials=32), eeg=None)], Options("switch"))
    cues = [Cue(20.0 + 30 * number, 4, "press") for number in range(8)]
    found = replay.outcome(models.wearer("switch", cues).record(260), trained).activations
    hits = sum(any(0 < each.time_s - cue.time_s < 10 for each in found) for cue in cues)
    assert trained.verdict.usable and hits == 8 and len(found) <= 10
