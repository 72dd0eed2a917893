"""Working out a model's verdicts from its out-of-fold activations."""

from collections.abc import Sequence

from scipy.stats import gamma

from device.judging.scoring import Activation, ScoreSheet, chance_hits, count
from protocols.model import Verdict
from protocols.model.deliberate import DeliberateVerdict

_USABLE = 0.5  # hits less wrong commands
_ABOVE_CHANCE = 0.25
_SELDOM_WRONG = 0.1  # of deliberate acts


def judge(sheets: Sequence[ScoreSheet], found: Sequence[Sequence[Activation]]) -> Verdict:
    """The verdict on each run's activations. Chance is their hit rate when shifted in time."""
    tally = count(sheets, found)
    chance = chance_hits(sheets, found) / tally.cues
    hit, wrong, minutes = tally.hits / tally.cues, tally.wrong / tally.cues, tally.idle_s / 60
    return Verdict(
        usable=hit - wrong >= _USABLE and hit - chance >= _ABOVE_CHANCE,
        cues=tally.cues,
        hit=hit,
        wrong=wrong,
        chance=chance,
        delay_s=tally.delay_s,
        false_per_minute=tally.false / minutes,
        false_bound=bound(tally.false / minutes, minutes),
        idle_minutes=minutes,
    )


def judge_deliberate(
    *,
    seconds: float | None,
    beats: float | None,
    hit: float,
    wrong: float,
    false_per_hour: float,
    false: int,
    minutes: float,
) -> DeliberateVerdict:
    """The verdict on a deliberate act. The `false` ones in the idle `minutes` bound its rate."""
    usable = hit - wrong >= _USABLE and wrong <= _SELDOM_WRONG
    at_most = 60 * bound(max(false / minutes, false_per_hour / 60), minutes)
    return DeliberateVerdict(usable, seconds, beats, hit, wrong, false_per_hour, at_most, minutes)


def bound(per_minute: float, minutes: float) -> float:
    """The upper 95 % confidence bound of a rate that was seen for so long."""
    return float(gamma.ppf(0.95, per_minute * minutes + 1)) / minutes
