"""The journal, which records what a run saw and did as append-only, checksummed msgpack.

A run is a folder of numbered segments. A segment is a series of records, each the msgpack array
`[CRC-32 of payload, payload]` in fixed-width form. The first payload is the `Header`; every
other is an array of entries.
"""

import logging
import struct
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial, reduce
from operator import or_
from pathlib import Path
from typing import Any, BinaryIO

import msgpack
from msgspec import Struct, field
from msgspec.msgpack import Decoder

from protocols import arrays
from protocols.aac.messages import Choice, Forecast, Offer, Pages, Speaking, Uses
from protocols.errors import BadInput
from protocols.ipc.guard_link import GuardMessage, Handover, Lease, Report
from protocols.ipc.requests import Silence, Spoken
from protocols.messages import Beat, Control, Cue, Decision, Gap, Message, Samples, Status
from protocols.notices import Failure, Pace, Refit, Sent, Undelivered
from protocols.packing import Malformed, Upgrade

log = logging.getLogger(__name__)

FORMAT, VERSION = "brainswitch journal", 4
SUFFIX = ".journal"
MAX_RECORD_BYTES = 16 << 20

_PREFIX = struct.Struct(">BBIBI")  # array of two, uint32, CRC, bin32, length
_MARK = b"\x92\xce"
_MAX_DAMAGED_RECORDS = 100


class Header(Struct, frozen=True):
    """The first record of each segment."""

    format: str
    version: int
    started: str = ""  # the run's start, in ISO 8601
    model: str = ""  # the SHA-256 of the model that decided


class Step(Message, frozen=True):
    """A note that this actor took its next message. A replay follows the order of these notes."""

    actor: str


class Restart(Message, frozen=True):
    """A note that this actor restarted, with the state and unread mail that a failure left it."""

    actor: str
    saved: bytes


class Checkpoint(Message, frozen=True):
    """All that a replay needs to start here: the policy, and each actor's state and unread mail.

    Each checkpoint begins a segment. The recorder requests one by sending a blank one.
    """

    policy: bytes = b""
    actors: dict[str, bytes] = field(default_factory=dict)
    model: str = ""  # as in `Header`


class Dropped(Message, frozen=True):
    """A note that entries are missing here. A `Checkpoint` follows, unless the file is damaged."""

    reason: str


class Clock(Message, frozen=True):
    """The timestamp and the time of day for the next entry, which has no time of its own."""

    time_s: float
    unix_s: float
    utc_offset_s: int


class Recap(Message, frozen=True):
    """The latest status and report at the start of a segment, so that it can be read by itself."""

    status: Status | None
    report: Report | None


class End(Message, frozen=True):
    """A note that the run has ended. A kill, a power cut or a change of model leaves none."""

    on_purpose: bool


_DAMAGED, _MISSING = LOSSES_ON_DISK = (
    Dropped("the file is damaged"),
    Dropped("a segment is missing"),
)

Entry = Message | GuardMessage  # whatever an actor can be sent
ANY_ENTRY: Any = reduce(or_, [*Message.__subclasses__(), Lease, Report, Handover])  # for decoding

# The messages that the arbiter and the board get from outside. A replay needs these and the
# signals.
INPUTS = Control, Failure, Report, Pace, Refit, Pages, Uses, Forecast, Speaking
KINDS = *INPUTS, Samples, Gap, Cue, Beat, Offer, Choice, Decision, Status, Step, Restart, Checkpoint
TOLD = Sent, Undelivered, Spoken, Silence  # recorded too, but only for the timeline
UNTIMED = Status, Control, Failure, Gap, Undelivered, Spoken, Silence, Recap, End  # get a `Clock`

# Several times as fast as `arrays.unpack`, but safe only for data that this program packed itself.
decode: Callable[[bytes], Entry] = Decoder(ANY_ENTRY, dec_hook=arrays.decode_hook).decode


def marks(*kinds: type) -> tuple[bytes, ...]:
    """Return the packed name of each kind. A packed entry has its name from its second byte on.

    Comparing those bytes is far quicker than decoding the entry.
    """
    return tuple(msgpack.packb(kind.__name__) for kind in kinds)


_CHECKPOINT, _CUE = marks(Checkpoint, Cue)


def is_checkpoint(entry: bytes) -> bool:
    return entry.startswith(_CHECKPOINT, 1)


def is_cue(entry: bytes) -> bool:
    return entry.startswith(_CUE, 1)


def record(payload: bytes) -> bytes:
    return _PREFIX.pack(*_MARK, zlib.crc32(payload), 0xC6, len(payload)) + payload


def batch(entries: Sequence[bytes]) -> bytes:
    """Return one record for entries that are already packed."""
    return record(msgpack.Packer().pack_array_header(len(entries)) + b"".join(entries))


def segments(path: Path) -> list[Path]:
    """Return a journal's files, given one segment, a run's folder, or a folder with one run."""
    if not path.is_dir():
        return [path]
    found = sorted(path.glob(f"*{SUFFIX}")) or sorted(path.glob(f"*/*{SUFFIX}"))
    runs = sorted({segment.parent for segment in found})
    if len(runs) > 1:
        raise BadInput(f"{path} holds {len(runs)} runs. Name one, such as {runs[-1]}.")
    if not found:
        raise BadInput(f"{path} is a folder with no journal in it. Name a recording.")
    return found


