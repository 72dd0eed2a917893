"""Sort out the damaged chunks of an XDF file.

pyxdf believes every count in a file. One wrong bit can make it take gigabytes of memory, and then
read the rest of the file as one chunk.
"""

import io
import re
from collections.abc import Iterator

from protocols.errors import BadInput

_MAGIC = b"XDF:"
_HEADER, _SAMPLES = 2, 3  # the tags of two kinds of chunk
_SIZES = (1, 4, 8)  # the first byte of a number says how many bytes follow
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")  # marks a place to go on from
_WIDTH = re.compile(rb"<channel_count>\s*(\d{1,20})")


def sound_part(data: bytes) -> tuple[io.BytesIO, bool]:
    """Return the file without its damaged chunks, and whether it had any.

    A chunk is damaged if it is cut off, or claims more samples than it can hold.
    """
    if not data.startswith(_MAGIC):
        raise BadInput("it does not begin as an XDF file does; check its name")
    widths: dict[bytes, int] = {}
    kept = io.BytesIO()
    sound_bytes = kept.write(_MAGIC)
    for chunk, content in _chunks(data):
        tag, stream = int.from_bytes(content[:2], "little"), bytes(content[2:6])
        if tag == _HEADER and (width := _WIDTH.search(content)):
            widths[stream] = int(width[1])
        count, start = _number(content, 6)
        # A sample has a byte that says if it has a timestamp, and at least a byte for each channel.
        if tag != _SAMPLES or 0 < count * (1 + widths.get(stream, 0)) <= len(content):
            sound_bytes += kept.write(chunk)
        elif count == 0 and start == len(content):
            # An empty chunk is sound, but pyxdf would make room for a sample of any width.
            sound_bytes += len(chunk)
    kept.seek(0)
    return kept, sound_bytes < len(data)


def _chunks(data: bytes) -> Iterator[tuple[memoryview, memoryview]]:
    """Yield each chunk with and without its length. A bad length skips to the next boundary."""
    view, at = memoryview(data), len(_MAGIC)
    while at < len(data):
        length, start = _number(view, at)
        if data[at] in _SIZES and 2 <= length <= len(data) - start:
            yield view[at : start + length], view[start : start + length]
            at = start + length
        elif (boundary := data.find(_BOUNDARY, at)) >= 0:
            at = boundary + len(_BOUNDARY)
        else:
            return


def _number(view: memoryview, at: int) -> tuple[int, int]:
    """Return the number that begins here, and where it ends."""
    end = at + 1 + sum(view[at : at + 1])
    return int.from_bytes(view[at + 1 : end], "little"), end
