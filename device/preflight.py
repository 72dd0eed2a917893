"""Before the device starts: do the configuration, the model and the ports fit together?"""

import logging
import os
import stat
from pathlib import Path

from device.config import Config, EegSettings, NirsSettings
from protocols import channels
from protocols.errors import BadInput
from protocols.messages import EegLayout, Modality
from protocols.model import Model

log = logging.getLogger(__name__)


def check(config: Config, model: Model) -> None:
    """Raise `BadInput` for what cannot work, and warn of what can but may surprise."""
    _check_model(config, model)
    _check_ports(config, model)
    if not model.verdict.usable:
        log.warning("Training called this model not usable. Expect misses and false activations.")
    if model.nirs and not config.nirs:
        log.warning("There is no [nirs] table, so the model will decide from EEG alone.")
    for modality in config.sources.keys() - _used(config, model).keys():
        log.warning("The model does not use %s, so that board is left alone.", modality.upper())
    if config.console:
        log.warning("This version has no console, so [console] is ignored.")


def _check_ports(config: Config, model: Model) -> None:
    """A port that is missing at the start is a mistake. One that vanishes later is a fault."""
    ports = {settings.port: f"[{modality}]" for modality, settings in _used(config, model).items()}
    ports |= {output.port: f"the output '{output.command}'" for output in config.outputs}
    for port, user in ports.items():
        if not Path(port).exists():
            raise BadInput(
                f"The port {port} of {user} does not exist. Plug the board in, or look in "
                "/dev/serial/by-id and /dev/serial/by-path for its name."
            )
        if not stat.S_ISCHR(Path(port).stat().st_mode):
            raise BadInput(f"{port}, given for {user}, is not a serial port. Correct it.")
        if not os.access(port, os.R_OK | os.W_OK):
            raise BadInput(f"You may not use the port {port}. Join its group, often 'dialout'.")


def _check_model(config: Config, model: Model) -> None:
    lead = "eeg" if model.eeg else "nirs"
    if lead not in config.sources:
        raise BadInput(f"The model needs {lead.upper()}. Add [{lead}] to the configuration.")
    for settings in _used(config, model).values():
        layout = settings.driver().layout
        if isinstance(layout, EegLayout) and model.eeg:
            channels.columns(model.eeg.filters.channels, layout.channels, "EEG channel")
        elif not isinstance(layout, EegLayout) and model.nirs:
            channels.columns(model.nirs.filters.pairs, layout.pairs, "NIRS pair")
    named = [output.command for output in config.outputs]
    for command in named + ([config.sleep.command] if config.sleep else []):
        if command not in model.commands:
            raise BadInput(
                f"The model has no command '{command}'; it has {', '.join(model.commands)}. "
                "Correct the configuration."
            )
    if not model.verdict.usable and any(output.motion for output in config.outputs):
        raise BadInput(
            "Training called this model not usable, so it may not drive an output with "
            "motion = true. Calibrate again."
        )
    if sleep := config.sleep:
        if sleep.presses == 1 and sleep.command in named:
            raise BadInput(
                f"With presses = 1, '{sleep.command}' only sleeps and wakes, and its output "
                "would never fire. Remove that output, or ask for two presses."
            )
        if sleep.within_s <= (sleep.presses - 1) * model.gate.refractory_s:
            raise BadInput(
                f"{sleep.presses} presses cannot come within {sleep.within_s:g} s, as each is "
                f"followed by a pause of {model.gate.refractory_s:g} s. Raise within_s in [sleep]."
            )


def _used(config: Config, model: Model) -> dict[Modality, EegSettings | NirsSettings]:
    return {name: settings for name, settings in config.sources.items() if getattr(model, name)}
