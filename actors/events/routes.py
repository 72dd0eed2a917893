"""The routes by which events leave the device, and whether each is known to reach anybody."""

import hashlib
from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import datetime
from typing import NamedTuple

from actors.events import sound_cards
from actors.events.drivers.speech import Program, SpeechOutput
from actors.events.output import Channel, Event, EventOutput
from protocols.aac.messages import Choice
from protocols.notices import Preferred
from protocols.troubles import Trouble, trouble

TEST = "This is a test."


class Routes(NamedTuple):
    """All that the courier sends."""

    commands: Sequence[EventOutput] = ()
    alarms: Sequence[EventOutput] = ()
    voice: SpeechOutput | None = None  # of the board's messages
    murmur: Program = ()  # the program that speaks its offers

    @property
    def outputs(self) -> list[EventOutput]:
        return [*filter(None, [self.voice]), *self.commands, *self.alarms]

    def of(self, choice: Choice) -> list[EventOutput]:
        """Return the outputs that a choice on the board works."""
        voice = [self.voice] if self.voice and choice.said else []
        return [*voice, *(each for each in self.commands if each.command in choice.commands)]

    def undelivered(self, output: EventOutput, why: Trouble) -> Trouble:
        if output is self.voice:
            return trouble("unspoken", why=why)
        if output in self.alarms:
            return trouble("alarm-undelivered", why=why)
        return trouble("undelivered", command=output.command, why=why)


def route_of(output: EventOutput, preferred: Preferred) -> str:
    """Return the name under which a test is confirmed. It changes with the route.

    All speech shares one loudspeaker. Any other name is a hash, as a URL may hold a secret.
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
    """A channel for each output. Those of one driver and destination share theirs."""
    sharing: dict[Hashable, list[EventOutput]] = defaultdict(list)
    for output in outputs:
        sharing[type(output), output.destination].append(output)
    made = {key: own[0].channel(own) for key, own in sharing.items()}
    return {output: made[type(output), output.destination] for output in outputs}


def event_of(output: EventOutput, text: str, since_s: float) -> Event:
    now, said = datetime.now().astimezone(), output.text or text or output.command
    return Event(output.command, said, now.isoformat(timespec="seconds"), since_s + output.late_s)
