"""The Set-up page: choosing the loudspeaker, and the tests that a person has to confirm."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from actors.events import sound_cards
from actors.events.drivers.speech import SpeechOutput
from actors.events.output import EventOutput
from actors.events.routes import route_of
from device.config import Config, preferences
from device.doctor import confirming
from device.live.loader import preferred
from protocols.errors import BadInput
from protocols.ipc.requests import AlarmTest, RouteTest

_ALARM = "alarm"


class _Test(NamedTuple):
    kind: str  # "loudspeaker", "alarm" or "command"
    outputs: list[EventOutput]  # that a person confirms with it


def view(config: Config, tested: Collection[str]) -> dict[str, Any]:
    """`tested` names the tests that have been sent, and are still to be answered."""
    chosen = preferred(config)
    tests = [
        {
            "name": name,
            "kind": kind,
            "command": outputs[0].command if outputs else "",
            "awaitsAnswer": name in tested,
            "confirmed": all(route_of(each, chosen) in chosen.confirmed for each in outputs)
            if outputs
            else None,
        }
        for name, (kind, outputs) in _tests(config).items()
    ]
    return {
        "tests": tests,
        "loudspeakers": [card._asdict() for card in sound_cards.playing()],
        "loudspeaker": sound_cards.in_use(chosen.loudspeaker),
        "keepsHistory": chosen.keeps_history,
    }


def test_of(config: Config, name: str) -> AlarmTest | RouteTest:
    return AlarmTest() if _named(config, name).kind == _ALARM else RouteTest(name)


def confirm(config: Config, name: str, has_arrived: bool) -> None:
    for output in _named(config, name).outputs:
        confirming.note(config, output, has_arrived)


def choose_loudspeaker(state: Path, name: str) -> None:
    if name not in (card.name for card in sound_cards.playing()):
        raise BadInput("That loudspeaker is not plugged in. Load this page again.")
    preferences.change(state, loudspeaker=name)


def _tests(config: Config) -> dict[str, _Test]:
    routes, chosen = config.routes, preferred(config)
    voices: list[EventOutput] = [o for o in routes.outputs if isinstance(o, SpeechOutput)]
    found = {route_of(each, chosen): _Test("loudspeaker", [each]) for each in voices[:1]}
    if config.alarm:
        found[_ALARM] = _Test(_ALARM, [each for each in routes.alarms if each not in voices])
    unproven = (o for o in routes.commands if not o.proves_delivery and o not in voices)
    return found | {route_of(each, chosen): _Test("command", [each]) for each in unproven}


def _named(config: Config, name: str) -> _Test:
    if (found := _tests(config).get(name)) is None:
        raise BadInput("There is no such test any more. Load this page again.")
    return found
