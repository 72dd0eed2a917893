"""A model's verdicts in plain words, for the terminal and the console."""

from typing import NamedTuple

from device.judging import criteria
from protocols.model import Model, Verdict
from protocols.model.deliberate import DeliberateVerdict
from protocols.troubles import Trouble, trouble

_MANY_TRIALS = 30
_NEXT_TO_NONE = 0.01  # false activations an hour
_SHORTFALLS: dict[criteria.Shortfall, str] = {
    "misses": "too few attempts work",
    "confused": "too many attempts give the wrong command",
    "chance": "the attempts that worked could still be luck, so record more trials",
    "today": "most of today's trials failed, and the good figures come from earlier days",
}


class Way(NamedTuple):
    """One of the two ways to act, and what to expect of it."""

    title: str
    usable: bool
    figures: list[tuple[str, str]]


def ways(model: Model) -> list[Way]:
    deliberate = [_deliberate(model, model.deliberate.setting.verdict)] if model.deliberate else []
    return [_quick(model, model.verdict), *deliberate]


def is_usable(model: Model) -> bool:
    """Return whether the model is usable in at least one way."""
    return any(way.usable for way in ways(model))


def is_worse_today(model: Model) -> bool:
    """Return whether a top-up's own trials had fewer hits than the earlier days' make likely."""
    return criteria.is_worse_today(model.verdict) or criteria.fails_today(model)


def conclusion(model: Model) -> str:
    if is_worse_today(model):
        worse = "today went far worse than earlier days. Check the cap, and do another top-up."
        if is_usable(model):
            return f"{_conclusion(model)} That counts all days together, but {worse}"
        return f"Control is not usable: {worse}"
    if model.verdict.today == (0, 0):
        return (
            f"{_conclusion(model)} That result comes from earlier days alone, because today has no "
            "trial."
        )
    return _conclusion(model)


def _conclusion(model: Model) -> str:
    quick, *deliberate = (way.usable for way in ways(model))
    if not quick and any(deliberate):
        return "Control is usable by deliberate acts alone. That is enough for a call bell."
    if quick and not all(deliberate):
        return "Control is usable by quick presses alone. Expect some false presses during the day."
    return "Control is usable." if quick else "Control is not usable."


def false_per_hour(verdict: Verdict) -> float:
    """Return the expected number of false quick presses an hour, in a long rest."""
    return 60 * max(verdict.false_per_minute, verdict.false_at_rest or 0.0)


def hourly(per_hour: float) -> str:
    """Return a rate of false activations, with no more digits than are meaningful."""
    if per_hour < _NEXT_TO_NONE:
        return f"under {_NEXT_TO_NONE}"
    return f"{per_hour:.0f}" if per_hour >= 9.95 else f"{per_hour:.2g}"


def in_brief(verdict: Verdict) -> str:
    return _briefly(f"{verdict.hit:.0%} of attempts work.", verdict)


def deliberate_in_brief(verdict: DeliberateVerdict) -> str:
    return _briefly(f"Time needed: {_duration(verdict)}.", verdict)


def _briefly(figure: str, verdict: Verdict | DeliberateVerdict) -> str:
    said = f"{figure} False activations: {_mistakes(verdict)}."
    return said if verdict.usable else f"{said} This setting is not usable."


def _way(
    title: str, model: Model, verdict: Verdict | DeliberateVerdict, rows: list[tuple[str, str]]
) -> Way:
    """Return a `Way` with these rows.

    If it is not usable, the reason comes first, because its other figures can look good.
    """
    if verdict.usable:
        return Way(title, True, rows)
    deliberate = isinstance(verdict, DeliberateVerdict)
    lacking = criteria.shortfall(verdict.hit, verdict.wrong, deliberate=deliberate)
    why = lacking or ("today" if criteria.fails_today(model) else "chance")
    return Way(title, False, [("why not", _SHORTFALLS[why]), *rows])


def _quick(model: Model, verdict: Verdict) -> Way:
    delay = "none" if verdict.delay_s is None else f"{verdict.delay_s:.1f} s (median)"
    rows = [
        ("attempts that work", f"{verdict.hit:.0%} (luck alone would give {verdict.chance:.0%})"),
        ("wrong commands", f"{verdict.wrong:.0%}"),
        ("delay", delay),
        ("false activations", _mistakes(verdict)),
    ]
    if verdict.today:
        rows.insert(1, ("in today's trials", "{} of {} attempts worked".format(*verdict.today)))
    return _way("A quick press", model, verdict, rows)


