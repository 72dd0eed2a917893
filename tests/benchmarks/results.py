"""The headline tables of docs/researcher/results.md, from the public recordings.

    python -m tests.benchmarks.results [SUITE...] [--method NAME] [--between-cues] [--jobs N]

Each case is trained once, at the default budgets. Its other runs are replayed and scored by the
code behind `brainswitch replay --score`, and so are long rests. BRAINSWITCH_DATA names the folder
that holds `recordings`.
"""

import argparse
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean, median

from device.judging.scoring import Tally
from device.offline import marking, replay
from device.training import methods, trainer
from device.training.training_set import Options
from protocols.errors import BadInput
from tests.benchmarks import cases, rests
from tests.benchmarks.suites import SUITES

QUICK_RESTS = 3  # quick presses are frequent, so these are enough to count them in

QUICK = (
    *("Quick press", "Data", "People", "Cues", "Hits", "Chance", "Wrong", "Delay"),
    *("False a minute between cues", "At rest", "Its worst person"),
)
DELIBERATE = (
    *("Deliberate act", "It takes", "False an hour", "Its worst person"),
    *("In their own rest", "Listening"),
)


@dataclass
class Counts:
    """Of one case, one person or one suite."""

    quick: Tally = field(default_factory=Tally)
    chance_hits: float = 0.0
    rest_presses: int = 0
    rest_s: float = 0.0
    looks: Tally = field(default_factory=Tally)  # the deliberate acts of flicker
    beats: int = 0
    acts: int = 0  # that those beats gave
    with_nirs: int = 0  # of those beats
    rhythms: list = field(default_factory=list)
    false_acts: int = 0
    listening_s: float = 0.0
    offered_s: float = 0.0  # of which it listened for that long
    own_false_acts: int = 0
    own_s: float = 0.0

    def note_rest(self, false, listening_s, seconds, own):
        self.false_acts += false
        self.listening_s += listening_s
        self.offered_s += seconds
        self.own_false_acts += own * false
        self.own_s += own * listening_s


def summed(several):
    """Dataclasses of one kind, added up field by field."""
    first, *_ = several = list(several)
    columns = {name: [vars(each)[name] for each in several] for name in vars(first)}
    return type(first)(
        **{
            name: summed(own) if isinstance(own[0], Tally) else sum(own[1:], own[0])
            for name, own in columns.items()
        }
    )


def measure(suite, method, between_cues, case):
    options = Options(suite.paradigm, cues=suite.cues)
    model, counts = trainer.train([*map(cases.load, case.train)], options, method), Counts()
    daily = not between_cues and suite.paradigm != "motor"
    quiet = [(each, rests.make(each, cases.load)) for each in case.rests if daily]
    quiet = [(run, rests.beats_s(each, run.end_s), each.kind == "own") for each, run in quiet]
    for run in map(cases.load, case.test):
        sheet = marking.sheet_of(run, model.commands, suite.cues, suite.grace_s, suite.all_idle)
        score = marking.score(sheet, replay.outcome(run, model).activations)
        counts.quick = summed([counts.quick, score.tally])
        counts.chance_hits += score.chance_hits
        if daily:
            _attempt_deliberately(counts, model, run, sheet)
            quiet += [] if case.rests else [(cases.at_rest(run, sheet), None, True)]
    for run, _, _ in quiet[:QUICK_RESTS]:
        counts.rest_presses += len(replay.outcome(run, model).activations)
        counts.rest_s += run.end_s
    for run, beats_s, own in quiet:
        found = replay.outcome(run, model, True, beats_s)
        counts.note_rest(len(found.activations), found.listening_s, run.end_s, own)
    return counts


def _attempt_deliberately(counts, model, run, sheet):
    if rhythm := model.deliberate.rhythm:
        beats_s = [onset_s for onset_s, _, _ in sheet.open]  # so the person attempts on each
        counts.beats += len(beats_s)
        counts.with_nirs += len(beats_s) if model.nirs else 0
        counts.acts += len(replay.outcome(run, model, True, beats_s).activations)
        counts.rhythms.append(rhythm)
    else:
        tally = Tally().add(sheet, replay.outcome(run, model, True).activations)
        counts.looks = summed([counts.looks, tally])
        counts.note_rest(tally.false, tally.idle_s, tally.idle_s, own=True)


