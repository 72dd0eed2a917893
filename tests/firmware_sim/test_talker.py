"""The simulated wearer at the board."""

from pathlib import Path

from firmware_sim.talker import Talker
from firmware_sim.wishes import Call
from protocols import model as model_file
from protocols.aac.messages import Offer
from protocols.notices import Standing
from tests.rigs import models

MODEL = model_file.load(Path(__file__).parents[1] / "samples" / "v4-auto-switch.model")


def test_the_wearer_waits_for_a_beat_that_the_voice_puts_off():
    talker = Talker(wearer := models.wearer("switch"), MODEL)
    talker.wish([Call()])
    talker.hear(Standing("armed", (), None, True), 0.0)
    for now_s, beat_s in (1.5, 2.0), (1.6, 8.0), (7.5, 8.0):
        talker.hear(Offer(0, ("Help",), 1, ((0,),), ("press",), beat_s), now_s)
        talker._answer(now_s)
    assert wearer.attempting_until_s == 8.0 + MODEL.beat().attempt_s
