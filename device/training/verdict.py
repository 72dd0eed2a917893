"""What to expect from a model."""

import statistics
from collections.abc import Sequence

from scipy.stats import gamma

from device.scoring import Activation, ScoreSheet, Tally
from protocols.model import Verdict

_SHIFTS = 52
_USABLE = 0.5  # hits less wrong commands
_ABOVE_CHANCE = 0.25


def judge(sheets: Sequence[ScoreSheet], found: Sequence[Sequence[Activation]]) -> Verdict:
    """`found` holds each run's activations. Chance is their hit rate when shifted in time."""
    tally = count(sheets, found)
    shifted = (count(sheets, found, k / (_SHIFTS + 1)) for k in range(1, _SHIFTS + 1))
    chance = statistics.mean(each.hits for each in shifted) / tally.cues
    hit, wrong, minutes = tally.hits / tally.cues, tally.wrong / tally.cues, tally.idle_s / 60
    return Verdict(
        usable=hit - wrong >= _USABLE and hit - chance >= _ABOVE_CHANCE,
        cues=tally.cues,
        hit=hit,
        wrong=wrong,
        chance=chance,
        delay_s=tally.delay_s,
        false_per_minute=tally.false / minutes,
        false_bound=float(gamma.ppf(0.95, tally.false + 1)) / minutes,
        idle_minutes=minutes,
    )


def count(
    sheets: Sequence[ScoreSheet], found: Sequence[Sequence[Activation]], shift: float = 0.0
) -> Tally:
    """`shift` moves every activation round its run, by that share of the run's length."""
    tally = Tally()
    for sheet, own in zip(sheets, found, strict=True):
        length_s = sheet.span[1]
        moved = (Activation((t + shift * length_s) % length_s, command) for t, command in own)
        tally.add(sheet, sorted(moved))
    return tally
