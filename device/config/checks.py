"""Checking that the tables of a configuration fit together."""

import logging
from itertools import combinations, product
from pathlib import Path

from device.config.tables import BoardSettings, Config
from protocols.aac.pages import ON_HELP
from protocols.errors import BadInput

log = logging.getLogger(__name__)


def check(config: Config, path: Path) -> None:
    if config.board:
        _check_board(config, config.board, path)
    check_outputs(config, path)
    if len({pattern.command for pattern in config.patterns}) < len(config.patterns):
        raise BadInput(
            f"{path}: [sleep] and `end` of [wake] have the same command, so one pattern would "
            "hide the other. Keep one of them, or give each a command of its own."
        )
    _warn_of_shared_alarm(config, path)


def _check_board(config: Config, board: BoardSettings, path: Path) -> None:
    """Refuse what cannot go with a board.

    The board takes every attempt, so nothing else can be worked by attempts.
    """
    if board.murmur and not board.voice:
        raise BadInput(f"{path}: offer_voice in [board] works only if `voice` is set too.")
    if not (board.murmur or config.console):
        raise BadInput(
            f"{path}: the wearer could neither hear nor see the [board]. Give it a voice, or add "
            "[console]."
        )
    ending = config.wake and config.wake.end
    for name, table in (("[scan]", config.scan), ("[sleep]", config.sleep), ("`end`", ending)):
        if table:
            raise BadInput(
                f"{path}: {name} needs quick presses, and a device with a [board] has none. Remove "
                "it. The board has its own cells for the outputs, and one for resting."
            )
    if config.wake and config.wake.command:
        raise BadInput(
            f"{path}: with a [board], every command wakes the device. Leave `command` out of "
            "[wake]."
        )
    for output in config.outputs:
        if output.motion:
            raise BadInput(
                f"{path}: '{output.command}' has motion = true, and a board may never move "
                "anything. Remove that output or the [board], or keep a second configuration for "
                "driving."
            )
        if output.deliberate or output.mode == "hold":
            raise BadInput(
                f"{path}: with [board], the output '{output.command}' is worked by choosing a "
                'cell. Leave out `deliberate`, and use mode "pulse" or "latch".'
            )


def check_outputs(config: Config, path: Path) -> None:
    _check_sharing(config, path)
    if config.beat and not config.policy.takes_deliberate:
        raise BadInput(
            f"{path}: nothing in this file needs a deliberate act, so [beat] would never be used. "
            "Add [wake] or an output with deliberate = true, or remove [beat]."
        )
    # Serial outputs have no relay number, so two that send the same bytes are the same output.
    own_outputs = [each.output for each in config.wired if each.role != "command"]
    for own, other in product(own_outputs, config.switched):
        if other is not own and other.port == own.port and own.messages & other.messages:
            raise BadInput(
                f"{path}: [{own.command}] sends the same bytes as the output '{other.command}' on "
                "the same port, so it would work that output too. Give it different values for "
                "`press` and `release`."
            )


def _check_sharing(config: Config, path: Path) -> None:
    """Refuse a port or a relay that is used twice.

    Only outputs on the same piece of hardware may share a port.
    """
    devices: dict[Path, tuple[str, object]] = {}
    users: list[tuple[str, object]] = [(port, name) for name, port in config.source_ports.items()]
    users += [(output.port, (type(output), output.baud)) for output in config.switched]
    for port, device in users:
        if devices.setdefault(Path(port).resolve(), (port, device)) != (port, device):
            raise BadInput(
                f"{path}: the port {port} is given to two different devices, or under two names. "
                "Outputs that share a port must give the same port name, driver and baud."
            )
    contacts = [(output.contact, output.port) for output in config.switched if output.contact]
    for contact, port in contacts:
        if contacts.count((contact, port)) > 1:
            raise BadInput(
                f"{path}: two outputs use {contact} on {port}. Give each output its own."
            )
    for one, other in combinations((*config.events, *config.alarm_events), 2):
        try:
            if (type(one), one.destination) == (type(other), other.destination):
                one.check_beside(other)
        except ValueError as error:
            raise BadInput(f"{path}: {error}.") from error


def _warn_of_shared_alarm(config: Config, path: Path) -> None:
    """Warn if the alarm is sent to the same place as a command.

    Unlike a shared relay, this is allowed, because one pager may serve both.

    The board's call for help gets no warning, because it raises the alarm anyway.
    """
    recipients = {each.recipient for each in config.alarm_events} - {None}
    shared = (each.command for each in config.events if each.recipient in recipients)
    for command in dict.fromkeys(shared):
        if not (config.board and command == ON_HELP):
            log.warning(
                "%s: [alarm] is sent to the same url or topic as the output '%s', so the alarm may "
                "work that output too. Unless that output only notifies somebody, give the alarm "
                "its own url or topic.",
                path,
                command,
            )
