"""Write EDF+ and BDF+. Existing libraries would hold the whole recording in memory."""

import logging
import math
import re
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import Cue, EegLayout
from protocols.recordings.export.grid import Grid
from protocols.recordings.formats.edf_file import BDF_MARK, FIELD_BYTES, Channel
from protocols.recordings.limits import MAX_SAMPLES
from protocols.recordings.recording import Stream
from protocols.recordings.values import blocks

log = logging.getLogger(__name__)

_MANY_RECORDS, _MAX_RECORDS = 50_000, 99_999_999
_COARSE_UV = 1.0
_CONTROL = r"[\0-\x1f]"
_LARGEST_UV = 9_999_999.0  # the largest value that fits in a header field


def write_edf(
    path: Path, stream: Stream[EegLayout], cues: Sequence[Cue], bdf: bool = False
) -> None:
    """Write EEG and cues as EDF+ or BDF+.

    If no record length divides the samples evenly, the last record is padded with the last sample.
    """
    grid, rate_hz, width = Grid(stream), stream.layout.rate_hz, 3 if bdf else 2
    size, record_s = _record(grid.length, rate_hz)
    spans = grid.spans(size, width, MAX_SAMPLES)
    if (count := sum(map(len, spans))) > _MAX_RECORDS:
        raise BadInput(f"EDF has room for {_MAX_RECORDS:,} records. Split the recording.")
    channels, held = _channels(stream, size, width)
    notes = _Notes([*cues, *grid.gaps(rate_hz)], count, spans[-1][-1] * record_s, width)
    kind = "BDF" if bdf else "EDF"
    last = Channel(f"{kind} Annotations", "", notes.size // width, (-1, 1), channels[0].digital)
    header = _header(f"{kind}+{'D' if spans[1:] else 'C'}", count, record_s, [*channels, last])
    low, high = np.array([channel.physical for channel in channels]).T
    least, most = channels[0].digital
    counts_per_uv = (most - least) / (high - low)
    with path.open("wb") as file:
        file.write(header)
        for records, values, rows in grid.blocks(spans, size):
            held = (values := _known(values, held))[-1]
            digital = np.rint((values - low) * counts_per_uv + least).astype("<i4")
            by_record = digital[rows].reshape(len(records), size, -1).transpose(0, 2, 1)
            data = by_record.copy().view(np.uint8).reshape(len(records), -1, 4)[:, :, :width]
            for number, samples in zip(records, data.reshape(len(records), -1), strict=True):
                file.write(samples.tobytes() + notes.record(number * record_s))


def _channels(stream: Stream[EegLayout], size: int, width: int) -> tuple[list[Channel], Array]:
    """Return each channel's header, and each channel's first valid value."""
    low, high, first = np.full((3, stream.layout.width), np.nan)
    for block in blocks(stream.values):
        known = np.abs(block) < _LARGEST_UV
        own = np.where(known, block, np.nan)
        low, high = np.fmin(low, np.fmin.reduce(own)), np.fmax(high, np.fmax.reduce(own))
        first = np.where(np.isnan(first), own[known.argmax(axis=0), np.arange(len(first))], first)
    low, high, first = np.nan_to_num([low, high, first])
    steps, channels = 1 << 8 * width, []
    for name, least, most in zip(stream.layout.channels, low, high, strict=True):
        if (label := re.sub(r"[^ -~]", "?", name)[:16]) != name:
            log.warning("EDF cannot store the name '%s', so it becomes '%s'.", name, label)
        ends = _fitted(least, math.floor), _fitted(most if most > least else most + 1, math.ceil)
        channels.append(Channel(label, "uV", size, ends, (-steps // 2, steps // 2 - 1)))
    if (step_uv := (high - low).max() / steps) > _COARSE_UV and width == 2:
        log.warning(
            "EDF rounds this EEG to steps of %.2g microvolts. Use --bdf for finer steps.", step_uv
        )
    return channels, first


def _fitted(value: float, outwards: Callable[[float], int]) -> float:
    """Round `value` outwards to the nearest number that fits in eight characters."""
    scale = 10.0 ** max(0, 7 - len(f"{value:.0f}"))
    return float(f"{outwards(value * scale) / scale:.6f}")


def _known(values: Array, before: Array) -> Array:
    """Return the values, with each invalid one replaced by the last valid one before it."""
    if (known := np.abs(values) < _LARGEST_UV).all():
        return values.astype(float)
    rows = np.maximum.accumulate(np.where(known, np.arange(1, len(values) + 1)[:, None], 0))
    return np.take_along_axis(np.vstack([before, values]), rows, axis=0)


class _Notes:
    """The annotations, shared out in order among the records. Each record has `size` bytes."""

    def __init__(self, cues: Sequence[Cue], records: int, last_s: float, width: int) -> None:
        self._left = deque(
            f"{_number(cue.time_s, '+')}\x15{_number(cue.duration_s)}\x14"
            f"{re.sub(_CONTROL, ' ', cue.name)}\x14\0".encode(errors="replace")
            for cue in sorted(cues, key=lambda cue: cue.time_s)
        )
        lengths = [*map(len, self._left)]
        share = math.ceil(sum(lengths) / records)
        room = len(f"+{last_s:.6f}") + 3 + max(lengths, default=0) + share
        self.size = room + -room % width

    def record(self, start_s: float) -> bytes:
        text = f"{_number(start_s, '+')}\x14\x14\0".encode()
        while self._left and len(text) + len(self._left[0]) <= self.size:
            text += self._left.popleft()
        return text.ljust(self.size, b"\0")


def _header(kind: str, count: int, record_s: float, channels: Sequence[Channel]) -> bytes:
    general = (
        ("X X X X", 80), ("Startdate X X X X", 80), ("01.01.85", 8), ("00.00.00", 8),
        (256 * (len(channels) + 1), 8), (kind, 44), (count, 8), (_number(record_s), 8),
        (len(channels), 4),
    )  # fmt: skip
    own = [
        (c.label, "", c.unit, *map(_number, (*c.physical, *c.digital)), "", c.size, "")
        for c in channels
    ]
    fields = [(each[at], size) for at, size in enumerate(FIELD_BYTES.values()) for each in own]
    text = "".join(f"{value:<{size}}" for value, size in (*general, *fields))
    return (BDF_MARK if kind.startswith("BDF") else b"0".ljust(8)) + text.encode("ascii")


def _number(value: float, sign: str = "") -> str:
    return f"{value:{sign}.6f}".rstrip("0").rstrip(".")


def _record(length: int, rate_hz: float) -> tuple[int, float]:
    """Return a record's number of samples, and a duration that fits in eight characters."""

    def demerits(size: int) -> tuple[float, ...]:
        error = abs(size / round(size / rate_hz, 6) / rate_hz - 1)
        return max(error, 1e-7), -length % size, error > 0, abs(size - rate_hz)

    smallest = math.ceil(min(rate_hz / 10, length / _MANY_RECORDS))
    size = min(range(smallest, math.ceil(2 * rate_hz) + 1), key=demerits)
    return size, round(size / rate_hz, 6)
