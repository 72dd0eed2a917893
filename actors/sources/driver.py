"""What differs from one amplifier or NIRS device to another."""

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
    """Samples from a driver: each a counter, and a row in the layout's units and order."""

    layout: Layout
    samples: Sequence[Counted]
    counter_modulus: int = ENDLESS
    age_s: float = 0.0  # of the newest sample, where the link says how long it took
    wanders: bool = False  # its rate is not steady, so the ages alone say when samples were taken


class Mark(NamedTuple):
    """A marker that came with the samples."""

    name: str
    before_s: float  # the newest sample
    duration_s: float = 0.0


class Alive:
    """Samples come, though they cannot be used yet."""


News = Received | Mark | Gap | Alive
Receive = Callable[[], Awaitable[Sequence[News]]]


class Driver(Protocol):
    """Talks to one kind of device. The source does the stamping and the reconnecting.

    One that can take more than a moment to start or to stop says how long, as `start_s` and
    `closing_s`.
    """

    silence: str  # what to check when no samples come
    patience_s: float  # with silence, before connecting again

    def streaming(self) -> AbstractAsyncContextManager[Receive]:
        """Bring the device from any state to streaming, and stop it afterwards.

        This and the function that it yields may raise `DeviceFault`. Cancelling that function
        must lose nothing.
        """


class SourceSettings(Struct, frozen=True, forbid_unknown_fields=True, tag_field="driver"):
    """An `[eeg]` or `[nirs]` table. Each driver subclasses it, with its name as the tag.

    A `port` that is text is taken for a path, and checked before the device starts. A
    `ValueError` in `__post_init__` becomes the configuration's error message.
    """

    template: ClassVar[str]  # the driver's own keys, as `brainswitch init` writes them
    closing_s: ClassVar[float] = 0.0  # as its driver's

    @property
    def names(self) -> Sequence[str]:
        """The channels or pairs that it will give. With none, the stream will say."""
        return [name for name in getattr(self, "channels", ()) if name]

    @property
    def system_groups(self) -> tuple[str, ...]:
        """The groups that may use its device, besides dialout."""
        return ()

    def check_installed(self) -> None:
        """Raise `BadInput` if this computer lacks software that the driver needs."""

    @abstractmethod
    def driver(self) -> Driver:
        """A fresh driver for the device that these settings describe."""
