"""The backup's file: a ZIP archive of a device's folder, and a manifest that lists it."""

import io
import os
import shutil
import stat
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from importlib import metadata
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from protocols.errors import BadInput

VERSION = 1
MOST_FILES = 100_000
FOLDER = "files/"  # inside the archive. The archive's first member is in this folder

_MANIFEST = "backup.json"
_MOST_MANIFEST_BYTES = 32 << 20
_BLOCK_BYTES = 1 << 20
_RESERVE_BYTES = 20 << 20  # left free, so that the device can still save a model
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    msgspec.MsgspecError,
    EOFError,
    KeyError,
    ValueError,
    RuntimeError,  # as for a member with a password
)


class Member(Struct, frozen=True, omit_defaults=True):
    """One file in a backup.

    Its modification time is kept, because that is also the date of a model or a lesson.
    """

    name: str  # relative to the configuration's folder
    modified_ns: Annotated[int, Meta(ge=0, lt=1 << 62)]
    is_program: bool = False

    def __post_init__(self) -> None:
        path = PurePosixPath(self.name)
        if path.is_absolute() or ".." in path.parts or not path.parts or "\0" in self.name:
            raise ValueError("a file would lie outside the folder")


class _Header(Struct, frozen=True):
    format: Literal["brainswitch backup"]
    version: Annotated[int, Meta(ge=1)]


class Manifest(_Header, frozen=True):
    """The contents of `backup.json`."""

    made: datetime
    brainswitch: str  # the version that made it
    configuration: str  # the name of that file
    files: Annotated[tuple[Member, ...], Meta(max_length=MOST_FILES)]
    gaps: tuple[str, ...] = ()  # a sentence for each thing that was missing or damaged

    def __post_init__(self) -> None:
        if "/" in self.configuration or all(self.configuration != e.name for e in self.files):
            raise ValueError("the configuration is missing")


def blocks(
    configuration: str, text: bytes, files: Mapping[str, Path], gaps: tuple[str, ...]
) -> Iterator[bytes]:
    """Yield the archive piece by piece, so that it needs neither memory nor room on the card.

    The file called `configuration` gets this `text`. `files` has each other file by its name.
    """
    sink, now = _Sink(), datetime.now().astimezone().replace(microsecond=0)
    members = [Member(configuration, round(now.timestamp()) * 10**9)]
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(FOLDER + configuration, text)
        for name, path in files.items():
            try:
                with path.open("rb") as source:
                    is_huge = (facts := os.fstat(source.fileno())).st_size > 1 << 30
                    with archive.open(FOLDER + name, "w", force_zip64=is_huge) as target:
                        while block := source.read(_BLOCK_BYTES):
                            target.write(block)
                            yield sink.take()
            except FileNotFoundError:
                continue  # the running device has just deleted an old day or lesson
            except OSError as error:
                raise unreadable(path, error) from error
            is_program = bool(facts.st_mode & stat.S_IXUSR)
            members.append(Member(name, max(0, facts.st_mtime_ns), is_program))
        made = now, metadata.version("brainswitch"), configuration, (*members,), gaps
        manifest = msgspec.json.encode(Manifest("brainswitch backup", VERSION, *made))
        archive.writestr(_MANIFEST, msgspec.json.format(manifest))
    yield sink.take()


def unreadable(path: Path | str, error: OSError) -> BadInput:
    return BadInput(
        f"Cannot read {path}: {error.strerror}. Make the backup as the device's own user. If the "
        "file is damaged, move it away first."
    )


def unpack(path: Path, folder: Path, name: str) -> Manifest:
    """Check a backup, and write its files into an empty `folder`. Errors call it `name`.

    It raises `OSError` if the folder cannot be written.
    """
    with _reading(name):
        archive = zipfile.ZipFile(path)
    with archive:
        with _reading(name):
            manifest = _manifest(archive, name)
            entries = [_entry(archive, FOLDER + each.name) for each in manifest.files]
        needed = sum(each.file_size for each in entries) + _RESERVE_BYTES
        if needed > (free := shutil.disk_usage(folder).free):
            raise BadInput(
                f"{name} needs {needed >> 20} MiB, and only {free >> 20} MiB are free. "
                "Make room, or use a larger card."
            )
        for member, entry in zip(manifest.files, entries, strict=True):
            _write(folder, member, _read(archive, entry, name))
    return manifest


def _manifest(archive: zipfile.ZipFile, name: str) -> Manifest:
    if _MANIFEST not in archive.namelist():
        raise BadInput(f"{name} is not a backup. Choose a file that `brainswitch backup` has made.")
    if (entry := _entry(archive, _MANIFEST)).file_size > _MOST_MANIFEST_BYTES:
        raise ValueError("its list of files is too long")
    header = msgspec.json.decode(data := archive.read(entry), type=_Header)
    if header.version > VERSION:
        raise BadInput(f"{name} is a backup of version {header.version}. Update brainswitch.")
    return msgspec.json.decode(data, type=Manifest)


def _entry(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    entry = archive.getinfo(name)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError("another program has packed it")  # whose method could fill the memory
    return entry


def _read(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str) -> Iterator[bytes]:
    with _reading(name), archive.open(entry) as source:
        while block := source.read(_BLOCK_BYTES):
            yield block


def _write(folder: Path, member: Member, data: Iterator[bytes]) -> None:
    for parent in reversed(Path(member.name).parents):
        (folder / parent).mkdir(mode=0o700, exist_ok=True)
    (path := folder / member.name).touch(mode=0o700 if member.is_program else 0o600)
    with path.open("wb") as file:
        file.writelines(data)
    os.utime(path, ns=(member.modified_ns, member.modified_ns))


@contextmanager
def _reading(name: str) -> Iterator[None]:
    remedy = "Copy it again, or choose another backup."
    try:
        yield
    except _DAMAGE as error:
        raise BadInput(f"{name} is damaged, or is not a backup. {remedy}") from error
    except OSError as error:
        raise BadInput(f"{name} cannot be read: {error.strerror or error}. {remedy}") from error


class _Sink(io.RawIOBase):
    """A stream that collects what `zipfile` writes.

    It cannot seek, so `zipfile` never goes back to change what it has written.
    """

    def __init__(self) -> None:
        self._data = bytearray()

    def write(self, data: Any) -> int:
        self._data += data
        return len(data)

    def take(self) -> bytes:
        data, self._data = self._data, bytearray()
        return bytes(data)
