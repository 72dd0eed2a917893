"""A study gives training's own verdicts, and says whether NIRS helps."""

import pytest

import brainswitch
from device.study import report
from firmware_sim import person


def recorded(eeg_strength, nirs_strength):
    cues = person.calibration("switch", trials=20).markers
    wearer = person.Person(
        "switch", iter(cues), 0, strength=eeg_strength, nirs_strength=nirs_strength
    )
    return wearer.record(cues[-1].time_s + 20)


@pytest.fixture(scope="module")
def weak_eeg():
    made = recorded(0.15, 2.0)
    return made, brainswitch.study(made, "switch", methods="auto", false_per_hour=3)


@pytest.mark.long
def test_each_choice_of_sensors_has_the_verdicts_that_training_gives_it(weak_eeg):
    made, found = weak_eeg
    for sensors, own in found.people[0].methods["auto"].self_paced.items():
        model = brainswitch.train(made, "switch", sensors=sensors, false_per_hour=3)
        assert own.figures == model.verdict
        assert own.deliberate == model.deliberate.setting.verdict
        assert own.answers_right == model.answers.right


@pytest.mark.long
def test_nirs_helps_a_person_whose_eeg_is_weak_in_every_way(weak_eeg):
    (wearer,) = (found := weak_eeg[1]).people
    ways = {each.way: each for each in wearer.methods["auto"].nirs_benefit}
    assert [*ways] == ["quick", "deliberate", "answers"]
    for each in ways.values():
        assert each.finding == "helps" and each.low > 0 and each.both.count > each.eeg.count
    assert ways["quick"].pairs == 20 and wearer.usable and wearer.sensors != "eeg"
    assert f"sensors={wearer.sensors!r}" in wearer.verdict
    for text in ("\n".join(report.lines(found)), report.page(found)):
        assert f"With NIRS, {ways['quick'].both.count} of 20 attempts hit" in text


@pytest.mark.long
def test_nirs_with_no_response_does_not_help_and_is_not_recommended():
    (wearer,) = brainswitch.study(recorded(1.0, 0.0), "switch", methods="auto").people
    findings = [each.finding for each in wearer.methods["auto"].nirs_benefit]
    assert len(findings) == 3 and "helps" not in findings
    assert wearer.usable and wearer.sensors == "eeg"
