"""Whether NIRS helps a person: EEG and NIRS against EEG alone, on the same held-out trials."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from device.judging.scoring import Tally
from device.study import acts, answers, statistics
from device.study.nested import Fold
from device.study.results import Benefit, Count, Finding, MethodResult, PersonResult, Way
from device.study.turns import HeldOutModel
from device.training.methods.method import Method
from device.training.training_set import TrainingSet
from protocols.errors import BadInput
from protocols.wording import listed

_SIGNIFICANT = 0.05

_WAYS: dict[Way, str] = {
    "quick": "quick presses",
    "deliberate": "deliberate acts",
    "answers": "answers",
}
_COUNTED: dict[Way, tuple[str, str]] = {  # what succeeds, and what is paired
    "quick": ("attempts hit", "trials"),
    "deliberate": ("attempts complete an act", "races"),
    "answers": ("beats are read correctly", "beats"),
}


class _Paired(NamedTuple):
    way: Way
    eeg: Count
    both: Count
    signs: Sequence[int]  # of each pair: 1 if it went better with NIRS, and -1 if worse


def study(
    method: Method, outer: Sequence[Fold], eeg: Tally, both: Tally
) -> tuple[list[Benefit], list[str]]:
    """Return the comparison for each way to act, and why any is missing.

    `eeg` and `both` are the quick presses of the `outer` folds.
    """
    hits = ([is_hit for _, is_hit in each.outcomes] for each in (eeg, both))
    found, notes = [_of_outcomes("quick", *hits)], []
    if method.training_set.options.kind.act == "look":
        notes.append("A long look is judged by the EEG alone, so NIRS can help only quick presses.")
    else:
        try:
            alone = [HeldOutModel.of(method, fold, "eeg") for fold in outer]
            joined = [HeldOutModel.of(method, fold, "both") for fold in outer]
        except BadInput as error:
            notes.append(
                f"A fold has too few trials to compare deliberate acts and answers. {error}"
            )
        else:
            found += _by_beats(method.training_set, alone, joined)
    p_values = [statistics.sign_test(each.signs.count(1), each.signs.count(-1)) for each in found]
    return [*map(_tested, found, statistics.holm(p_values))], notes


def _by_beats(
    training_set: TrainingSet, alone: Sequence[HeldOutModel], joined: Sequence[HeldOutModel]
) -> list[_Paired]:
    wearers = [acts.wearers(training_set, models) for models in (alone, joined)]
    attempts = sum(len(each.attempts) for each in wearers[0])
    eeg, both = (statistics.counted(sum(each.acts() for each in own), attempts) for own in wearers)
    signs = [sign for own in map(acts.races, *wearers) for sign in own]
    found = [_Paired("deliberate", eeg, both, signs)]
    if training_set.options.kind.has_one_command:
        first, second = (answers.read(training_set, models) for models in (alone, joined))
        if offers := answers.balanced(sorted(first.keys() & second.keys())):
            right = ([own[offer] for offer in offers] for own in (first, second))
            found.append(_of_outcomes("answers", *right))
    return found


def _of_outcomes(way: Way, eeg: Sequence[bool], both: Sequence[bool]) -> _Paired:
    first, second = (statistics.counted(sum(own), len(own)) for own in (eeg, both))
    return _Paired(way, first, second, [b - a for a, b in zip(eeg, both, strict=True)])


def _tested(paired: _Paired, p: float) -> Benefit:
    way, eeg, both, signs = paired
    better, worse = signs.count(1), signs.count(-1)
    finding: Finding = "unclear"
    if p < _SIGNIFICANT:
        finding = "helps" if better > worse else "harms"
    low, high = statistics.net_interval(better, worse, len(signs))
    return Benefit(way, eeg, both, len(signs), better, worse, low, high, p, finding)


def in_words(found: Benefit) -> str:
    """Return one way's counts, intervals and test, as sentences."""
    counted, pairs = _COUNTED[found.way]
    eeg, both = (f"({own.low:.0%} to {own.high:.0%})" for own in (found.eeg, found.both))
    p = "p < 0.001" if found.p < 0.001 else f"p = {found.p:.2g}"
    effect = "no clear difference" if found.finding == "unclear" else f"NIRS {found.finding}"
    return (
        f"{_WAYS[found.way].capitalize()}: {effect} (corrected {p}). "
        f"With NIRS, {found.both.count} of {found.both.of} {counted} {both}, against "
        f"{found.eeg.count} without {eeg}. "
        f"Of {found.pairs} {pairs}, {found.better} went better with NIRS and {found.worse} worse "
        f"(a net gain of {found.low:+.0%} to {found.high:+.0%})."
    )


def for_person(methods: Mapping[str, MethodResult]) -> str | None:
    """Return a sentence on whether NIRS helps, according to the first method.

    Picking the best of several methods would flatter NIRS.
    """
    name = next((name for name, own in methods.items() if own.nirs_benefit), None)
    if name is None:
        return None
    helps, harms, unclear = (
        listed([_WAYS[each.way] for each in methods[name].nirs_benefit if each.finding == finding])
        for finding in ("helps", "harms", "unclear")
    )
    said = [f"With {name}, NIRS helps this person's {helps}."] if helps else []
    said += [f"With {name}, NIRS makes this person's {harms} worse."] if harms else []
    if not said:
        return (
            f"With {name}, NIRS makes no clear difference to this person's {unclear}. "
            "The intervals say how large a gain is still possible. More trials would narrow them."
        )
    return " ".join(said + [f"It makes no clear difference to {unclear}."] * bool(unclear))


def for_group(people: Sequence[PersonResult]) -> str | None:
    """Return for how many people NIRS helps with each way to act."""
    if len(people) == 1:
        return people[0].nirs_verdict
    firsts = [
        next((own.nirs_benefit for own in person.methods.values() if own.nirs_benefit), [])
        for person in people
    ]
    compared = Counter(each.way for own in firsts for each in own)
    counts = Counter((each.way, each.finding) for own in firsts for each in own)

    def tally(finding: Finding, ways: Sequence[Way]) -> str:
        return listed(
            [f"{_WAYS[w]} for {counts[w, finding]} of {compared[w]} people" for w in ways]
        )

    if not compared:
        return None
    harmed = [way for way in compared if counts[way, "harms"]]
    said = f"NIRS clearly helps with {tally('helps', [*compared])}."
    return f"{said} It harms {tally('harms', harmed)}." if harmed else said
