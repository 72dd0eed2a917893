"""Describing a model: its commands, its sensors, its sensitivity and what to expect of it."""

from typing import Any

import msgspec

from device.judging import expectation
from protocols.files.lessons import name_of
from protocols.model import Model
from protocols.wording import counted


def values(model: Model) -> dict[str, Any]:
    """Return the description as plain values, for JSON."""
    deliberate, sensors = model.deliberate and model.deliberate.setting, model.sensors
    found = {
        "id": name_of(model),
        "paradigm": model.paradigm,
        "method": model.method,
        "commands": model.commands,
        "tasks": {each.command: each.sentence or each.name for each in model.tasks},
        "flicker_hz": model.flicker_hz,
        "eeg": {"channels": [*sensors["eeg"]]} if model.eeg else None,
        "nirs": {"pairs": [*sensors["nirs"]]} if model.nirs else None,
        "usable": expectation.is_usable(model),
        "quick": {"budget_per_minute": model.false_per_minute, "verdict": model.verdict},
        "deliberate": deliberate
        and {"budget_per_hour": deliberate.false_per_hour, "verdict": deliberate.verdict},
    }
    plain: dict[str, Any] = msgspec.to_builtins(found)
    return plain


def text(model: Model, is_private: bool = True) -> str:
    """Return the description in words.

    It quotes a carer's own task sentence only if `is_private`.
    """
    rates = {command: f" ({hz:g} Hz)" for command, hz in model.flicker_hz.items()}
    asked = ((each.command, each.title if is_private else each.kind.title) for each in model.tasks)
    budgets = [
        counted(model.false_per_minute, "false quick press", "false quick presses") + " a minute"
    ]
    if model.deliberate:
        budgets.append(
            counted(model.deliberate.setting.false_per_hour, "false deliberate act") + " an hour"
        )
    rows = [
        ("Model", f"{name_of(model)} (paradigm {model.paradigm}, method {model.method})"),
        ("Commands", ", ".join(each + rates.get(each, "") for each in model.commands)),
        *(("Task", f"{command}: {what}") for command, what in asked),
        ("EEG", ", ".join(model.sensors.get("eeg", ["none"]))),
        ("NIRS", ", ".join(model.sensors.get("nirs", ["none"]))),
        ("Set for", " and ".join(budgets)),
    ]
    return "\n".join([*(f"{name:<9}{said}" for name, said in rows), expectation.explain(model)])


def targets(model: Model) -> list[tuple[str, float]]:
    """Return each flicker target's command and rate."""
    return [*model.flicker_hz.items()]
