"""Checking, before the device starts, that the configuration, the model and the ports fit."""

import logging
from collections.abc import Sequence

from actors.arbiter.permission import SleepPattern
from device.board import store
from device.config import Config
from device.judging import criteria, expectation
from device.live import ports
from device.terminal.output import PRIVATE
from protocols.errors import BadInput
from protocols.model import Model
from protocols.sensors import channels
from protocols.troubles import Trouble, trouble

log = logging.getLogger(__name__)

_SENSOR = {"eeg": "EEG channel", "nirs": "NIRS pair"}
_TO_REACT_S = 1.0
_MOTION_FALSE_PER_HOUR = 6.0
_WAYS = {False: "this model's quick press", True: "this model's deliberate act"}


def check(config: Config, model: Model) -> None:
    """Raise `BadInput` for what cannot work, and warn of what works but may surprise."""
    check_model(config, model)
    check_ports(config, list(model.sensors))
    warn(config, model)


def warn(config: Config, model: Model) -> None:
    if unusable := unusable_ways(config, model):
        log.warning(
            "Training rated %s as not usable. Expect missed attempts.", " and ".join(unusable)
        )
    for warning in warnings(config, model):
        log.warning("Take care: %s.", warning)
    has_beat = config.policy.takes_deliberate and model.kind.act == "beats"
    if has_beat and not (config.beat or config.console or config.board):
        log.warning(
            "Only the terminal shows the beat. To show it to the wearer, add [console] or [beat]."
        )
    if config.has_only_pages_to_call and not config.console:
        log.warning("Nobody would hear the alarm. Give [alarm] a driver, or add [console].")
    if model.nirs and not config.nirs:
        log.warning("There is no [nirs] table, so the model will decide from EEG alone.")
    for modality in config.sources.keys() - model.sensors.keys():
        log.warning("The model does not use %s.", modality.upper())


def unusable_ways(config: Config, model: Model) -> list[str]:
    """Return the ways to act that this configuration needs but training rated as not usable."""
    pressed = not (config.board or all(output.deliberate for output in config.outputs))
    quick = config.patterns or pressed
    found = [_WAYS[False]] if quick and not _is_usable(model, deliberate=False) else []
    needed = config.policy.takes_deliberate
    found += [_WAYS[True]] if needed and not _is_usable(model, deliberate=True) else []
    is_mute = config.board and criteria.has_poor_answers(model)
    return found or (["this model's answers on the board"] if is_mute else [])


def doubts(config: Config, model: Model) -> tuple[Trouble, ...]:
    """Return a lasting trouble if the wearer may be unable to work this model."""
    if not (unusable := unusable_ways(config, model)):
        return ()
    ways = " and ".join(unusable)
    if config.board:
        return (trouble("poor-for-board", ways=ways),)
    if config.wake and _WAYS[True] in unusable:
        return (trouble("poor-for-waking", ways=ways),)
    return (trouble("poor-model", ways=ways),)


def warnings(config: Config, model: Model) -> tuple[Trouble, ...]:
    """Return a lasting warning if this model would too often move something by mistake."""
    rates = [
        model.deliberate.setting.verdict.false_per_hour
        if output.deliberate and model.deliberate
        else expectation.false_per_hour(model.verdict)
        for output in config.outputs
        if output.motion and (output.deliberate or not config.wake)
    ]
    if max(rates, default=0.0) <= _MOTION_FALSE_PER_HOUR * (1 + 1e-9):
        return ()
    return (trouble("moves-by-mistake" if config.wake else "moves-all-day", per_hour=max(rates)),)


def _is_usable(model: Model, deliberate: bool) -> bool:
    if deliberate:
        return model.deliberate is not None and model.deliberate.setting.verdict.usable
    return model.verdict.usable


