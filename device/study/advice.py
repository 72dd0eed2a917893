"""The study's recommendation of a method and sensors, in plain words."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from device.judging import expectation
from device.study.results import SENSORS, MethodResult, PersonResult, SelfPaced
from device.training.methods import METHODS
from protocols.messages import Sensors
from protocols.options import either, option

_USABLE = {True: "usable", False: "not usable"}

# Both are shares of the trials, counted as hits minus wrong commands.
_WORTH_A_SECOND_SENSOR = 0.05
_WORTH_HALF_THE_TIME = 0.1  # of a deliberate act


class Choice(NamedTuple):
    """A method and its sensors, with what training says of them."""

    method: str
    sensors: Sensors
    found: SelfPaced

    @property
    def merit(self) -> float:
        quick, act = self.found.figures, self.found.deliberate
        slowness = math.log2(act.seconds) if act and act.usable and act.seconds else 0.0
        return quick.hit - quick.wrong - quick.chance / 2 - _WORTH_HALF_THE_TIME * slowness

    def breaks(self, budget: float) -> bool:
        """Return whether usable quick presses went well over the budget on held-out data.

        One false press is allowed on top, because small counts are noisy.
        """
        held_out = self.found.held_out
        return self.found.has_quick and held_out.false > 1.5 * budget * held_out.idle_minutes + 1

    @property
    def options(self) -> str:
        """The options that make `train` use this choice."""
        method = option("--method", self.method) if self.method in METHODS else "classifier="
        return f"{method}{either(' ', ' and ')}{option('--sensors', self.sensors)}"

    def __str__(self) -> str:
        return f"{self.method} with {SENSORS[self.sensors]}"


def best(methods: Mapping[str, MethodResult], budget: float) -> Choice | None:
    """Return the best choice that can be trained and run.

    Usable choices rank first. Next come those that agree with the held-out trials: NIRS is added
    only if it brings a gain, and is not left out if it clearly helps. After that, the number of
    usable ways to act decides, and then the figures.
    """

    def rank(choice: Choice) -> tuple[bool, bool, int, bool, bool, float]:
        merit = choice.merit - _WORTH_A_SECOND_SENSOR * (choice.sensors == "both")
        ways = choice.found.has_quick + choice.found.has_deliberate
        compared = methods[choice.method].nirs_benefit
        agrees = {
            "eeg": all(each.finding != "helps" for each in compared),
            "nirs": True,
            "both": any(each.low > 0 or each.finding == "helps" for each in compared),
        }
        return (
            ways > 0,
            agrees[choice.sensors],
            ways,
            choice.found.has_deliberate,
            not choice.breaks(budget),
            merit,
        )

    choices = [
        Choice(name, sensors, found)
        for name, result in methods.items()
        for sensors, found in result.self_paced.items()
        if found and found.names_commands and found.runs_live
    ]
    return max(choices, key=rank, default=None)


def for_person(methods: Mapping[str, MethodResult], budget: float) -> str:
    choice = best(methods, budget)
    if choice is None:
        reasons = dict.fromkeys(reason for result in methods.values() for reason in result.trouble)
        return f"No method that can run on the device could be studied. {' '.join(reasons)}"
    found = choice.found
    if found.usable:
        said = [f"Use {choice}: train with {choice.options}.", found.conclusion]
    else:
        said = [found.conclusion, f"The best choice is {choice}."]
    quick, act = found.figures, found.deliberate
    said.append(
        f"A quick press is {_USABLE[quick.usable]}: {quick.hit:.0%} of attempts work, and false "
        f"presses at rest come to {expectation.hourly(expectation.false_per_hour(quick))} an hour."
    )
    if choice.breaks(budget):
        said.append(
            "On held-out data it fired by mistake more often than the budget allows. Add a "
            f"recording of idle time, or lower {option('--false-per-minute')}."
        )
    if act:
        takes = "hardly ever fires" if act.seconds is None else f"takes about {act.seconds:.0f} s"
        said.append(
            f"A deliberate act is {_USABLE[act.usable]}: it {takes}, and false acts at rest come "
            f"to {expectation.hourly(act.false_per_hour)} an hour."
        )
    findings = {each.finding for each in methods[choice.method].nirs_benefit}
    if not found.usable:
        said.append("Check the cap's contact, record more trials, or try another task or paradigm.")
    elif choice.sensors != "eeg" and findings and "helps" not in findings:
        said.append("This choice did best in these recordings, but a gain from NIRS is not proven.")
    return " ".join(said)


def for_group(people: Sequence[PersonResult], budget: float) -> str:
    if len(people) == 1:
        return people[0].verdict
    choices = [best(person.methods, budget) for person in people]
    usable = [choice for choice in choices if choice and choice.found.usable]
    said = f"Control is usable for {len(usable)} of {len(people)} people"
    if not usable:
        return f"{said}."
    quick, deliberate = (
        sum(c.found.has_quick for c in usable),
        sum(c.found.has_deliberate for c in usable),
    )
    said += f": by a quick press for {quick}, and by a deliberate act for {deliberate}."
    if over := sum(choice.breaks(budget) for choice in usable):
        said += f" For {over} of them, false quick presses went well over the budget."
    counts = ", ".join(f"{c} for {count}" for c, count in Counter(map(str, usable)).most_common())
    return f"{said} The best choice is {counts}."
