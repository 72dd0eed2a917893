"""A journal that has lost hours to the quota is judged like one that is whole."""

import pytest

from device.judging import scoring
from device.judging.scoring import Activation, ScoreSheet
from protocols.messages import Cue


def test_hours_of_gap_do_not_lower_what_chance_gives():
    def chance(gap_s):
        cues = [Cue(at + gap_s * (at > 100), 5, "press") for at in range(10, 200, 20)]
        found = [Activation(at + gap_s * (at > 100), "press") for at in range(3, 200, 17)]
        sheet = ScoreSheet(cues, (0, 200 + gap_s), 4, [(100, 100 + gap_s)])
        return scoring.chance_hits([sheet], [found])

    assert chance(36_000) == pytest.approx(chance(0)) and chance(0) > 3