def check_ports(config: Config, modalities: Sequence[str]) -> None:
    """Raise `BadInput` for a port that is missing at the start. One lost later is only a fault."""
    for name, settings in config.sources.items():
        if name in modalities:
            settings.check_installed()
    users = {port: f"[{name}]" for name, port in config.source_ports.items() if name in modalities}
    users |= {output.port: f"the output '{output.command}'" for output in config.switched}
    for port, user in users.items():
        ports.check(port, user)
    for output in config.switched:
        output.check_installed()
    for event in (*config.events, *config.alarm_events):
        event.check_installed()
    if config.board:
        for notice in store.understand(config, store.load(config)).notices:
            log.warning("On the board: %s", notice, extra=PRIVATE)


def check_model(config: Config, model: Model) -> None:
    if model.lead not in config.sources:
        raise BadInput(
            f"The model needs {model.lead.upper()}. Add [{model.lead}] to the configuration."
        )
    for modality, settings in config.sources.items():
        if settings.names:  # otherwise the stream names its own channels
            channels.columns(model.sensors.get(modality, ()), settings.names, _SENSOR[modality])
    _check_commands(config, model)
    if config.board and len(model.commands) < (model.kind.least_for_board or 1):
        raise BadInput(
            "A board needs more than one flickering target. Calibrate with more targets."
        )
    if config.policy.takes_deliberate:
        purpose = "[wake]" if config.wake else "an output with deliberate = true"
        model.require_deliberate("[board]" if config.board else purpose)
    for output in config.outputs:
        if output.motion and not _is_usable(model, output.deliberate):
            raise BadInput(
                f"Training rated {_WAYS[output.deliberate]} as not usable, so it may not drive an "
                "output with motion = true. Calibrate again."
            )
    for pattern in config.patterns:
        _check_pattern(config, model, pattern)
    least_s = (model.verdict.delay_s or 0.0) + _TO_REACT_S
    if config.scan and config.scan.step_s < least_s:
        raise BadInput(
            f"A press takes this model about {model.verdict.delay_s or 0:.1f} s, so the scan would "
            f"have moved on to the wrong item. Raise step_s in [scan] to {least_s:.1f} or more."
        )


def _check_pattern(config: Config, model: Model, pattern: SleepPattern) -> None:
    table = "[sleep]" if pattern is config.sleep else "`end` of [wake]"
    effect = "pauses and resumes the device" if pattern is config.sleep else "makes the device doze"
    if pattern.presses == 1 and pattern.command in [output.command for output in config.outputs]:
        raise BadInput(
            f"With presses = 1, '{pattern.command}' only {effect}, and its output would never "
            "fire. Remove that output, or set presses = 2."
        )
    if pattern.within_s <= (pattern.presses - 1) * model.gate.refractory_s:
        raise BadInput(
            f"{pattern.presses} presses cannot come within {pattern.within_s:g} s, as each is "
            f"followed by a pause of {model.gate.refractory_s:g} s. Raise within_s in {table}."
        )


def _check_commands(config: Config, model: Model) -> None:
    scan, waking = config.scan, config.wake and config.wake.command
    named = [each.command for each in config.outputs if not (each.deliberate or config.board)]
    named += [each.command for each in config.patterns]
    known = [*model.commands, *(scan.items if scan else ())]
    acts = [*config.policy.deliberate, *([waking] if waking else [])]
    for command in [*named, *acts, *([scan.command] if scan else [])]:
        if command not in known:
            raise BadInput(
                f"The model has no command '{command}'; it has {', '.join(known)}. "
                "Correct the configuration."
            )
    if items := set(acts) - set(model.commands):
        raise BadInput(
            f"'{min(items)}' is an item of the scan. The scan works by quick presses, so the item "
            "cannot have a deliberate act. Use a command of the model: "
            f"{', '.join(model.commands)}."
        )
    if scan and scan.command in named:
        raise BadInput(
            f"'{scan.command}' works the scan, so an output or [sleep] cannot use it too. Give "
            "that output or [sleep] another command name, and list the name among the scan's "
            "items."
        )
    for item in scan.items if scan else ():
        if item not in named:
            raise BadInput(
                f"The scan offers '{item}', but no output has that command. Add an [[output]] for "
                "it."
            )
