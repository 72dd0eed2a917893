"""The doctor's findings, and the checks of a port and of a model."""

from typing import NamedTuple

from device.config import Config
from device.live import ports, preflight
from device.live.contact import Grade
from protocols.errors import BadInput
from protocols.model import Model

_QUICK_MS = 2


class Finding(NamedTuple):
    """The graded result of one check, with its remedy."""

    grade: Grade
    text: str
    remedy: str = ""


def of_port(port: str, user: str) -> list[Finding]:
    try:
        ports.check(port, user)
    except BadInput as error:
        return [Finding("bad", str(error))]
    found = [Finding("good", f"Permissions: you may use {port}.")]
    if latency := ports.latency(port):
        ms, timer = latency
        remedy = f"Run `echo 1 | sudo tee {timer}`. `brainswitch service` writes a rule that lasts."
        slow = ms > _QUICK_MS
        found.append(Finding("fair" if slow else "good", f"USB latency: {ms} ms.", remedy * slow))
    return found


def of_model(config: Config, model: Model) -> Finding:
    """Of one that fits the configuration."""
    if unusable := preflight.unusable_ways(config, model):
        text = f"Training called {' and '.join(unusable)} not usable."
        return Finding("fair", text, "Calibrate again.")
    if warning := preflight.motion_warning(config, model):
        return Finding("fair", f"It fits, but {warning}.")
    return Finding("good", f"It fits, with the commands {', '.join(model.commands)}.")
