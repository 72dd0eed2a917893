"""The doctor's findings, and the checks of a port and of a model."""

from typing import NamedTuple

from device.config import Config
from device.live import ports, preflight
from device.live.contact import Grade
from protocols.errors import BadInput
from protocols.model import Model
from protocols.troubles import Trouble, cause, trouble

_QUICK_MS = 2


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
    """Of one that fits the configuration."""
    if unusable := preflight.unusable_ways(config, model):
        text = f"Training called {' and '.join(unusable)} not usable."
        return Finding("fair", text, "Calibrate again.")
    if warnings := preflight.warnings(config, model):
        return Finding("fair", trouble("fits-but", why=warnings[0]))
    return Finding("good", f"It fits, with the commands {', '.join(model.commands)}.")