def read(
    path: Path, needs_header: bool = True, kinds: Collection[type] = (), skip: int = 0
) -> Iterator[Header | Entry]:
    """Yield each segment's header and entries, in order. Damage is skipped, and shows as `Dropped`.

    If `needs_header` is false, whole records are read even if every header is damaged. If `kinds`
    are given, all other entries are left out, to save time. The first `skip` segments are left out.
    """
    opened, before = False, None
    for segment in segments(path)[skip:]:
        number, entry = int(segment.stem) if segment.stem.isdecimal() else None, None
        if before is not None and number not in (None, before + 1):
            yield _MISSING
        with segment.open("rb") as file:
            for entry in read_segment(file, str(segment), kinds):
                opened = opened or isinstance(entry, Header) or not needs_header
                yield entry
        if entry is None:
            yield _MISSING
        before = number
    if not opened:
        raise BadInput(f"{path} is not a journal, or was cut off before anything was recorded.")


def read_segment(
    file: BinaryIO, name: str, kinds: Collection[type] = (), quietly: bool = False
) -> Iterator[Header | Entry]:
    """Read one segment, as `read` does. Warn of damage, unless `quietly` is set."""
    names = [kind.__name__ for kind in (*kinds, Dropped)] if kinds else []
    upgrade = partial(_chosen, names, VERSION)
    for number, payload in enumerate(_payloads(file, name, log.debug if quietly else log.warning)):
        if payload is None:
            yield _DAMAGED
        elif number == 0:
            yield (header := _header(payload, name))
            upgrade = partial(_chosen, names, header.version)
        else:
            yield from _decoded(payload, list[ANY_ENTRY], name, upgrade)


def _chosen(names: Sequence[str], version: int, entries: Any) -> Any:
    """Return the plain entries that have these names, or all of them, in this version's form."""
    if names and isinstance(entries, list):
        entries = [e for e in entries if not (isinstance(e, list) and e) or e[0] in names]
    return _from_version_3(entries) if version < 4 else entries


def _from_version_3(entries: Any) -> Any:
    """Convert the plain entries of versions 1 to 3, whose troubles were sentences."""

    def told(texts: list[str]) -> list[dict[str, Any]]:
        return [{"code": "told", "details": {"text": text}} for text in texts]

    for entry in entries if isinstance(entries, list) else ():
        match entry:
            case ["Failure", text]:
                entry[1:] = told([text])
            case ["Troubles", [*minor], [*disabling]]:
                entry[1:] = "device", told(minor), told(disabling)
            case ["Report", _, _, _, [*mishaps], *_]:
                entry[4] = told(mishaps)
            case ["Offer", *_]:
                del entry[8:9]  # a target that stood still
            case ["Decision", *_]:
                del entry[11:]  # the label of a chosen cell, which its `Choice` has too
    return entries


def _header(payload: bytes, name: str) -> Header:
    header: Header = _decoded(payload, Header, name)
    if header.format != FORMAT:
        raise BadInput(f"{name} is not a journal.")
    if header.version > VERSION:
        raise BadInput(
            f"{name} is a journal of version {header.version}, which is too new. Update "
            "brainswitch."
        )
    return header


def _decoded(payload: bytes, kind: Any, name: str, upgrade: Upgrade = None) -> Any:
    try:
        return arrays.unpack(payload, kind, upgrade)
    except Malformed as error:
        raise BadInput(f"{name} was not written by this brainswitch: {error}.") from error


def _payloads(file: BinaryIO, name: str, warn: Callable[..., None]) -> Iterator[bytes | None]:
    """Yield each whole record's payload, and None for each stretch of damage between them."""
    failures, damaged = 0, False
    while failures <= _MAX_DAMAGED_RECORDS:
        start = file.tell()
        payload = _next_payload(file)
        if payload is not None:
            if damaged:
                warn("%s is damaged before byte %d; reading on from there.", name, start)
                yield None
            damaged = False
            yield payload
            continue
        damaged = damaged or file.tell() > start
        if not _seek_mark(file, start + 1):
            break
        failures += 1
    else:
        warn("%s is too damaged to read to its end; keeping what came before.", name)
        yield None
        return
    if damaged:
        warn("%s ends in the middle of a record; keeping what is whole.", name)


def _next_payload(file: BinaryIO) -> bytes | None:
    prefix = file.read(_PREFIX.size)
    if len(prefix) < _PREFIX.size or not prefix.startswith(_MARK):
        return None
    *_, checksum, kind, length = _PREFIX.unpack(prefix)
    if kind != 0xC6 or length > MAX_RECORD_BYTES:
        return None
    payload = file.read(length)
    return payload if len(payload) == length and zlib.crc32(payload) == checksum else None


def _seek_mark(file: BinaryIO, position: int) -> bool:
    """Move to the next bytes that look like the start of a record."""
    while True:
        file.seek(position)
        chunk = file.read(1 << 16)
        at = chunk.find(_MARK)
        while at >= 0 and chunk[at + 6 : at + 7] not in (b"\xc6", b""):
            at = chunk.find(_MARK, at + 1)
        if at >= 0:
            file.seek(position + at)
            return True
        if len(chunk) < 2:
            return False
        position += len(chunk) - 1
