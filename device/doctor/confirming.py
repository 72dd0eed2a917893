"""Saving a person's answer to whether a test arrived, for outputs that cannot report it."""

from collections.abc import Collection
from pathlib import Path

from actors.events import sound_cards
from actors.events.routes import route_of_card
from device.config import Config, preferences


def note(config: Config, routes: Collection[str], has_arrived: bool) -> None:
    """Save the answer. A loudspeaker that was heard stays in use, so that its loss is noticed."""
    before = preferences.load_or_defaults(state := Path(config.state))
    confirmed = [each for each in before.confirmed if each not in routes] + [*routes] * has_arrived
    card = sound_cards.in_use(before.loudspeaker)
    loudspeaker = card if route_of_card(card) in confirmed else before.loudspeaker
    preferences.change(state, confirmed=tuple(confirmed), loudspeaker=loudspeaker)
