"""Files of the Open Board Format: one page as JSON (`.obf`), or several in a zip (`.obz`).

Everything in a file is kept, even what brainswitch does not understand, so that an export loses
nothing. The file is not trusted: nothing is unpacked to the disk, nothing is fetched, and every
size has a limit.
"""

import base64
import binascii
import io
import json
import posixpath
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

from protocols.aac import names
from protocols.aac.pages import BACK, HOME, reached
from protocols.errors import BadInput
from protocols.files import text
from protocols.files.disk import read_small

FORMAT = "open-board-0.1"
MAX_BYTES, _MAX_UNPACKED_BYTES, _MAX_JSON_BYTES = 32 << 20, 64 << 20, 32 << 20
_MAX_MEMBERS, _MAX_PAGES, _MAX_VALUES = 10_000, 500, 1_000_000
_MANIFEST, _ONLY_PAGE = "manifest.json", "board.obf"
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)

Json = dict[str, Any]


@dataclass(frozen=True)
class BoardFile:
    """The contents of a board's file. Pages and other files are keyed by their path in a zip."""

    pages: dict[str, Json]  # the home page first
    files: dict[str, bytes] = field(default_factory=dict)  # pictures, sounds and whatever else
    manifest: Json = field(default_factory=dict)

    def listed(self, kind: str, name: object) -> object:
        """Return the manifest's path for an ID. `kind` is "boards", "images" or "sounds"."""
        return table(table(self.manifest.get("paths")).get(kind)).get(str(name))

    def content(self, record: Json, kind: str = "images") -> bytes | None:
        """Return the bytes of an image or a sound, or None if the file does not contain them."""
        for uri in (record.get("data"), record.get("url")):
            if isinstance(uri, str) and uri.startswith("data:") and (data := _inline(uri)):
                return data
        path = tidy(record.get("path"))
        paths = path, self.listed(kind, record.get("id")), f"{kind}/{path}"
        return next((self.files[each] for each in self._members(paths) if each in self.files), None)

    def target(self, link: Json, source: str) -> str | None:
        """Return the path of the page that a link opens, or None if the file lacks that page.

        `link` is a button's `load_board`, and `source` is the path of that button's page.
        """
        name, path = words(link.get("id")), tidy(link.get("path"))
        found = [
            *self._members([path, self.listed("boards", name)]),
            self._ids.get(name),
            *self._members([path and posixpath.join(posixpath.dirname(source), path)]),
        ]
        return next((each for each in found if each in self.pages), None)

    def _members(self, paths: Iterable[object]) -> Iterator[str]:
        """Yield the files in the zip that these paths may refer to, with exact matches first."""
        given = [path for path in map(tidy, paths) if path]
        yield from given
        yield from filter(None, (self._loosely.get(_loose(path)) for path in given))

    @cached_property
    def _loosely(self) -> dict[str, str]:
        return {_loose(path): path for path in (*self.files, *self.pages)}

    @cached_property
    def _ids(self) -> dict[str, str]:
        return {name: path for path, page in self.pages.items() if (name := words(page.get("id")))}


def words(value: object) -> str:
    """Return a value as one line of plain text, without any control characters."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return ""
    plain = (" " if unicodedata.category(c) in ("Cc", "Cs") else c for c in str(value)[:10_000])
    return " ".join("".join(plain).split())


def table(value: object) -> Json:
    """Return the value if it is a JSON object, and otherwise an empty dictionary."""
    return value if isinstance(value, dict) else {}


def records(page: Json, key: str) -> list[Json]:
    """Return a page's `buttons`, `images` or `sounds`, leaving out whatever is not an object."""
    found = page.get(key)
    return [each for each in found if isinstance(each, dict)] if isinstance(found, list) else []


def tidy(path: object) -> str:
    """Return a path inside a zip in the form that `BoardFile` uses for its keys."""
    if not isinstance(path, str) or not path:
        return ""
    return posixpath.normpath(_as_utf_8(path).replace("\\", "/")).lstrip("/")


