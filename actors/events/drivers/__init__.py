"""Event drivers. A new one is a module here, with an `EventOutput` and a `Channel`, and a line."""

from typing import TYPE_CHECKING

from actors.events.output import EventOutput
from actors.runtime import registry

EVENTS: dict[str, type[EventOutput]] = registry.load(
    __name__,
    "http:HttpOutput",
    "mqtt:MqttOutput",
    "speech:SpeechOutput",
)

if TYPE_CHECKING:
    AnyEvent = EventOutput
else:
    AnyEvent = registry.union(EVENTS)
