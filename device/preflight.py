"""Before the device starts: do the configuration, the model and the ports fit together?"""

import logging
from collections.abc import Sequence

from device import ports
from device.config import Config
from protocols import channels
from protocols.errors import BadInput
from protocols.model import Model

log = logging.getLogger(__name__)

_SENSOR = {"eeg": "EEG channel", "nirs": "NIRS pair"}
_TO_REACT_S = 1.0


def check(config: Config, model: Model) -> None:
    """Raise `BadInput` for what cannot work, and warn of what can but may surprise."""
    check_model(config, model)
    check_ports(config, list(model.sensors))
    if not model.verdict.usable:
        log.warning("Training called this model not usable. Expect misses and false activations.")
    if model.nirs and not config.nirs:
        log.warning("There is no [nirs] table, so the model will decide from EEG alone.")
    for modality in config.sources.keys() - model.sensors.keys():
        log.warning("The model does not use %s.", modality.upper())


def check_ports(config: Config, modalities: Sequence[str]) -> None:
    """A port that is missing at the start is a mistake. One that vanishes later is a fault."""
    users = {port: f"[{name}]" for name, port in config.source_ports.items() if name in modalities}
    users |= {output.port: f"the output '{output.command}'" for output in config.outputs}
    for port, user in users.items():
        ports.check(port, user)
    ports.check_libraries(config.outputs)


def check_model(config: Config, model: Model) -> None:
    if model.lead not in config.sources:
        raise BadInput(
            f"The model needs {model.lead.upper()}. Add [{model.lead}] to the configuration."
        )
    for modality, settings in config.sources.items():
        if settings.names:  # otherwise the stream will say
            channels.columns(model.sensors.get(modality, ()), settings.names, _SENSOR[modality])
    _check_commands(config, model)
    if not model.verdict.usable and any(output.motion for output in config.outputs):
        raise BadInput(
            "Training called this model not usable, so it may not drive an output with "
            "motion = true. Calibrate again."
        )
    if sleep := config.sleep:
        if sleep.presses == 1 and any(output.command == sleep.command for output in config.outputs):
            raise BadInput(
                f"With presses = 1, '{sleep.command}' only sleeps and wakes, and its output "
                "would never fire. Remove that output, or ask for two presses."
            )
        if sleep.within_s <= (sleep.presses - 1) * model.gate.refractory_s:
            raise BadInput(
                f"{sleep.presses} presses cannot come within {sleep.within_s:g} s, as each is "
                f"followed by a pause of {model.gate.refractory_s:g} s. Raise within_s in [sleep]."
            )
    least_s = (model.verdict.delay_s or 0.0) + _TO_REACT_S
    if config.scan and config.scan.step_s < least_s:
        raise BadInput(
            f"A press takes this model about {model.verdict.delay_s or 0:.1f} s, so the scan would "
            f"have moved on to the wrong item. Raise step_s in [scan] to {least_s:.1f} or more."
        )


def _check_commands(config: Config, model: Model) -> None:
    scan = config.scan
    named = [each.command for each in (*config.outputs, config.sleep) if each]
    known = [*model.commands, *(scan.items if scan else ())]
    for command in [*named, *([scan.command] if scan else [])]:
        if command not in known:
            raise BadInput(
                f"The model has no command '{command}'; it has {', '.join(known)}. "
                "Correct the configuration."
            )
    if scan and scan.command in named:
        raise BadInput(
            f"'{scan.command}' works the scan, so no output and no [sleep] can have it. "
            "Give that one a name of its own, and list it among the scan's items."
        )
    for item in scan.items if scan else ():
        if item not in named:
            raise BadInput(f"The scan offers '{item}', and no output has that command. Add one.")
