"""Size limits that let a computer with 2 GB of memory read any recording that we accept."""

from protocols.errors import BadInput
from protocols.messages import MAX_CHANNELS

MAX_SAMPLES = 500_000_000  # per channel, for formats whose samples stay on the disk
MAX_LOADED_VALUES = 100_000_000
MAX_STAMPS = 10_000_000  # dejittering holds about eight copies of the timestamps
MAX_LOADED_BYTES = 400 << 20  # for a file that a library reads whole, and holds twice
MAX_MARKERS = 200_000


def check_size(length: int, width: int) -> None:
    if width > MAX_CHANNELS:
        raise BadInput(f"it has {width} channels; at most {MAX_CHANNELS} are read")
    _check(length, MAX_SAMPLES, "samples")


def check_loaded(length: int, width: int) -> None:
    """Check the size of samples that are all held in memory, each with its own timestamp."""
    check_size(length, width)
    check_stamps(length)
    check_values(length * width)


def check_stamps(count: int) -> None:
    _check(count, MAX_STAMPS, "rows")


def check_values(count: int) -> None:
    _check(count, MAX_LOADED_VALUES, "values")


def check_bytes(count: int) -> None:
    _check(count >> 20, MAX_LOADED_BYTES >> 20, "MiB")


def check_markers(count: int) -> None:
    _check(count, MAX_MARKERS, "markers")


def _check(count: int, most: int, what: str) -> None:
    if count > most:
        raise BadInput(
            f"it is too large for a small computer's memory, with {count:,} {what} where the "
            f"limit is {most:,}; split it into parts"
        )
