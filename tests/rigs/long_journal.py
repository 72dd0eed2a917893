"""A long journal, made by repeating a short one with later times."""

from msgspec import structs

from protocols import arrays
from protocols.files import journal
from protocols.files.journal import Clock, End, Header
from protocols.messages import Samples

_BATCH = 30  # about as many entries as the recorder writes at once


def repeated(short, folder, count, every_s):
    """Write `count` segments, each of which holds the whole of `short`."""
    header, *rest = journal.read(short)
    entries = [each for each in rest if not isinstance(each, Header | End)]
    packed = [None if _is_timed(each) else arrays.pack(each) for each in entries]
    folder.mkdir()
    for number in range(count):
        own = [
            data or arrays.pack(_later(each, number * every_s))
            for data, each in zip(packed, entries, strict=True)
        ]
        batches = (journal.batch(own[at : at + _BATCH]) for at in range(0, len(own), _BATCH))
        with (folder / f"{number + 1:06}.journal").open("wb") as file:
            file.writelines([journal.record(arrays.pack(header)), *batches])
    return folder


def _is_timed(entry):
    return isinstance(entry, Samples) or hasattr(entry, "time_s")


def _later(entry, by_s):
    if isinstance(entry, Samples):
        return structs.replace(entry, times_s=entry.times_s + by_s)
    if isinstance(entry, Clock):
        return structs.replace(entry, time_s=entry.time_s + by_s, unix_s=entry.unix_s + by_s)
    return structs.replace(entry, time_s=entry.time_s + by_s)
