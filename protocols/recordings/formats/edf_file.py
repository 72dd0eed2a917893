"""Parse the header and the data records of an EDF or BDF file.

We have our own parser because neither MNE nor edfio puts the records of EDF+D at their true times.
Like MNE, it accepts NUL as padding, decimal commas, and any version field.
"""

import logging
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.files import text
from protocols.recordings.limits import check_size

log = logging.getLogger(__name__)

BDF_MARK = b"\xffBIOSEMI"
# The header lists the first field for every signal, then the second field, and so on.
FIELD_BYTES = {
    "label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8,
    "digital minimum": 8, "digital maximum": 8, "filters": 80, "samples a record": 8, "spare": 32,
}  # fmt: skip
_BLOCK_BYTES = 4 << 20


class Channel(NamedTuple):
    """One signal of the file."""

    label: str
    unit: str
    size: int  # samples in a record
    physical: tuple[float, float]
    digital: tuple[float, float]

    @property
    def is_notes(self) -> bool:
        return self.label[3:].lower() == " annotations"

    @property
    def is_scaled(self) -> bool:
        return self.physical[0] != self.physical[1] and self.digital[0] != self.digital[1]

    def scaled(self, digital: Array) -> Array:
        (low, high), (least, most) = self.physical, self.digital
        if not self.is_scaled:
            return digital.astype(float)
        return np.asarray((digital - least) * ((high - low) / (most - least)) + low)


class EdfFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            header = file.read(256)
            count = int(_number(header[252:], "number of signals", is_count=True))
            check_size(0, count)
            fields = file.read(256 * count)
        if len(fields) < 256 * count:
            raise BadInput("it ends inside its header; copy it again")
        self.channels = [_channel(fields, count, at) for at in range(count)]
        self.record_s = _number(header[244:252], "duration of a record")
        self.is_interrupted = header[195:197] == b"+D"
        if not (samples := sum(channel.size for channel in self.channels)):
            raise BadInput("it holds no samples")
        self._start = 256 * (count + 1)
        written = header[236:244]
        stated = int(_number(written, "number of records")) if _text(written) else -1
        data_bytes = path.stat().st_size - self._start
        says_bdf = header[1:8] == BDF_MARK[1:] or header[:1] == BDF_MARK[:1]
        seems_bdf = data_bytes == 3 * samples * stated and path.suffix.lower() == ".bdf"
        self.is_bdf = says_bdf or seems_bdf
        self._width = 3 if self.is_bdf else 2
        self._edges = [0, *accumulate(self._width * channel.size for channel in self.channels)]
        self.count, rest = divmod(data_bytes, self._edges[-1])
        if self.count < stated or (rest and stated <= 0):
            log.warning("%s is cut short. Keeping what is whole.", path)
        elif self.count > stated > 0:  # the program that wrote it never updated its header
            log.warning("%s has more records than its header says. Keeping them all.", path)
        if not self.count:
            raise BadInput("it holds no samples")

    def digital(self, columns: Sequence[int], first: int, end: int) -> list[Array]:
        """Return the stored integers of signals with the same rate, from `first` up to `end`."""
        size = self.channels[columns[0]].size
        span = range(first // size, -(-end // size))
        if self._edges[-1] <= _BLOCK_BYTES:
            parts = [self._part(at) for at in columns]
            pieces = [[block[:, part].copy() for part in parts] for block in self._blocks(span)]
            whole = (np.concatenate(own) for own in zip(*pieces, strict=True))
            return [self._integers(own)[first % size :][: end - first] for own in whole]
        # Some programs put a whole recording into one record.
        cuts = [(n, max(0, first - n * size), min(size, end - n * size)) for n in span]
        whole = (np.concatenate([self._bytes(at, *cut) for cut in cuts]) for at in columns)
        return [self._integers(own) for own in whole]

    def notes(self, columns: Sequence[int]) -> Iterator[bytes]:
        """Yield the bytes of the annotation signals, one record at a time."""
        if self._edges[-1] > _BLOCK_BYTES:
            for record in range(self.count):
                own = (self._bytes(at, record, 0, self.channels[at].size) for at in columns)
                yield b"\0".join(part.tobytes() for part in own)
            return
        for records in self._blocks(range(self.count)):
            for parts in zip(*(records[:, self._part(at)] for at in columns), strict=True):
                yield b"\0".join(part.tobytes() for part in parts)

    def _part(self, at: int) -> slice:
        return slice(self._edges[at], self._edges[at + 1])

    def _blocks(self, records: range) -> Iterator[Array]:
        size = self._edges[-1]
        step = _BLOCK_BYTES // size
        for first in records[::step]:
            count, offset = min(step, records.stop - first) * size, self._start + first * size
            yield np.fromfile(self._path, np.uint8, count, offset=offset).reshape(-1, size)

    def _bytes(self, at: int, record: int, first: int, end: int) -> Array:
        offset = self._start + record * self._edges[-1] + self._edges[at] + first * self._width
        return np.fromfile(self._path, np.uint8, (end - first) * self._width, offset=offset)

    def _integers(self, data: Array) -> Array:
        """Decode the samples. Each goes into the top of 32 bits, so that a shift keeps its sign."""
        samples = data.reshape(-1, self._width)
        wide = np.zeros((len(samples), 4), np.uint8)
        wide[:, -self._width :] = samples
        return np.asarray(wide.view("<i4")[:, 0] >> 8 * (4 - self._width))


def _channel(fields: bytes, count: int, at: int) -> Channel:
    starts = accumulate((count * size for size in FIELD_BYTES.values()), initial=0)
    own = {
        name: fields[start + at * size : start + (at + 1) * size]
        for (name, size), start in zip(FIELD_BYTES.items(), starts, strict=False)
    }
    label = _text(own["label"])
    size = int(_number(own["samples a record"], "samples a record", is_count=True))
    if (channel := Channel(label, _text(own["unit"]), size, (0, 0), (0, 0))).is_notes:
        return channel
    ends = [name for name in FIELD_BYTES if name.endswith(("minimum", "maximum"))]
    low, high, least, most = (_number(own[name], f"{name} of {label}") for name in ends)
    return channel._replace(physical=(low, high), digital=(least, most))


def _text(field: bytes) -> str:
    return text.decode(field.lstrip(b"\0").partition(b"\0")[0]).strip()


def _number(field: bytes, what: str, is_count: bool = False) -> float:
    number = text.number(_text(field))
    is_sane = number == 0 or 1e-30 < abs(number) < 1e30
    if not is_sane or (is_count and (number < 0 or number % 1)):
        raise BadInput(
            f"its header has '{_text(field)}' as the {what}; check that it is an EDF or BDF file, "
            "or export it again"
        )
    return number
