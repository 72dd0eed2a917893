"""The routes by which events leave the device, and whether each is known to reach anybody."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from datetime import datetime
from typing import NamedTuple

from actors.events import sound_cards
from actors.events.drivers.speech import Program, SpeechOutput
from actors.events.output import Channel, Event, EventOutput
from protocols.aac import languages
from protocols.aac.languages import ENGLISH
from protocols.aac.messages import Choice
from protocols.notices import Preferred
from protocols.troubles import Trouble, trouble


class Routes(NamedTuple):
    """The outputs through which the courier sends events."""

    commands: Sequence[EventOutput] = ()
    alarms: Sequence[EventOutput] = ()
    voice: SpeechOutput | None = None  # of the board's messages
    murmur: Program = ()  # the program that speaks its offers
    language: str | None = None  # that the configuration states for the board

    @property
    def outputs(self) -> list[EventOutput]:
        return [*filter(None, [self.voice]), *self.commands, *self.alarms]

    def of(self, choice: Choice) -> list[EventOutput]:
        """Return the outputs that a choice on the board works."""
        voice = [self.voice] if self.voice and choice.said else []
        return [*voice, *(each for each in self.commands if each.command in choice.commands)]

    def message(self, output: EventOutput, said: str, since_s: float, locale: str) -> Event:
        """Return the event for a press, or for what the wearer said on a board of this locale."""
        event = event_of(output, said, since_s)
        if said and not output.text:
            return event._replace(locale=languages.spoken_in(said, locale))
        # The engineer wrote these words, and they do not change with the board.
        could_be_english = all(each.isascii() for each in event.text if each.isalpha())
        likely = ENGLISH if could_be_english else locale
        return event._replace(locale=_stated(output) or self.language or likely)

    def notice(
        self, output: EventOutput, words: Callable[[str], str], since_s: float, locale: str
    ) -> Event:
        """Return the event for the device's own words. `words` takes a locale and returns them.

        Only a voice gets a translation, because a server's automation may look for the English
        words.
        """
        if output.text:
            return self.message(output, "", since_s, locale)
        is_voice = isinstance(output, SpeechOutput)
        own = languages.own_locale(_stated(output) or locale) if is_voice else ENGLISH
        return event_of(output, words(own), since_s)._replace(locale=own)

    def test(self, output: EventOutput, since_s: float, locale: str) -> Event:
        return self.notice(output, lambda own: languages.phrases(own).test, since_s, locale)

    def undelivered(self, output: EventOutput, why: Trouble) -> Trouble:
        if output is self.voice:
            return trouble("unspoken", why=why)
        if output in self.alarms:
            return trouble("alarm-undelivered", why=why)
        return trouble("undelivered", command=output.command, why=why)


def _stated(output: EventOutput) -> str | None:
    return output.language if isinstance(output, SpeechOutput) else None


def route_of(output: EventOutput, preferred: Preferred) -> str:
    """Return the name under which a route's test is confirmed. It changes if the route does.

    All speech shares one loudspeaker. Any other route's name is a hash, as a URL may hold a secret.
    """
    if isinstance(output, SpeechOutput):
        return route_of_card(sound_cards.in_use(preferred.loudspeaker))
    facts = output.command, output.destination, output.recipient
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def route_of_card(card: str) -> str:
    return f"loudspeaker {card}"


def doubt(output: EventOutput, preferred: Preferred) -> Trouble | None:
    """Return the warning for an output that gives no proof, until a person has confirmed it."""
    if output.proves_delivery or route_of(output, preferred) in preferred.confirmed:
        return None
    if isinstance(output, SpeechOutput):
        return trouble("unconfirmed-voice")
    return trouble("unconfirmed", command=output.command)


def channels(outputs: Sequence[EventOutput]) -> dict[EventOutput, Channel]:
    """Return each output's channel. Outputs with the same driver and destination share one."""
    sharing: dict[Hashable, list[EventOutput]] = defaultdict(list)
    for output in outputs:
        sharing[type(output), output.destination].append(output)
    made = {key: own[0].channel(own) for key, own in sharing.items()}
    return {output: made[type(output), output.destination] for output in outputs}


def event_of(output: EventOutput, text: str, since_s: float) -> Event:
    now, said = datetime.now().astimezone(), output.text or text or output.command
    return Event(output.command, said, now.isoformat(timespec="seconds"), since_s + output.late_s)
