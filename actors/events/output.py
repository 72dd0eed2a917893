"""The base classes of an event's driver: its settings, and the channel that carries it."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from msgspec import Meta, Struct

from protocols.aac.languages import ENGLISH
from protocols.errors import DeviceFault
from protocols.messages import Status
from protocols.notices import Preferred

ALARM = "alarm"  # the command of the alarm's outputs
LOOK_AGAIN_S = 5.0

Name = Annotated[str, Meta(min_length=1)]


class Event(NamedTuple):
    """One thing to say or send."""

    command: str
    text: str
    time: str  # when it happened, in ISO 8601
    deadline_s: float  # it is dropped unless sending has begun by then
    locale: str = ENGLISH  # of the text


class Refused(DeviceFault):
    """The server has refused an event, and is likely to refuse the next one too."""


class Channel(ABC):
    """The connection to one server or one loudspeaker, which several outputs may share.

    The text of a fault must not contain a password, or any part of a URL except its host and port.
    """

    fault: str | None = None  # why nothing could be delivered now, as far as is known

    @abstractmethod
    async def deliver(self, output: Any, event: Event) -> None:
        """Return once the event has arrived, or raise `DeviceFault`. It is never sent twice."""

    def can_deliver(self, output: Any) -> bool:
        return self.fault is None

    @abstractmethod
    async def run(self) -> None:
        """Keep the connection open, or keep checking whether it is back, until cancelled."""

    def show(self, status: Status) -> None:  # noqa: B027 (few have anywhere to show it)
        """Publish the device's state, if the channel can. This must not block."""

    def prefer(self, preferred: Preferred) -> None:  # noqa: B027 (only a voice has a choice)
        """Apply the settings that the carer has chosen under Set-up."""

    def speak_in(self, locale: str) -> None:  # noqa: B027 (only a voice has a language)
        """Change to the language of the wearer's board."""


class EventOutput(
    Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="driver"
):
    """An `[[output]]` that is an event. Each driver subclasses it, with its name as the tag.

    A `ValueError` in `__post_init__` becomes the configuration's error message.
    """

    template: ClassVar[str]  # the driver's own keys, as `brainswitch init` writes them
    system_groups: ClassVar[tuple[str, ...]] = ()
    repeats_alarm: ClassVar[bool] = False  # True if a delivered alarm may still go unnoticed

    command: Name
    text: Name | None = None  # by default, what the wearer said, or else the command
    late_s: Annotated[float, Meta(ge=0.5, le=60)] = 3.0
    deliberate: bool = False
    mode: str = "pulse"
    motion: bool = False

    def __post_init__(self) -> None:
        if self.motion:
            raise ValueError(
                'a message cannot be stopped, so it may not move anything; use "modbus"'
            )
        if self.mode != "pulse":
            raise ValueError("a message is sent once and is never on, so leave out `mode`")

    @property
    @abstractmethod
    def destination(self) -> Hashable:
        """Return where events go. Outputs with the same driver and destination share a channel."""

    @property
    def recipient(self) -> Hashable:
        """Return what acts on the events, if it may treat all commands alike. Otherwise None."""
        return None

    @property
    def proves_delivery(self) -> bool:
        """Return whether a lost event would show as a failure. If not, a person must test it."""
        return True

    @classmethod
    @abstractmethod
    def channel(cls, outputs: Sequence[Self]) -> Channel:
        """Return a new channel for the outputs of one destination. It is not connected yet."""

    def check_installed(self) -> None:
        """Raise `BadInput` if the driver needs a library or a program that is missing."""

    def check_beside(self, other: Self) -> None:
        """Raise `ValueError` if this output cannot share its channel with the other one."""
