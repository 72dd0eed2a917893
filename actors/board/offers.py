"""The offer that tells most: each possible answer should be about as likely as any other.

Help always goes with the answer that a wearer gives who does not read the offer at all. That is an
attempt on every beat, or a look that stays on one target. So these call for help from any page.
The more the answers look like such a call, the fewer other cells go with Help. An ordinary choice
therefore soon needs the other answer, and is not taken for a call.
"""

from collections.abc import Mapping

from actors.board.layout import HELP, Group

MOST_ON_A_BEAT, MOST_ON_A_TARGET = 6, 12  # cells; more cannot be taken in by ear

_WORTH_NAMING = 0.05  # of the chance that a group aims at; a cell that brings less is left out


def for_beat(chances: Mapping[str, float]) -> Group:
    """Return the cells, besides Help, for which the wearer is to attempt."""
    others = {key: each for key, each in chances.items() if key != HELP}
    return _nearest(others, 0.5, chances[HELP], MOST_ON_A_BEAT)


def for_targets(chances: Mapping[str, float], targets: int, latest: int) -> tuple[Group, ...]:
    """Share all the cells out among the targets. `latest` is the one that was looked at last.

    That one gets Help and the unlikely cells, so a likely cell never needs the same look twice.
    """
    left = {key: each for key, each in chances.items() if key != HELP}
    is_alone = chances[HELP] >= 1 / targets
    order = [(latest + step) % targets for step in range(1, targets + (not is_alone))]
    groups: list[Group] = [()] * targets
    for done, at in enumerate(order[:-1]):
        aim = (sum(left.values()) + chances[HELP] * (not is_alone)) / (len(order) - done)
        likeliest = sorted(left, key=left.__getitem__, reverse=True)[:1]
        is_large = bool(left) and left[likeliest[0]] >= aim
        groups[at] = (*likeliest,) if is_large else _nearest(left, aim, 0.0, MOST_ON_A_TARGET)
        left = {key: each for key, each in left.items() if key not in groups[at]}
    groups[order[-1]] = (*left,)
    groups[latest] += (HELP,)
    return tuple(groups)


def _nearest(chances: Mapping[str, float], aim: float, total: float, most: int) -> Group:
    """Return a few cells, in reading order, that bring `total` near to `aim`."""
    taken = set[str]()
    for key in sorted(chances, key=lambda key: -round(chances[key], 9)):
        gain = abs(total - aim) - abs(total + chances[key] - aim)
        is_far = total < aim * (1 - 4 * _WORTH_NAMING)
        if len(taken) < most and gain > (0 if is_far else _WORTH_NAMING * aim):
            taken.add(key)
            total += chances[key]
    return tuple(key for key in chances if key in taken)
