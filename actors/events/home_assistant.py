"""The MQTT topics of one device, and the messages by which Home Assistant discovers it."""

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


def state_payload(status: Status) -> bytes:
    names = "state", "reason", "in_control", "alarm", "called"
    return msgspec.json.encode({name: getattr(status, name) for name in names})


def discovery(topics: Topics, commands: Sequence[str]) -> dict[str, bytes]:
    """The retained message of each entity, by topic."""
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
        ("event", "Command"): {
            "state_topic": topics.event,
            "event_types": sorted(set(commands)),
            **while_running,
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
