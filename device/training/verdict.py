"""Working out a model's verdicts from its out-of-fold activations."""

from collections.abc import Sequence
from typing import TypeVar

from msgspec import structs
from scipy import stats

from device.judging import criteria
from device.judging.scoring import Activation, ScoreSheet, Tally, chance_hits, count
from protocols.arrays import Array
from protocols.model import Model, Verdict
from protocols.model.deliberate import DeliberateSetting, DeliberateVerdict
from protocols.model.model import Setting

_Setting = TypeVar("_Setting", Setting, DeliberateSetting)

_ABOVE_CHANCE = 0.25
# One-sided p-values. They are strict, because out-of-fold scores share their training
# data: with shuffled cues, they stray further than independent ones would.
_SELDOM, _VERY_SELDOM, _HARDLY_EVER = 0.05, 0.01, 0.0005
_FEWEST_TO_COMPARE = 3  # beats


def judge(sheets: Sequence[ScoreSheet], found: Sequence[Sequence[Activation]]) -> Verdict:
    """Return the verdict on the runs' activations.

    Chance is their hit rate when shifted in time.
    """
    tally = count(sheets, found)
    chance = chance_hits(sheets, found) / tally.cues
    hit, wrong, minutes = tally.hits / tally.cues, tally.wrong / tally.cues, tally.idle_s / 60
    return Verdict(
        usable=not criteria.shortfall(hit, wrong, deliberate=False) and exceeds_luck(tally, chance),
        cues=tally.cues,
        hit=hit,
        wrong=wrong,
        chance=chance,
        delay_s=tally.delay_s,
        false_per_minute=tally.false / minutes,
        false_bound=bound(tally.false / minutes, minutes),
        idle_minutes=minutes,
    )


def exceeds_luck(tally: Tally, chance: float) -> bool:
    """Return whether the hit rate is well above `chance`, and too high to be luck."""
    by_luck = stats.binom.sf(tally.hits - 1, tally.cues, chance)
    return tally.hits / tally.cues - chance >= _ABOVE_CHANCE and bool(by_luck <= _VERY_SELDOM)


def stand_out(attempted: Array, *, anywhere: Array, idle: Array, ignored: Array) -> bool:
    """Return whether attempted beats have higher levels than luck would give (Student's t).

    They have to exceed those of beats put `anywhere` in the runs and of beats in `idle` time, and
    one of the two by far. They also have to exceed those of prompts that the wearer `ignored`, as
    a prompt can have a response of its own. A kind with too few beats is not compared.
    """

    def p_values(*kinds: Array) -> list[float]:
        compared = (each for each in kinds if min(len(each), len(attempted)) >= _FEWEST_TO_COMPARE)
        return [stats.ttest_ind(attempted, each, alternative="greater").pvalue for each in compared]

    unprompted = p_values(anywhere, idle)
    return (
        any(p <= _HARDLY_EVER for p in unprompted)
        and all(p <= _VERY_SELDOM for p in unprompted)
        and all(p <= _SELDOM for p in p_values(ignored))
    )


def judge_deliberate(
    *,
    is_above_chance: bool,
    seconds: float | None,
    beats: float | None,
    hit: float,
    wrong: float,
    false_per_hour: float,
    false: int,
    minutes: float,
) -> DeliberateVerdict:
    """Return the verdict on a deliberate act.

    The number of `false` acts in the idle `minutes` gives the upper bound of its rate.
    """
    usable = is_above_chance and not criteria.shortfall(hit, wrong, deliberate=True)
    at_most = 60 * bound(max(false / minutes, false_per_hour / 60), minutes)
    return DeliberateVerdict(usable, seconds, beats, hit, wrong, false_per_hour, at_most, minutes)


def held_to_today(model: Model) -> Model:
    """Return the model, with both ways to act marked not usable if a top-up's own trials failed."""
    if not criteria.fails_today(model):
        return model

    def failed(settings: tuple[_Setting, ...]) -> tuple[_Setting, ...]:
        return tuple(
            structs.replace(each, verdict=structs.replace(each.verdict, usable=False))
            for each in settings
        )

    deliberate = model.deliberate
    deliberate = deliberate and structs.replace(deliberate, settings=failed(deliberate.settings))
    return structs.replace(model, settings=failed(model.settings), deliberate=deliberate)


def bound(per_minute: float, minutes: float) -> float:
    """Return the upper 95 % confidence bound of a rate that was observed for this many minutes."""
    return float(stats.gamma.ppf(0.95, per_minute * minutes + 1)) / minutes
