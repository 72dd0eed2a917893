"""Keeping a person's word on whether a test has arrived, where the device can get no proof."""

from pathlib import Path

from actors.events import sound_cards
from actors.events.drivers.speech import SpeechOutput
from actors.events.output import EventOutput
from actors.events.routes import route_of
from device.config import Config, preferences
from device.live.loader import preferred


def note(config: Config, output: EventOutput, has_arrived: bool) -> None:
    """Save the answer. A loudspeaker that was heard stays in use, so that its loss is noticed."""
    before = preferred(config)
    route, card = route_of(output, before), before.loudspeaker
    confirmed = [each for each in before.confirmed if each != route] + [route] * has_arrived
    if has_arrived and isinstance(output, SpeechOutput):
        card = sound_cards.in_use(card)
    preferences.change(Path(config.state), confirmed=tuple(confirmed), loudspeaker=card)
