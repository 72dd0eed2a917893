"""The doctor's findings, and the checks of a port and of a model."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from device.config import Config
from device.live import ports, preflight
from device.live.contact import Grade
from protocols.errors import BadInput
from protocols.model import Model
from protocols.troubles import Trouble, cause, trouble

_QUICK_MS = 2
_WORDS = {"good": "ok  ", "fair": "WARN", "bad": "FAIL"}


class Finding(NamedTuple):
    """The graded result of one check, with its remedy."""

    grade: Grade
    text: str | Trouble
    remedy: str | Trouble = ""


def of_port(port: str, user: str) -> list[Finding]:
    try:
        ports.check(port, user)
    except BadInput as error:
        return [Finding("bad", cause(error))]
    found = [Finding("good", trouble("port-allowed", port=port))]
    if latency := ports.latency(port):
        ms, timer = latency
        text, remedy = f"USB latency: {ms} ms.", trouble("slow-usb", timer=str(timer))
        found.append(Finding("fair", text, remedy) if ms > _QUICK_MS else Finding("good", text))
    return found


def of_model(config: Config, model: Model) -> Finding:
    """Return the finding for a model that is known to fit the configuration."""
    if unusable := preflight.unusable_ways(config, model):
        text = f"Training rated {' and '.join(unusable)} as not usable."
        return Finding("fair", text, "Calibrate again.")
    if warnings := preflight.warnings(config, model):
        return Finding("fair", trouble("fits-but", why=warnings[0]))
    return Finding(
        "good", f"The model fits this configuration. Its commands are: {', '.join(model.commands)}."
    )


def report(found: Mapping[str, Sequence[Finding]]) -> str:
    """Return the findings as text, under the title of each part."""
    lines = []
    for title, own in found.items():
        lines.append(f"\n{title}")
        for grade, text, remedy in own:
            lines.append(f"  {_WORDS[grade]}  {text}" + (f"\n        {remedy}" if remedy else ""))
    grades = [finding.grade for own in found.values() for finding in own]
    return "\n".join(
        [*lines, f"\nProblems to fix: {grades.count('bad')}. Warnings: {grades.count('fair')}."]
    )
