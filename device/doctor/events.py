"""Testing the outputs that speak or send. Nothing is sent unless the user asks for it."""

from collections.abc import Callable, Sequence
from pathlib import Path

import trio

from actors.events import routes
from actors.events.drivers.speech import Voice
from actors.events.output import Channel, Event, EventOutput
from device.board import store
from device.config import Config, preferences
from device.doctor import confirming
from device.doctor.finding import Finding
from protocols.aac.languages import ENGLISH
from protocols.errors import BadInput, DeviceFault
from protocols.troubles import sentence

_CONNECT_S = 2.0
_WHERE_TO_LOOK = {
    "speech": "Check the loudspeaker's plug and volume, or choose another loudspeaker under Set-up "
    "in the console.",
    "http": "Check the URL, and that the server's automation is switched on.",
    "mqtt": "Check the topic, and that the subscriber's automation is switched on.",
}


class Examination:
    """A test of the event outputs: their faults, and whether a person saw each test arrive."""

    def __init__(self, config: Config, clicks: Sequence[str]) -> None:
        self.sent: list[EventOutput] = []  # those whose test has gone out
        self._config, self._clicks, self._state = config, clicks, Path(config.state)
        self._faults: dict[EventOutput, str] = {}
        self._answers: dict[EventOutput, bool] = {}
        self._of_language: list[Finding] = []

    async def run(self) -> list[Finding]:
        config, own = self._config, self._config.routes
        outputs, locale = (
            own.outputs,
            store.in_use(config).reading.locale if config.board else ENGLISH,
        )
        channels = routes.channels(outputs)
        async with trio.open_nursery() as nursery:
            for channel in set(channels.values()):
                channel.prefer(preferences.preferred(self._state))
                channel.speak_in(locale)
                nursery.start_soon(channel.run)
            await trio.sleep(_CONNECT_S)
            for each in outputs:
                is_clicked = each.command in self._clicks
                test = own.test(each, trio.current_time(), locale) if is_clicked else None
                if fault := await _fault(each, channels[each], test):
                    self._faults[each] = fault
            nursery.cancel_scope.cancel()
        self.sent = [e for e in outputs if e.command in self._clicks and e not in self._faults]
        for voice in {each for each in channels.values() if isinstance(each, Voice)}:
            doubts = voice.doubts([own.voice.program, own.murmur] if own.voice else [])
            self._of_language = [Finding("fair", sentence(each)) for each in doubts]
        return [*map(self._finding, outputs), *self._of_language]

    def confirm(self, ask: Callable[[str], bool]) -> list[Finding]:
        """Ask whether each test has arrived, save the answers, and return the findings anew."""
        for output in self.sent:
            self._answers[output] = ask(f"Did the test of {_name(output)} arrive?")
            route = routes.route_of(output, preferences.preferred(self._state))
            confirming.note(self._config, [route], self._answers[output])
        return [*map(self._finding, self._config.routes.outputs), *self._of_language]

    def _finding(self, output: EventOutput) -> Finding:
        name, to_send = _name(output), f"To send a test, add --click {output.command}."
        if output in self._faults:
            return Finding("bad", f"{name}: {self._faults[output]}.")
        if self._answers.get(output):
            return Finding("good", f"{name} arrived, as you have confirmed.")
        if output in self._answers:
            remedy = _WHERE_TO_LOOK.get(str(output.__struct_config__.tag), "")
            return Finding("bad", f"{name} was sent, but it did not arrive.", remedy)
        if output in self.sent:
            how = "delivered" if output.proves_delivery else "sent, with no proof that it arrived"
            return Finding("good", f"{name} was {how}.", "Check that it had the effect you expect.")
        if routes.doubt(output, preferences.preferred(self._state)):
            doubt = (
                f"{name} cannot report whether its messages arrive, and nobody has confirmed a "
                "test."
            )
            return Finding("fair", doubt, to_send)
        return Finding("good", f"{name} shows no fault.", to_send)


def _name(output: EventOutput) -> str:
    return f"'{output.command}' ({output.__struct_config__.tag})"


async def _fault(output: EventOutput, channel: Channel, test: Event | None) -> str | None:
    """Return what is wrong with an output, if anything. If a `test` is given, send it."""
    try:
        output.check_installed()
        if test:
            await channel.deliver(output, test)
            return None
    except (BadInput, DeviceFault) as error:
        return str(error).rstrip(".")
    return None if channel.can_deliver(output) else str(channel.fault)
