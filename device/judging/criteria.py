"""What a way to act must reach to be usable.

Training decides its verdicts by these rules, and the explanation of a verdict uses them too.
"""

import math
from typing import Literal

from protocols.model import Model, Verdict

Shortfall = Literal["misses", "confused", "chance", "today"]

LEAST_NET_HITS = 0.5  # the share of hits minus the share of wrong commands
MOST_WRONG_ACTS = 0.1  # of deliberate acts
LEAST_RIGHT_ANSWERS = 0.6  # with fewer, a choice among a few cells takes over ten minutes
# standard deviations, which chance exceeds 5 times and 1 time in 100
_UNLIKELY, _VERY_UNLIKELY = 1.65, 2.33
_USUAL_BUDGET = 1.0  # false presses a minute


def shortfall(hit: float, wrong: float, *, deliberate: bool) -> Shortfall | None:
    """Return why these shares of hits and wrong commands are not usable, or None if they are.

    This does not check whether the hits could be luck.
    """
    if hit < LEAST_NET_HITS:
        return "misses"
    is_confused = hit - wrong < LEAST_NET_HITS or (deliberate and wrong > MOST_WRONG_ACTS)
    return "confused" if is_confused else None


def has_poor_answers(model: Model) -> bool:
    """Return whether the model reads too few answers correctly to choose from a board."""
    return model.answers is not None and model.answers.right < LEAST_RIGHT_ANSWERS


def is_worse_today(verdict: Verdict, deviations: float = _UNLIKELY) -> bool:
    """Return whether a top-up's own trials had fewer hits than the earlier days' make likely."""
    hits, cues = verdict.today or (0, 0)
    usual = min(1.0, max(0.0, verdict.hit * verdict.cues - hits) / max(1, verdict.cues - cues))
    return hits < cues * usual - deviations * math.sqrt(cues * usual * (1 - usual)) - 0.5


def fails_today(model: Model) -> bool:
    """Return whether a top-up's trials mostly missed, and went far worse than on earlier days.

    The earlier days' figures then say nothing of today. It is judged at the usual sensitivity,
    so tuning the model does not change the answer.
    """
    usual = min(model.settings, key=lambda each: abs(each.false_per_minute - _USUAL_BUDGET))
    hits, cues = usual.verdict.today or (0, 0)
    return is_worse_today(usual.verdict, _VERY_UNLIKELY) and hits < LEAST_NET_HITS * cues
