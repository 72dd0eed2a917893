"""What the BrainFlow process sends to the main process, and how long it may take to end."""

from msgspec import Struct

RELEASE_S = 3.0  # to let go of the amplifier. BrainFlow sleeps for 2 s before it lets a Ganglion go


class Batch(Struct, frozen=True, tag=True, array_like=True):
    """The samples since the last batch. The first is empty, and says that streaming has begun."""

    time_s: float  # when they were fetched, on the host's monotonic clock
    packages: list[int]
    rows_uv: list[list[float]]


class Failure(Struct, frozen=True, tag=True, array_like=True):
    """Why the process gives up."""

    text: str
    is_brainflows: bool = False  # so its log may say more


Report = Batch | Failure
