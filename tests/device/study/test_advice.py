"""What a study recommends, given each choice's verdicts."""

import pytest

from device.study import advice, benefit, statistics
from device.study.results import Benefit, HeldOut, MethodResult, PersonResult, SelfPaced, Timeline
from protocols.model import Verdict
from protocols.model.deliberate import DeliberateVerdict


def judged(quick=True, act=True, hit=0.8, false=2, runs_live=True):
    figures = Verdict(quick, 30, hit, 0.0, 0.3, 2.0, 1.0, 2.0, 5.0)
    deliberate = DeliberateVerdict(act, 30.0, 4.0, 0.9, 0.0, 1.0, 30.0, 5.0)
    held_out = HeldOut(statistics.counted(24, 30), 0, 0.3, 2.0, false, 5.0)
    rest = 0.0, True, ([], []), Timeline([], [], [], [])
    return SelfPaced(quick or act, "", figures, deliberate, None, runs_live, held_out, *rest)


def gain(low, finding="unclear", way="quick"):
    count = statistics.counted(20, 30)
    return Benefit(way, count, count, 30, 5, 3, low, 0.4, 0.5, finding)


def person(**sensors):
    return PersonResult("", [], "", {"auto": MethodResult(sensors)})


def test_the_recommendation_names_the_options_and_the_false_presses_of_a_long_rest():
    said = advice.for_person(person(eeg=judged(false=0)).methods, budget=1.0)
    assert said.startswith("Use auto with EEG alone: train with --method auto --sensors eeg.")
    assert "at rest come to 60 an hour" in said and "more often than the budget allows" not in said
    assert "more often than the budget allows" in advice.for_person(
        person(eeg=judged(false=30)).methods, 1
    )


def test_a_deliberate_act_alone_counts_as_usable_control():
    group = [person(eeg=judged(*ways)) for ways in ((True, True), (False, True), (False, False))]
    said = advice.for_group(group, budget=1.0)
    assert "usable for 2 of 3 people: by a quick press for 1, and by a deliberate act for 2" in said


@pytest.mark.parametrize(
    ("eeg", "low", "chosen"),
    [
        (judged(False), -0.1, "eeg"),
        (judged(False), 0.1, "both"),
        (judged(False, False), -0.1, "both"),
    ],
)
def test_nirs_is_added_only_for_a_held_out_gain_or_if_nothing_else_is_usable(eeg, low, chosen):
    methods = {"auto": MethodResult({"eeg": eeg, "both": judged()}, nirs_benefit=[gain(low)])}
    assert advice.best(methods, 1.0).sensors == chosen


def test_nirs_is_not_left_out_if_it_clearly_helps():
    sensors = {"eeg": judged(hit=0.9), "both": judged(hit=0.9)}
    for finding, chosen in (("unclear", "eeg"), ("helps", "both")):
        methods = {"auto": MethodResult(sensors, nirs_benefit=[gain(0.1, finding, "answers")])}
        assert advice.best(methods, 1.0).sensors == chosen


@pytest.mark.parametrize("finding", ["unclear", "helps"])
def test_a_recommendation_of_nirs_says_if_its_gain_is_not_proven(finding):
    sensors = {"eeg": judged(False, False), "both": judged()}
    said = advice.for_person({"auto": MethodResult(sensors, nirs_benefit=[gain(0.1, finding)])}, 1)
    assert "--sensors both" in said and ("not proven" in said) == (finding == "unclear")


def test_a_classifier_that_cannot_run_on_the_device_is_not_recommended():
    methods = person(eeg=judged(hit=0.6)).methods
    methods["forest"] = MethodResult({"eeg": judged(hit=1.0, runs_live=False)})
    assert advice.best(methods, 1.0).method == "auto"


def test_the_first_method_says_whether_nirs_helps_and_not_the_most_flattering():
    first = [gain(-0.5, "harms"), gain(-0.1, way="answers")]
    methods = {"auto": MethodResult({}, nirs_benefit=first)}
    methods["lee"] = MethodResult({}, nirs_benefit=[gain(0.2, "helps")])
    assert benefit.for_person(methods) == (
        "With auto, NIRS makes this person's quick presses worse. "
        "It makes no clear difference to answers."
    )


def test_the_paired_statistics_give_their_exact_values():
    assert statistics.sign_test(9, 1) == pytest.approx(2 * 11 / 1024)
    assert statistics.sign_test(0, 0) == 1
    assert statistics.counted(0, 10).high == pytest.approx(1 - 0.025**0.1)
    assert statistics.holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    low, high = statistics.net_interval(0, 0, 4)
    assert low == -high < -0.4  # four draws are no proof that there is no difference