def load(path: Path) -> BoardFile:
    return decode(read_small(path, MAX_BYTES, "a board"), str(path))


def decode(data: bytes, name: str) -> BoardFile:
    """Decode an `.obf` or an `.obz`, judging by the content. `name` is only used in errors."""
    try:
        if data.startswith(b"PK"):
            return _from_members(_unzipped(data))
        return _from_members({_ONLY_PAGE: data}, "it")
    except _Unreadable as error:
        raise BadInput(
            f"{name} cannot be used as a board: {error}. Export it again from its own program, in "
            "the Open Board Format (.obz or .obf)."
        ) from error


def as_obz(board: BoardFile) -> bytes:
    """Return the board as a zip with a manifest. The same board always gives the same bytes."""
    paths = table(board.manifest.get("paths"))
    ids = {str(page.get("id", path)): path for path, page in board.pages.items()}
    if len(ids) < len(board.pages):  # two pages share an id
        ids |= {path: path for path in board.pages if path not in ids.values()}
    listed = table(paths.get("boards"))
    known = {tidy(path) for path in listed.values()}
    boards = listed | {name: path for name, path in ids.items() if path not in known}
    manifest = {"format": FORMAT} | board.manifest
    if tidy(manifest.get("root")) not in board.pages:  # or a later edit could change the guess
        manifest["root"] = next(iter(board.pages))
    documents = {_MANIFEST: manifest | {"paths": paths | {"boards": boards}}} | board.pages
    members = {path: _written(each) for path, each in documents.items()} | board.files
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for path, data in members.items():
            archive.writestr(zipfile.ZipInfo(path), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def as_obf(board: BoardFile) -> bytes:
    """Return a board of one page as JSON, with its pictures and sounds inside it."""
    page, *others = board.pages.values()
    if others:
        raise BadInput(f"An .obf holds one page, and this board has {len(board.pages)}. Use .obz.")

    def inlined(record: Json, kind: str) -> Json:
        if record.get("data") or (data := board.content(record, kind)) is None:
            return record
        start = f"data:{record.get('content_type', 'application/octet-stream')};base64,"
        kept = {key: value for key, value in record.items() if key != "path"}
        return kept | {"data": start + base64.b64encode(data).decode()}

    kinds = [kind for kind in ("images", "sounds") if board.files and records(page, kind)]
    return _written(page | {k: [inlined(each, k) for each in records(page, k)] for k in kinds})


class _Unreadable(Exception):
    pass


def _as_utf_8(name: str) -> str:
    """Repair a file name that was zipped as UTF-8 without the flag that says so.

    Many programs do that, and `zipfile` then reads the name as code page 437.
    """
    try:
        return name.encode("cp437").decode()
    except UnicodeError:
        return name  # the name was already correct


def _loose(path: str) -> str:
    """Return a path in a form that ignores capitals, URL escapes and how accents are encoded."""
    return unicodedata.normalize("NFC", unquote(path)).casefold()


def _inline(uri: str) -> bytes | None:
    header, _, body = uri.partition(",")
    raw = unquote_to_bytes(body.encode(errors="replace"))
    try:
        return base64.b64decode(raw + b"==") if header.endswith(";base64") else raw
    except binascii.Error:
        return None  # the picture is missing, and the reader of the page says so


def _written(document: Json) -> bytes:
    # Half a surrogate pair has no UTF-8, so it stays the escape that it was read from.
    return json.dumps(document, indent=2, ensure_ascii=False).encode(errors="backslashreplace")


def _unzipped(data: bytes) -> dict[str, bytes]:
    if data.count(b"PK\x01\x02") > _MAX_MEMBERS:  # counted before a list of them is built
        raise _Unreadable(f"it holds more than {_MAX_MEMBERS} files")
    members, room = {}, _MAX_UNPACKED_BYTES
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for entry in archive.infolist():
                if (path := tidy(entry.filename)).split("/")[0] == "..":
                    raise _Unreadable("one of its files lies outside it")
                if entry.filename.endswith("/") or path.startswith("__MACOSX/"):
                    continue
                # Only these two can be unpacked a bounded piece at a time.
                plain = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
                if entry.flag_bits & 1 or not plain:
                    raise _Unreadable("it has a password, or an unusual compression")
                with archive.open(entry) as file:
                    members[path] = file.read(room + 1)
                if (room := room - len(members[path])) < 0:
                    raise _Unreadable(f"it unpacks to more than {_MAX_UNPACKED_BYTES >> 20} MiB")
    except _ZIP_FAULTS as error:
        raise _Unreadable("the zip is damaged, or was cut short") from error
    return _without_wrapper(members)


def _without_wrapper(members: dict[str, bytes]) -> dict[str, bytes]:
    """Remove the outer folder that appears when somebody unpacks a board and zips it again."""
    for path in members:
        folder, _, name = path.partition("/")
        if name == _MANIFEST and all(each.startswith(f"{folder}/") for each in members):
            return {each.partition("/")[2]: data for each, data in members.items()}
    return members


def _from_members(members: dict[str, bytes], called: str | None = None) -> BoardFile:
    files = dict(members)
    manifest = _parsed(files.pop(_MANIFEST), "its manifest") if _MANIFEST in files else {}
    listed = {tidy(path) for path in table(table(manifest.get("paths")).get("boards")).values()}
    root = tidy(manifest.get("root"))
    paths = [path for path in files if path.lower().endswith(".obf") or path in (root, *listed)]
    if not paths:
        raise _Unreadable("it has no page")
    texts = [files[path] for path in paths]
    values = sum(each.count(b",") + each.count(b"[") + each.count(b"{") for each in texts)
    if len(paths) > _MAX_PAGES or sum(map(len, texts)) > _MAX_JSON_BYTES or values > _MAX_VALUES:
        raise _Unreadable(f"its pages are too large, or more than {_MAX_PAGES}")
    pages = {}
    for path in paths:
        pages[path] = page = _parsed(files.pop(path), called or f"its page {path}")
        if not isinstance(page.get("buttons"), list):
            raise _Unreadable(f"{called or f'its page {path}'} has no list of buttons")
    first = root if root in pages else _first_page(BoardFile(pages, files, manifest))
    return BoardFile({first: pages[first]} | pages, files, manifest)


def _first_page(board: BoardFile) -> str:
    """Guess the first page of a file that names none: the page that leads to the most others.

    AsTeRICS also writes its Back and Home cells as links. They lead upwards, so they do not count.
    """
    links: dict[str, set[str]] = {path: set() for path in board.pages}
    homes = set()
    for path, page in board.pages.items():
        for button in records(page, "buttons"):
            if target := board.target(table(button.get("load_board")), path):
                way = names.action_of(words(button.get("label")), HOME, BACK)
                homes |= {target} if way == HOME else set()
                links[path] |= set() if way else {target} - {path}
    opened = set().union(*links.values())

    def rank(path: str) -> tuple[int, bool, bool, bool]:
        name = words(board.pages[path].get("name"))
        is_named = bool(names.action_of(name, HOME)) or posixpath.basename(path) == "root.obf"
        return len(reached(path, links)), path not in opened, path in homes, is_named

    return max(board.pages, key=rank)


def _parsed(data: bytes, called: str) -> Json:
    if data.count(b",") > _MAX_VALUES:
        raise _Unreadable(f"{called} is too large")
    try:
        found = json.loads(text.decode_file(data, "strict"), strict=False)
        json.dumps(found, indent=0)  # refuse what is nested too deeply to be exported
    except json.JSONDecodeError as error:
        raise _Unreadable(f"{called} is not JSON, from line {error.lineno} on") from error
    except (ValueError, RecursionError) as error:
        raise _Unreadable(f"{called} is not JSON") from error
    if not isinstance(found, dict):
        raise _Unreadable(f"{called} is JSON, but not a board")
    return found
