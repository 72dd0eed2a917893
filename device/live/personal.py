"""What the wearer and the carer bring to a device: the board, and the console's settings."""

import logging
from pathlib import Path
from typing import NamedTuple

from msgspec import structs

from actors.arbiter.permission import Policy
from actors.events.courier import Routes
from device.board import store
from device.config import Config, preferences
from protocols.errors import BadInput

log = logging.getLogger(__name__)


class Personal(NamedTuple):
    policy: Policy
    routes: Routes
    troubles: list[str]  # of what could not be read. The wearer gets the defaults, and not nothing


def load(config: Config) -> Personal:
    troubles, policy = [], config.policy
    try:
        chosen = preferences.load(Path(config.state))
    except BadInput as error:
        chosen = preferences.DEFAULTS
        troubles.append(str(error).rstrip("."))
    if wake := policy.wake:
        awake_s = chosen.awake_for(wake.awake_s)
        if awake_s != wake.awake_s:
            log.info("The console has set the time awake to %g s, not %g.", awake_s, wake.awake_s)
        policy = structs.replace(policy, wake=structs.replace(wake, awake_s=awake_s))
    routes = Routes(config.events, config.alarm_events)
    if board := config.board:
        found = store.in_use(config)
        troubles += [found.trouble.rstrip(".")] if found.trouble else []
        policy = structs.replace(policy, board=store.with_uses(config, found.reading.pages))
        routes = routes._replace(voice=board.speech, murmur=board.murmur * chosen.speaks_offers)
    for trouble in troubles:
        log.error("%s.", trouble)
    return Personal(structs.replace(policy, period_s=chosen.beat_s), routes, troubles)
