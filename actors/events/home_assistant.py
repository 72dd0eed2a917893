"""The MQTT topics of one device, and the messages by which Home Assistant discovers it."""

import secrets
from collections.abc import Sequence
from typing import Any

import msgspec

from protocols.messages import Status

ONLINE, OFFLINE = b"online", b"offline"


class Topics:
    """The topics of the device called `name`."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.availability = f"brainswitch/{name}/availability"
        self.state = f"brainswitch/{name}/state"
        self.event = f"brainswitch/{name}/event"


class State:
    """The retained message of the state topic. It never holds the wearer's words.

    Each new cause of the alarm gets a new `alarm_id`. A subscriber who was away still finds it,
    and one who is sent the message again can tell that it is the same cause. The ID is random,
    since `Status.rings` starts again with each run, and the device may have no clock to trust.
    """

    def __init__(self) -> None:
        self.payload: bytes | None = None  # until the first `Status`
        self.alarm_id: str | None = None  # while the alarm is on
        self._rings = 0

    def note(self, status: Status) -> None:
        if not status.alarm:
            self.alarm_id = None
        elif self.alarm_id is None or status.rings != self._rings:
            self.alarm_id = f"cause-{secrets.token_hex(8)}"
        self._rings = status.rings
        names = "state", "reason", "in_control", "alarm", "called"
        facts = {name: getattr(status, name) for name in names}
        self.payload = msgspec.json.encode(facts | {"alarm_id": self.alarm_id})


def discovery(topics: Topics, commands: Sequence[str]) -> dict[str, bytes]:
    """Return the retained discovery message of each entity, by topic."""
    device = f"brainswitch_{topics.name}"
    while_running = {"availability_topic": topics.availability}

    def flag(key: str) -> dict[str, Any]:
        template = f"{{{{ 'ON' if value_json.{key} else 'OFF' }}}}"
        return {"state_topic": topics.state, "value_template": template, **while_running}

    entities: dict[tuple[str, str], dict[str, Any]] = {
        ("sensor", "State"): {
            "state_topic": topics.state,
            "value_template": "{{ value_json.state }}",
            "json_attributes_topic": topics.state,
            **while_running,
        },
        ("binary_sensor", "Alarm"): {"device_class": "problem", **flag("alarm")},
        ("binary_sensor", "Control"): flag("in_control"),
        # It has no availability, so that an automation sees it go off when the process dies.
        ("binary_sensor", "Running"): {
            "device_class": "connectivity",
            "state_topic": topics.availability,
            "payload_on": ONLINE.decode(),
            "payload_off": OFFLINE.decode(),
        },
        # An event entity that comes back from being unavailable shows its last event again, which
        # a state trigger takes for a new one. So it has no availability. Home Assistant still makes
        # it unavailable while the broker is away, so it is off unless a person enables it, and
        # the manual's automations listen to the topic instead.
        ("event", "Command"): {
            "state_topic": topics.event,
            "event_types": sorted(set(commands)),
            "enabled_by_default": False,
        },
    }
    shared = {
        "device": {"identifiers": [device], "name": f"brainswitch {topics.name}"},
        "origin": {"name": "brainswitch"},
    }
    return {
        f"homeassistant/{kind}/{device}/{name.lower()}/config": msgspec.json.encode(
            {"name": name, "unique_id": f"{device}_{name.lower()}"} | own | shared
        )
        for (kind, name), own in entities.items()
    }
