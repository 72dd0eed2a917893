"""Read and join a SNIRF file's data blocks, which may follow in time or lie side by side."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.options import option
from protocols.recordings import failures, limits, signals, timing
from protocols.recordings.formats import hdf5
from protocols.recordings.values import OnDisk
from protocols.sensors import optodes
from protocols.sensors.optodes import Column

LIGHT, PROCESSED = 1, 99999


class Block(NamedTuple):
    name: str
    columns: list[Column | None]
    stamps: Array  # in the file's unit of time
    values: OnDisk


def read_block(path: Path, data: Any, wavelengths_nm: Sequence[float]) -> Block:
    series, stamps = data["dataTimeSeries"], hdf5.array(data, "time").ravel().astype(float)
    columns, where = _columns(data, wavelengths_nm), series.name
    shape = (*series.shape, 1)[:2]
    fits = [(rows == len(stamps), width == len(columns)) for rows, width in (shape, shape[::-1])]
    turned = sum(fits[1]) > sum(fits[0])  # MATLAB stores it transposed by default
    length, width = shape[::-1] if turned else shape
    limits.check_size(length, width)
    limits.check_stamps(length)
    hdf5.check_chunks(series)
    if len(stamps) == 2 and length != 2:  # the short form: start and spacing
        stamps = stamps[0] + stamps[1] * np.arange(length)
    if len(stamps) != length:
        raise BadInput("it does not have one time for each sample")
    if len(columns) != width:
        raise BadInput(f"it has {width} columns, but describes {len(columns)}; export it again")
    offsets = hdf5.array(data, "dataOffset").ravel() if "dataOffset" in data else np.empty(0)
    if len(offsets) not in (0, 1, width):
        raise BadInput("its dataOffset does not have a value for each column; export it again")

    def rows(first: int, end: int) -> Array:
        with failures.by_library(path, "a SNIRF file"), h5py.File(path) as file:
            own = file[where][:, first:end].T if turned else file[where][first:end]
            offset = offsets.astype(float) if len(offsets) else 0.0
            return np.reshape(own, (end - first, width)) + offset

    return Block(hdf5.name_of(data), columns, stamps, OnDisk(length, width, rows))


def joined(path: Path, blocks: Sequence[Block]) -> Block:
    """Join every block that fits into one table with the first. Warn of those that do not."""
    stretches: list[Block] = []
    for block in blocks:
        same = (at for at, each in enumerate(stretches) if _are_side_by_side(each, block))
        if (at := next(same, None)) is None:
            stretches.append(block)
        else:
            stretches[at] = _side_by_side(stretches[at], block)
    kept, left_out = stretches[:1], []
    for block in stretches[1:]:
        apart = all(block.stamps[0] > k.stamps[-1] or block.stamps[-1] < k.stamps[0] for k in kept)
        if apart and {*block.columns} == {*kept[0].columns} and _are_at_one_rate(block, kept[0]):
            kept.append(block)
        else:
            left_out.append(block.name)
    why = f"because they cannot be joined to {kept[0].name}. Choose with {option('--stream')}"
    signals.left_out(path, left_out, why, logging.WARNING)
    return _in_turn(sorted(kept, key=lambda block: block.stamps[0])) if kept[1:] else kept[0]


def _are_at_one_rate(*blocks: Block) -> bool:
    steps = [float(np.median(np.diff(each.stamps))) for each in blocks if len(each.stamps) > 1]
    return len(steps) < 2 or timing.same_rate(*steps)


def _are_side_by_side(one: Block, other: Block) -> bool:
    return np.array_equal(one.stamps, other.stamps) and not any({*one.columns} & {*other.columns})


def _side_by_side(one: Block, other: Block) -> Block:
    def rows(first: int, end: int) -> Array:
        return np.hstack([one.values[first:end], other.values[first:end]])

    columns = one.columns + other.columns
    return Block(one.name, columns, one.stamps, OnDisk(len(one.stamps), len(columns), rows))


def _in_turn(blocks: Sequence[Block]) -> Block:
    columns = blocks[0].columns
    orders = [[block.columns.index(column) for column in columns] for block in blocks]
    starts = np.cumsum([0, *(len(block.stamps) for block in blocks)]).tolist()
    limits.check_stamps(starts[-1])

    def rows(first: int, end: int) -> Array:
        parts = []
        for block, order, start in zip(blocks, orders, starts, strict=False):
            if start < end and first < start + len(block.stamps):
                parts.append(block.values[max(0, first - start) : end - start][:, order])
        return np.concatenate(parts)

    stamps = np.concatenate([block.stamps for block in blocks])
    return Block(blocks[0].name, columns, stamps, OnDisk(len(stamps), len(columns), rows))


def _columns(data: Any, wavelengths_nm: Sequence[float]) -> list[Column | None]:
    """Describe each column, from its own group or from SNIRF 1.2's arrays."""
    lists = hdf5.numbered(data, "measurementList")
    rows = [{key: np.ravel(hdf5.array(group, key)) for key in group} for group in lists]
    if not rows:
        arrays = data["measurementLists"]
        table = {key: np.ravel(hdf5.array(arrays, key)) for key in arrays}
        count = len(table["sourceIndex"])
        rows = [{key: row[at : at + 1] for key, row in table.items()} for at in range(count)]

    def describe(row: dict[str, Array]) -> Column | None:
        pair = optodes.pair_name(row["sourceIndex"][0], row["detectorIndex"][0])
        label, unit = (hdf5.first_text(row.get(key)) for key in ("dataTypeLabel", "dataUnit"))
        kind = int(row["dataType"][0])
        if kind == PROCESSED and label.lower() in ("hbo", "hbr"):
            return Column(pair, "haemoglobin", float(label.lower() == "hbr"), unit)
        if kind != LIGHT and (kind, label.lower()) != (PROCESSED, "dod"):
            return None
        index = int(row["wavelengthIndex"][0])
        if not 1 <= index <= len(wavelengths_nm):
            raise BadInput(f"it does not state all its wavelengths; give {option('--wavelengths')}")
        nm = float(wavelengths_nm[index - 1])
        return Column(pair, "light" if kind == LIGHT else "density", nm)

    return [describe(row) for row in rows]
