"""What the BrainFlow process sends to the main process, and how long it may take to end."""

from msgspec import Struct

# Time to release the amplifier. BrainFlow sleeps for 2 s before it releases a Ganglion.
RELEASE_S = 3.0


class Batch(Struct, frozen=True, tag=True, array_like=True):
    """The samples since the last batch. The first is empty, and says that streaming has begun."""

    time_s: float  # when they were fetched, on the host's monotonic clock
    packages: list[int]
    rows_uv: list[list[float]]


class Failure(Struct, frozen=True, tag=True, array_like=True):
    """Why the process gives up."""

    text: str
    is_brainflows: bool = False  # if so, BrainFlow's log may say more


Report = Batch | Failure
