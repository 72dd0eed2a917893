"""Read GDF files through MNE. It cannot read a file that is cut short, so we repair a copy."""

import logging
import shutil
import struct
import tempfile
from pathlib import Path

import mne

from protocols.errors import BadInput
from protocols.recordings import limits
from protocols.recordings.formats import by_mne
from protocols.recordings.hints import Hints
from protocols.recordings.recording import Recording

log = logging.getLogger(__name__)

_COUNT_AT = 236
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_NO_EVENTS = b"\x01" + bytes(7)


def read(path: Path, hints: Hints) -> Recording:
    header_bytes, record_bytes, stated = _sizes(path)
    if header_bytes < 256 or (whole := (path.stat().st_size - header_bytes) // record_bytes) < 1:
        raise BadInput("it holds no samples")
    if whole >= stated >= 0:
        return _recording(path, path, hints)
    limits.check_bytes(2 * path.stat().st_size)  # its samples will be held in memory
    log.warning("%s is cut short, which loses its markers. Keeping what is whole.", path)
    with tempfile.TemporaryDirectory() as folder:
        with shutil.copyfile(path, Path(folder, path.name)).open("r+b") as copy:
            copy.seek(_COUNT_AT)
            copy.write(struct.pack("<q", whole))
            copy.seek(copy.truncate(header_bytes + whole * record_bytes))
            copy.write(_NO_EVENTS)
        return _recording(path, Path(folder, path.name), hints).in_memory()


def _recording(path: Path, data: Path, hints: Hints) -> Recording:
    with by_mne.explained(path, "a GDF file"):
        raw = mne.io.read_raw_gdf(data)
    return by_mne.convert(raw, path, hints)


def _sizes(path: Path) -> tuple[int, int, int]:
    """Return the header's size and one record's size in bytes, and the stated record count."""
    with path.open("rb") as file:
        fixed = file.read(256)
        try:
            channels = struct.unpack_from("<H", fixed, 252)[0]
            file.seek(256 + 216 * channels)
            numbers = struct.unpack(f"<{2 * channels}I", file.read(8 * channels))
        except struct.error:
            channels, numbers = 0, ()
    kinds = zip(numbers[:channels], numbers[channels:], strict=True)
    record_bytes = sum(count * _TYPE_BYTES.get(kind, 0) for count, kind in kinds)
    if not fixed.startswith(b"GDF") or not record_bytes:
        raise BadInput("it does not begin as a GDF file does; check its name")
    kind, unit_bytes = ("<q", 1) if fixed[4:5] == b"1" else ("<H", 256)  # by the format's version
    header_bytes = unit_bytes * struct.unpack_from(kind, fixed, 184)[0]
    return header_bytes, record_bytes, struct.unpack_from("<q", fixed, _COUNT_AT)[0]
