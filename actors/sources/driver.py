"""The interface that each amplifier's or NIRS device's driver implements."""

from abc import abstractmethod
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager
from typing import ClassVar, NamedTuple, Protocol

from msgspec import Struct

from actors.sources.stamper import Counted
from protocols.messages import Gap, Layout

ENDLESS = 1 << 62  # the modulus of a counter that a driver keeps itself

# Lines that several drivers have in their `template`.
_MOTOR = '["C3", "FC3", "C5", "CP3", "C4", "FC4", "C6", "CP4"]'
CHANNELS_BY_INPUT = f"""\
# The electrodes in the order of the inputs, with "" for an unused one. These suit movements;
# for flicker, use Oz, O1, O2, PO3, POz, PO4, PO7 and PO8.
channels = {_MOTOR}"""
CHANNELS_BY_NAME = f"# channels = {_MOTOR}  # some of its names, or new ones in order"


class Received(NamedTuple):
    """Samples from a driver. Each is a counter value and a row, in the layout's units and order."""

    layout: Layout
    samples: Sequence[Counted]
    counter_modulus: int = ENDLESS
    age_s: float = 0.0  # the newest sample's age, if the link reports its delay
    wanders: bool = False  # the rate is unsteady, so only the ages say when samples were taken


class Mark(NamedTuple):
    """A marker that came with the samples."""

    name: str
    before_s: float  # how long before the newest sample it came
    duration_s: float = 0.0


class Alive:
    """A sign that samples are arriving, though they cannot be used yet."""


News = Received | Mark | Gap | Alive
Receive = Callable[[], Awaitable[Sequence[News]]]


class Driver(Protocol):
    """The code that talks to one kind of device. The source stamps samples and reconnects.

    A driver that can take more than a moment to start or stop says how long, in `start_s` and
    `closing_s`.
    """

    silence: str  # what to check when no samples come
    patience_s: float  # how long to wait in silence before connecting again

    def streaming(self) -> AbstractAsyncContextManager[Receive]:
        """Bring the device from any state to streaming, and stop it afterwards.

        This and the function that it yields may raise `DeviceFault`. Cancelling that function
        must lose nothing.
        """


class SourceSettings(Struct, frozen=True, forbid_unknown_fields=True, tag_field="driver"):
    """An `[eeg]` or `[nirs]` table. Each driver subclasses it, with its name as the tag.

    If `port` is text, it is treated as a path and checked before the device starts. A `ValueError`
    in `__post_init__` becomes the configuration's error message.
    """

    template: ClassVar[str]  # the driver's own keys, as `brainswitch init` writes them
    closing_s: ClassVar[float] = 0.0  # the same as its driver's `closing_s`

    @property
    def names(self) -> Sequence[str]:
        """Return the channels or pairs that it will give, or none if only the stream knows."""
        return [name for name in getattr(self, "channels", ()) if name]

    @property
    def system_groups(self) -> tuple[str, ...]:
        """Return the system groups, other than dialout, that give access to its device."""
        return ()

    def check_installed(self) -> None:
        """Raise `BadInput` if this computer lacks software that the driver needs."""

    @abstractmethod
    def driver(self) -> Driver:
        """Return a new driver for the device that these settings describe."""