def quick_row(name, people):
    total = summed(people)
    tally = total.quick
    shares = (f"{n / tally.cues:.2f}" for n in (tally.hits, total.chance_hits, tally.wrong))
    row = [name, SUITES[name].data, len(people), tally.cues, *shares]
    row += ["" if tally.delay_s is None else f"{tally.delay_s:.1f} s"]
    row += [f"{60 * tally.false / tally.idle_s:.2f}"]
    if not total.rest_s:
        return [*row, "", ""]
    worst = max(60 * each.rest_presses / each.rest_s for each in people)
    return [*row, f"{60 * total.rest_presses / total.rest_s:.2f}", f"{worst:.2f}"]


def deliberate_row(name, people):
    total = summed(people)
    if total.beats:
        beats = median(each.beats / max(each.acts, 0.5) for each in people)
        period_s = fmean(each.period_s for each in total.rhythms)
        seconds = (beats - 1) * period_s + fmean(each.span_s[1] for each in total.rhythms)
        # The cues of recordings with NIRS are far slower than the beat. `waking` times those.
        takes = f"{beats:.1f} beats" + ("" if total.with_nirs else f", {seconds:.0f} s")
    else:
        looks = total.looks
        takes = f"a look: {looks.hits / looks.cues:.2f} hit, {looks.wrong / looks.cues:.3f} wrong"
    worst = max(3600 * each.false_acts / each.listening_s for each in people)
    return [
        name,
        takes,
        f"{3600 * total.false_acts / total.listening_s:.2f}, in {total.listening_s / 3600:.2f} h",
        f"{worst:.1f}",
        f"{total.own_false_acts} in {total.own_s / 3600:.2f} h",
        f"{total.listening_s / total.offered_s:.2f}",
    ]


def table(titles, rows):
    lines = [titles, ["---"] * len(titles), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def missing(suite):
    names = [name for case in suite.cases for name in (*case.train, *case.test)]
    for case in suite.cases:
        names += [name for rest in case.rests for name in rest.sources or [rest.name]]
    parts = (part for name in names for part in name.split("+"))
    return next((part for part in parts if not (cases.DATA / "recordings" / part).exists()), None)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    parser.add_argument("--method", default="auto", choices=methods.METHODS)
    parser.add_argument("--between-cues", action="store_true", help="no rests or deliberate acts")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    if unknown := [name for name in args.suites if name not in SUITES]:
        parser.error(f"there is no suite {unknown[0]}; choose from {', '.join(SUITES)}")
    served = [name for name, s in SUITES.items() if args.method in methods.suited_to(s.paradigm)]
    quick, deliberate = [], []
    with ExitStack() as stack:
        each = stack.enter_context(ProcessPoolExecutor(args.jobs)).map if args.jobs > 1 else map
        for name in args.suites or served:
            suite, found = SUITES[name], defaultdict(list)
            if lacking := missing(suite):
                print(f"{name} is left out: {cases.DATA}/recordings has no {lacking}")
                continue
            results = each(partial(measure, suite, args.method, args.between_cues), suite.cases)
            for case, counts in zip(suite.cases, results, strict=True):
                found[case.person].append(counts)
            people = [*map(summed, found.values())]
            quick.append(quick_row(name, people))
            acts = [deliberate_row(name, people)] if people[0].offered_s else []
            deliberate += acts
            print(quick[-1], *acts, file=sys.stderr)  # a whole run is long
    for titles, rows in ((QUICK, quick), (DELIBERATE, deliberate)):
        print(f"\n{table(titles, rows)}" if rows else "")
    sys.exit(0 if quick else 2)


if __name__ == "__main__":
    try:
        main()
    except BadInput as error:
        print(error, file=sys.stderr)
        sys.exit(2)
