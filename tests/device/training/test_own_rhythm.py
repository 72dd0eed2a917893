"""A simulated person with a rhythm of their own at a flicker target, and one who looks a lot."""

from dataclasses import replace

import pytest

from device.offline import replay
from protocols import model as model_file
from protocols.messages import Cue
from tests.benchmarks.own_rhythm import simulated_day, simulated_model

pytestmark = pytest.mark.long

SEED = 2


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("own-rhythm") / "wearer.model"
    model_file.save(simulated_model(SEED), path)
    return model_file.load(path)


def acts(recording, model):
    return replay.outcome(recording, model, deliberate=True).activations


def looks_at(command, first_s, count, every_s=10.0):
    return [Cue(first_s + every_s * n, 6.0, command) for n in range(count)]


def hits(found, looks):
    return sum(
        any(command == look.name and 0 < time_s - look.time_s < 7.5 for time_s, command in found)
        for look in looks
    )


def test_a_rhythm_that_appears_at_a_target_is_not_taken_for_a_look(model):
    assert len(acts(simulated_day(SEED, 1, 400, rhythm_hz=13.0), model)) <= 1


def test_what_is_known_of_that_rhythm_outlasts_a_gap_in_the_signal(model):
    day = simulated_day(SEED, 1, 68, rhythm_hz=13.0)
    kept = (day.eeg.times_s < 60) | (day.eeg.times_s > 60.499)
    eeg = replace(day.eeg, times_s=day.eeg.times_s[kept], values=day.eeg.values[kept])
    whole, broken = (
        [each.eeg for each in replay.decisions(recording, model)][-40:]
        for recording in (day, replace(day, eeg=eeg))
    )
    assert broken == pytest.approx(whole, abs=0.2)


def test_looks_still_count_beside_that_rhythm(model):
    looks = looks_at("17Hz", 40, 5) + looks_at("21Hz", 90, 5)
    found = acts(simulated_day(SEED, 1, 145, looks, rhythm_hz=13.0), model)
    assert hits(found, looks) >= 8


@pytest.mark.parametrize(
    "before",
    [[Cue(10.0, 170.0, "13Hz")], looks_at("13Hz", 10, 21, every_s=8)],
    ids=["long", "often"],
)
def test_looking_at_a_target_does_not_teach_the_device_to_ignore_it(model, before):
    looks = looks_at("13Hz", 186, 6)
    # Looks that come before the signal do nothing, but leave the later ones their strengths.
    unseen = [Cue(-100.0, 1.0, each.name) for each in before]
    fresh, used = (
        acts(simulated_day(SEED, 1, 250, [*own, *looks], strength=1.5), model)
        for own in (unseen, before)
    )
    assert hits(used, looks) >= hits(fresh, looks) >= 5


def test_a_long_look_does_not_teach_it_to_ignore_a_target_one_hertz_away():
    traits = {"flicker_hz": {"15Hz": 15.0, "16Hz": 16.0}, "strength": 1.2}
    model, looks = simulated_model(SEED, ("15Hz", "16Hz"), 12, **traits), looks_at("15Hz", 124, 4)
    found = acts(simulated_day(SEED, 1, 170, [Cue(10.0, 110.0, "16Hz"), *looks], **traits), model)
    assert hits(found, looks) == 4
    assert all(time_s > 124 for time_s, command in found if command == "15Hz")