def _deliberate(model: Model, verdict: DeliberateVerdict) -> Way:
    if model.kind.act == "beats":
        beat = model.beat()
        first = "beats", f"one every {beat.period_s:g} s, with {beat.attempt_s:g} s to attempt"
    else:
        first = (
            "attempts that work",
            f"{verdict.hit:.0%}, if the wearer looks for as long as in calibration",
        )
    rows = [
        first,
        ("time needed", _duration(verdict)),
        ("wrong commands", f"{verdict.wrong:.0%}"),
        ("false activations", _mistakes(verdict)),
    ]
    if model.answers:
        rows.append(
            (
                "on the board",
                f"about {model.answers.right:.0%} of yes-or-no answers are read correctly",
            )
        )
    return _way("A deliberate act", model, verdict, rows)


def _duration(verdict: DeliberateVerdict) -> str:
    if verdict.seconds is None:
        return "too long to estimate"
    if verdict.beats is None:
        return f"a look of about {verdict.seconds:.1f} s"
    return f"about {verdict.beats:.1f} beats, or {verdict.seconds:.0f} s"


def _mistakes(verdict: Verdict | DeliberateVerdict) -> str:
    if isinstance(verdict, Verdict):
        per_hour, bound = false_per_hour(verdict), 60 * verdict.false_bound
    else:
        per_hour, bound = verdict.false_per_hour, verdict.false_bound
    usual = hourly(per_hour) if per_hour < _NEXT_TO_NONE else f"about {hourly(per_hour)}"
    seen = f"only {verdict.idle_minutes:.1f} minutes of rest were tested"
    return f"{usual} an hour at rest ({seen}, so it could be up to {max(bound, per_hour):.0f})"


def advice(model: Model) -> list[str | Trouble]:
    """Return what the user could try, with the most promising advice first."""
    found = [] if all(way.usable for way in ways(model)) else _remedies(model)
    good = model.deliberate.good_targets(len(model.commands)) if model.deliberate else None
    found += [
        f"Long looks at {name} seldom work, so the board will not use that target. Try another "
        "flicker rate for it."
        for at, name in enumerate(model.commands)
        if good is not None and at not in good
    ]
    if model.answers and model.answers.eeg and model.answers.eeg.was_tense:
        found.append(
            "The wearer clenched or blinked during the attempts, and the board must not count that "
            "as an answer. Answers will be clearer after a calibration with a relaxed face."
        )
    if is_usable(model) and model.verdict.false_bound > 4 * model.false_per_minute:
        found.append(
            f"To be sure of at most {60 * model.false_per_minute:g} false presses an hour, add a "
            f"recording of {max(5, 3 / model.false_per_minute):.0f} minutes in which the wearer "
            "attempts nothing."
        )
    return found


def _remedies(model: Model) -> list[str | Trouble]:
    verdict, found = model.verdict, list[str | Trouble]()
    looser = [each for each in model.settings if each.verdict.usable]
    if looser and not verdict.usable and looser[0].false_per_minute > model.false_per_minute:
        budget = looser[0].false_per_minute
        found.append(trouble("try-looser", per_hour=60 * budget, per_minute=budget))
    if verdict.wrong > max(0.1, verdict.hit / 3):
        found.append(trouble("try-one-movement"))
    found.append("Check the contact of the electrodes and optodes.")
    kinds = [each.kind for each in model.tasks]
    own = [text for kind in kinds for text in (kind.placement, kind.remedy) if text]
    found += dict.fromkeys(own or [model.kind.remedy])
    if model.nirs is None and not model.kind.flickers:
        found.append("NIRS would help to tell attempts from rest.")
    if verdict.cues < _MANY_TRIALS:
        found.append(f"Record more trials: {verdict.cues} may be too few.")
    return found


def explain(model: Model) -> str:
    lines = [
        f"What to expect, from a test on {model.verdict.cues} trials, each left out of training in "
        "turn:"
    ]
    for way in ways(model):
        lines.append(f"{way.title} is {'usable' if way.usable else 'not usable'}:")
        lines += [f"  {name:<19} {text}" for name, text in way.figures]
    return "\n".join([*lines, conclusion(model), *(f"  {text}" for text in advice(model))])
