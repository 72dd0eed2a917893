"""What to expect from a model: the figures, and the same in plain words."""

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


def explain(verdict: Verdict) -> str:
    """The verdict in plain words."""
    delay = "none" if verdict.delay_s is None else f"{verdict.delay_s:.1f} s (median)"
    lines = [
        f"Expected, from {verdict.cues} trials that the classifier had not seen:",
        f"  hits               {verdict.hit:.0%} (chance gives {verdict.chance:.0%})",
        f"  wrong commands     {verdict.wrong:.0%}",
        f"  delay              {delay}",
        f"  false activations  {verdict.false_per_minute:.2f} a minute",
        f"{'':21}(up to {verdict.false_bound:.2f}, "
        f"as we saw only {verdict.idle_minutes:.1f} idle minutes)",
    ]
    if verdict.usable:
        return "\n".join([*lines, "Control is usable."])
    advice = "Check the contact of the electrodes and optodes, and record more trials."
    if verdict.hit + verdict.wrong >= 0.5 and verdict.wrong > verdict.hit / 3:
        advice = "Attempts are noticed but confused. Try fewer commands, or --paradigm switch."
    tip = "Ask the person to really attempt the movement, or try another paradigm."
    return "\n".join([*lines, "Control is not usable.", f"  {advice}", f"  {tip}"])
