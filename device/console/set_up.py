"""The Set-up page: choosing the loudspeaker, and the tests that a person has to confirm."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from actors.events import sound_cards
from actors.events.drivers.speech import SpeechOutput
from actors.events.routes import route_of
from device.config import Config, preferences
from device.doctor import confirming
from protocols.errors import BadInput
from protocols.ipc.requests import AlarmTest, RouteTest
from protocols.notices import Preferred

_ALARM = "alarm"


class _Test(NamedTuple):
    kind: str  # "loudspeaker", "alarm" or "command"
    command: str
    routes: list[str]  # that a person confirms with it


def view(config: Config, tested: Collection[str]) -> dict[str, Any]:
    """Return the Set-up page's content. `tested` names the tests that await an answer."""
    chosen = preferences.preferred(Path(config.state))
    tests = [
        {
            "name": name,
            "kind": kind,
            "command": command,
            "awaitsAnswer": name in tested,
            "confirmed": set(routes) <= set(chosen.confirmed),
        }
        for name, (kind, command, routes) in _tests(config, chosen).items()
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
    confirming.note(config, _named(config, name).routes, has_arrived)


def choose_loudspeaker(state: Path, name: str) -> None:
    if name not in (card.name for card in sound_cards.playing()):
        raise BadInput("That loudspeaker is not plugged in. Load this page again.")
    preferences.change(state, loudspeaker=name)


def _tests(config: Config, chosen: Preferred) -> dict[str, _Test]:
    routes = config.routes
    names = {output: route_of(output, chosen) for output in routes.outputs}
    voices = {name for output, name in names.items() if isinstance(output, SpeechOutput)}
    found = {name: _Test("loudspeaker", "", [name]) for name in voices}
    if alarm := config.alarm:
        bell = f"alarm {alarm.relay.port} {alarm.relay.contact}" if alarm.relay else _ALARM
        sent = {names[output] for output in routes.alarms} - voices
        found[_ALARM] = _Test(_ALARM, "", [bell, *sent])
    for output in (each for each in routes.commands if not each.proves_delivery):
        found.setdefault(names[output], _Test("command", output.command, [names[output]]))
    return found


def _named(config: Config, name: str) -> _Test:
    chosen = preferences.preferred(Path(config.state))
    if (found := _tests(config, chosen).get(name)) is None:
        raise BadInput("There is no such test any more. Load this page again.")
    return found
