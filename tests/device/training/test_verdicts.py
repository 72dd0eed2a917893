from dataclasses import replace

import pytest

from device.judging import expectation
from device.judging.scoring import Activation, ScoreSheet
from device.training import trainer, verdict
from device.training.training_set import Options
from firmware_sim import person
from protocols.messages import Cue
from tests.rigs import papers


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 8])
def test_shuffled_cues_give_no_usable_act_however_lucky_its_hits(seed):
    made = replace(person.calibration("switch", seed, strength=2, trials=12), nirs=None)
    true, shuffled = (
        trainer.train([each], Options("switch")) for each in (made, papers.unrelated(made, seed))
    )
    assert true.deliberate.setting.verdict.usable
    assert shuffled.deliberate.setting.verdict.hit >= 0.5
    assert not any(each.verdict.usable for each in shuffled.deliberate.settings)
    said = expectation.explain(shuffled)
    assert "Control is not usable" in said
    assert "too few attempts work" in said and "could still be luck" in said
    assert "not usable" in expectation.deliberate_in_brief(shuffled.deliberate.setting.verdict)
    assert "not usable" not in expectation.deliberate_in_brief(true.deliberate.setting.verdict)


@pytest.mark.parametrize(("rounds", "usable"), [(1, False), (6, True)])
def test_three_hits_in_five_may_be_luck_but_eighteen_in_thirty_are_not(rounds, usable):
    cues = [Cue(5.0 + 11 * n, 4.0, "press") for n in range(5 * rounds)]
    found = [Activation(cue.time_s + 3, "press") for n, cue in enumerate(cues) if n % 5 < 3]
    judged = verdict.judge([ScoreSheet(cues, (0, 55 * rounds + 1), 1.5)], [found])
    assert judged.hit == 0.6 and judged.chance < 0.35
    assert judged.usable == usable
