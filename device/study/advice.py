"""The study's recommendation of a method and sensors, in plain words."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from device.study.results import SENSORS, MethodResult, PersonResult, Sensors
from protocols.model import Verdict

_WORTH_A_SECOND_SENSOR = 0.05  # in hits less wrong commands


class Choice(NamedTuple):
    """A method and its sensors, with their self-paced figures."""

    method: str
    sensors: Sensors
    figures: Verdict

    @property
    def merit(self) -> float:
        return self.figures.hit - self.figures.wrong - self.figures.chance / 2

    def keeps_near(self, budget: float) -> bool:
        """Whether false activations are near the budget. One more or less is counting noise."""
        return self.figures.false_per_minute <= 1.5 * budget + 1 / self.figures.idle_minutes

    def __str__(self) -> str:
        return f"{self.method} with {SENSORS[self.sensors]}"


def best(methods: Mapping[str, MethodResult], budget: float) -> Choice | None:
    """The best choice: usable first, then near the budget.

    A second sensor has to earn its place.
    """

    def rank(choice: Choice) -> tuple[bool, bool, float]:
        handicap = _WORTH_A_SECOND_SENSOR * (choice.sensors == "both")
        return choice.figures.usable, choice.keeps_near(budget), choice.merit - handicap

    choices = [
        Choice(name, sensors, found.figures)
        for name, result in methods.items()
        for sensors, found in result.self_paced.items()
        if found and found.names_commands
    ]
    return max(choices, key=rank, default=None)


def for_person(methods: Mapping[str, MethodResult], budget: float) -> str:
    choice = best(methods, budget)
    if choice is None:
        reasons = dict.fromkeys(reason for result in methods.values() for reason in result.trouble)
        return f"Nothing could be measured. {' '.join(reasons)}"
    figures = choice.figures
    delay = "" if figures.delay_s is None else f" after {figures.delay_s:.1f} s"
    expected = (
        f"{figures.hit:.0%} of attempts work{delay} (luck alone gives {figures.chance:.0%}), "
        f"{figures.wrong:.0%} give the wrong command, and it fires by mistake "
        f"{figures.false_per_minute:.1f} times an idle minute (at most {figures.false_bound:.1f})."
    )
    if figures.usable and choice.keeps_near(budget):
        return f"Use {choice}, with which a quick press is usable in this study: {expected}"
    if figures.usable:
        return (
            "A quick press is usable in this study, but fires by mistake more often than was "
            f"asked. The best is {choice}: {expected} "
            "Add a recording of idle time, or lower --false-per-minute."
        )
    return (
        f"A quick press is not usable in this study. The best is {choice}: {expected} "
        "Deliberate acts may work even so, and training judges those. For a quick press, check the "
        "cap's contact, record more trials, or try another paradigm."
    )


def for_group(people: Sequence[PersonResult], budget: float) -> str:
    if len(people) == 1:
        return people[0].verdict
    choices = [best(person.methods, budget) for person in people]
    usable = [choice for choice in choices if choice and choice.figures.usable]
    said = f"A quick press is usable for {len(usable)} of {len(people)} people in this study."
    if over := sum(not choice.keeps_near(budget) for choice in usable):
        said += f" For {over} of those it fires by mistake more often than was asked."
    counts = ", ".join(f"{c} for {count}" for c, count in Counter(map(str, usable)).most_common())
    return f"{said} The best choice is {counts}." if usable else said
