from collections import Counter
from itertools import cycle

import numpy as np
import pytest
from msgspec import structs

from protocols import model as model_file
from tests.rigs.morning import checked


@pytest.fixture
def flicker(model_path):
    return model_file.load(model_path("eeg-ssvep"))


@pytest.fixture
def switch(model_path):
    """The model of a weak calibration, whose deliberate act takes little off each beat."""
    model = model_file.load(model_path("eeg-switch"))
    return with_setting(model, cusum=structs.replace(model.deliberate.setting.cusum, drift=0.5))


def with_setting(model, **changes):
    settings = (structs.replace(model.deliberate.setting, **changes),)
    return structs.replace(
        model, deliberate=structs.replace(model.deliberate, settings=settings, chosen=0)
    )


def wearer(model, levels):
    """`levels(command)` gives commands' levels, in deviations at rest. None is an artefact."""
    cusum, times_s = model.deliberate.setting.cusum, np.arange(-2.45, 5.5, 0.1)

    def answer(command):
        if (shown := levels(command)) is None:
            return {}
        found = cusum.zero + cusum.spread * np.array([shown.get(n, 0.0) for n in model.commands])
        scores = np.outer(times_s > 0.7, found / cusum.fusion.eeg_kernel.sum())
        return {"eeg": np.column_stack([times_s, scores])}

    return answer


def pressing(model, levels):
    queue = iter(levels)
    return checked(model, wearer(model, lambda name: (z := next(queue)) and {name: z}))[0]


def test_a_clear_wearer_is_soon_done_but_each_target_is_asked_twice(flicker):
    check, cues = checked(flicker, wearer(flicker, lambda name: {name: 5}))
    assert (check.advice, check.weak) == ("go", [])
    assert Counter(cue.name for cue in cues) == dict.fromkeys(flicker.commands, 2)
    assert len(check.strengths) == 6 < check.total and min(check.strengths) >= 1


@pytest.mark.parametrize("dead", ["13Hz", "17Hz", "21Hz"])
def test_two_strong_targets_do_not_make_up_for_a_dead_one(flicker, dead):
    check, _ = checked(flicker, wearer(flicker, lambda name: {name: 5 * (name != dead)}))
    assert (check.advice, check.weak) == ("calibrate", [dead])


def test_a_target_that_gives_another_command_does_not_pass(flicker):
    check, _ = checked(flicker, wearer(flicker, lambda name: {name: 4, "17Hz": 5}))
    assert (check.advice, check.weak) == ("calibrate", ["13Hz", "21Hz"])


def test_only_the_target_in_doubt_is_asked_again_and_doubt_is_no_pass(flicker):
    enough = flicker.deliberate.setting.cusum.drift
    levels = {"13Hz": 5, "17Hz": enough, "21Hz": 5}
    check, cues = checked(flicker, wearer(flicker, lambda name: {name: levels[name]}))
    assert (check.advice, check.weak) == ("top-up", ["17Hz"])
    assert Counter(cue.name for cue in cues) == {"13Hz": 2, "17Hz": check.total / 3, "21Hz": 2}


def test_a_target_that_a_board_goes_without_is_checked_if_an_output_needs_it(flicker):
    verdict = structs.replace(flicker.deliberate.setting.verdict, target_hits=(0.0, 1.0, 1.0))
    model = with_setting(flicker, verdict=verdict)
    answer = wearer(model, lambda name: {name: 5 * (name != "13Hz")})
    assert checked(model, answer)[0].advice == "go"
    assert checked(model, answer, needed=model.commands)[0].weak == ["13Hz"]


def test_rest_hardly_ever_passes_and_ordinary_attempts_nearly_always_do(switch):
    random = np.random.default_rng(0)
    rest, attempts = (
        [pressing(switch, random.normal(mean, 0.9, 99)) for _ in range(100)] for mean in (0.1, 1.5)
    )
    assert sum(check.advice == "go" for check in rest) <= 2
    assert sum(check.advice == "go" for check in attempts) >= 95
    assert np.median([len(check.strengths) for check in attempts]) <= 6


@pytest.mark.parametrize(
    ("levels", "advice"),
    [
        ([0.6], "top-up"),
        ([50, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1], "top-up"),
        ([0.1], "calibrate"),
        ([3, None, 3], "go"),
        ([None, None, 3], "again"),
        ([None], "again"),
    ],
)
def test_the_advice_for_one_movement(switch, levels, advice):
    assert pressing(switch, cycle(levels)).advice == advice
