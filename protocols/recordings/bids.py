"""Find the run in a BIDS folder, and read the tables that are stored beside its files."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np
from msgspec import structs

from protocols.errors import BadInput
from protocols.options import option
from protocols.recordings import failures, signals
from protocols.recordings.recording import Recording
from protocols.recordings.tables.lines import Lines
from protocols.recordings.tables.sheet import Sheet
from protocols.recordings.values import chosen
from protocols.sensors import optodes
from protocols.sensors.channels import canonical

log = logging.getLogger(__name__)

_NAME = re.compile(r"(.+)_(eeg|nirs)")
# Where to look, when the folder is a dataset, a subject, a session, or a folder in a session.
_PLACES = "sub-*/ses-*/*/", "sub-*/*/", "ses-*/*/", "eeg/", "nirs/", ""
_LISTED = 5

Rows = list[dict[str, str]]


def run_in(folder: Path, is_recording: Callable[[Path], bool]) -> list[Path]:
    """Return the EEG and NIRS files of the folder's only run, or [] if it is not a BIDS folder."""
    runs = defaultdict(list)
    for path in sorted({path for place in _PLACES for path in folder.glob(f"{place}sub-*_*.*")}):
        if (named := _NAME.fullmatch(path.stem)) and is_recording(path):
            runs[named[1]].append(path)
    names = ["+".join(map(str, own)) for own in runs.values()]
    if len(runs) > 1 or any(len({path.stem for path in own}) < len(own) for own in runs.values()):
        listed = names if len(runs) > 1 else [str(path) for own in runs.values() for path in own]
        raise BadInput(
            f"{folder} holds {len(listed)} recordings. Name those you want, from "
            f"{', '.join(listed[:_LISTED])}{'...' if listed[_LISTED:] else '.'}"
        )
    return next(iter(runs.values()), [])


def table_beside(path: Path, kind: str) -> Path | None:
    """Return the `events` or `channels` table for a file like `sub-01_task-x_eeg.edf`, or None."""
    named = _NAME.fullmatch(path.stem)
    table = path.with_name(f"{named[1]}_{kind}.tsv") if named else None
    return table if table and table.is_file() else None


def described(path: Path, recording: Recording) -> Recording:
    """Apply the `channels.tsv` beside the file to the recording, if there is such a table."""
    if (table := table_beside(path, "channels")) is None:
        return recording
    with failures.named(table):
        sheet = Sheet(Lines(table), is_header=any)
        rows = [dict(zip(sheet.titles, row, strict=False)) for _, row in sheet.rows()]
    return _without_bad_pairs(table, rows, _only_eeg(path, table, rows, recording))


def _without_bad_pairs(table: Path, rows: Rows, recording: Recording) -> Recording:
    """Mark each pair with a bad channel as not measured, so no model learns from it or uses it."""
    if (nirs := recording.nirs) is None:
        return recording
    marked = set()
    for row in (row for row in rows if row.get("status", "").lower() == "bad"):
        column = optodes.from_label(row.get("name", ""))
        marked |= {f"{row.get('source')}_{row.get('detector')}", column.pair if column else ""}
    is_bad = [canonical(pair) in map(canonical, marked) for pair in nirs.layout.pairs]
    if not any(is_bad):
        return recording
    names = ", ".join(compress(nirs.layout.pairs, is_bad))
    log.warning("%s marks %s as bad. A bad pair is treated as having no contact.", table, names)
    nothing = 0.0 if nirs.layout.quantity == "light" else np.nan
    factors = np.repeat(np.where(is_bad, nothing, 1.0), nirs.layout.per_pair)
    values = chosen(nirs.values, range(nirs.layout.width), factors)
    return replace(recording, nirs=replace(nirs, values=values))


def _only_eeg(path: Path, table: Path, rows: Rows, recording: Recording) -> Recording:
    """Leave out the channels that the table says are not EEG, and warn of bad ones."""
    if (eeg := recording.eeg) is None:
        return recording
    stated = {canonical(row.get("name", "")): row for row in rows}
    own = {name: stated.get(canonical(name), {}) for name in eeg.layout.channels}
    types = {name: row.get("type", "").upper() for name, row in own.items()}
    others = [name for name in own if types[name] not in ("EEG", "", "N/A")]
    if bad := [name for name, row in own.items() if row.get("status", "").lower() == "bad"]:
        log.warning(
            "%s marks %s as bad. Choose other channels with %s.",
            table,
            ", ".join(bad),
            option("--channels"),
        )
    kept = [at for at, name in enumerate(eeg.layout.channels) if name not in others]
    if not others or not kept:
        return recording
    signals.left_out(path, others, f"which {table.name} says are not EEG")
    layout = structs.replace(eeg.layout, channels=tuple(eeg.layout.channels[at] for at in kept))
    values = chosen(eeg.values, kept, np.ones(len(kept)))
    return replace(recording, eeg=replace(eeg, layout=layout, values=values))
