"""A rehearsal's results, for a carer and for a program."""

import math
from collections.abc import Sequence
from statistics import median
from typing import Any

from device.rehearsal.tasks import GIVE_UP_S, Results, Spelt


def values(results: Results) -> dict[str, Any]:
    figures = {k: v if v is None else round(v, 3) for k, v in results.figures().items()}
    sentences = [
        each._asdict() | {"seconds": round(each.seconds, 1), "exact": each.is_exact}
        for each in results.sentences
    ]
    return {"version": 1, "data": "spliced", **figures, "sentences": sentences}


def lines(results: Results) -> list[str]:
    found, exact = results.figures(), sum(each.is_exact for each in results.sentences)
    return [
        *map(_of_sentence, results.sentences),
        "",
        f"Spelling: {found['characters_per_minute']:.2f} characters a minute. "
        f"{exact} of {len(results.sentences)} sentences were spoken exactly.",
        *_of_times("A call for help", results.calls_s),
        *_of_times("One of eight ready messages", results.messages_s),
        f"Things said or switched by mistake: {results.unmeant} in {found['hours']:.1f} hours. "
        f"False calls for help among them: {results.false_calls}.",
        f"These figures are spliced from {results.trials} real trials, each used "
        f"{found['uses_of_each_trial']:.1f} times. A real wearer also tires and misreads.",
    ]


def _of_sentence(spelt: Spelt) -> str:
    wrong = "" if spelt.is_exact else f' (it said "{spelt.said}")' if spelt.said else " (given up)"
    return f"{spelt.seconds / 60:6.1f} min  {spelt.text}{wrong}"


def _of_times(what: str, times_s: Sequence[float]) -> list[str]:
    if not times_s:
        return []
    never = sum(map(math.isinf, times_s))
    failed = f"{never} of {len(times_s)} tries had not worked after {GIVE_UP_S:.0f} s."
    if math.isinf(usual_s := median(times_s)):
        return [f"{what}, from dozing: {failed}"]
    return [f"{what}, from dozing: usually {usual_s:.0f} s." + f" {failed}" * bool(never)]
