"""Read a table's lines from a text file in any encoding, or from a workbook's first sheet."""

import logging
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from protocols.errors import BadInput
from protocols.files import text
from protocols.recordings import failures, limits

log = logging.getLogger(__name__)

Line = tuple[int, str]  # a line's number, and its text

_LONGEST_LINE = 1 << 18
_PIECE_BYTES = 1 << 20
_LAST_OF_UTF_8 = re.compile(rb"[\xc2-\xf4][\x80-\xbf]{0,2}\Z")


class Lines:
    """A table's numbered lines. `count` estimates how many there are, before they are read."""

    def __init__(self, path: Path) -> None:
        self.path, self.count = path, 0
        self._is_workbook = path.suffix.lower() == ".xlsx"
        if self._is_workbook:
            with failures.by_library(path, "a workbook"), zipfile.ZipFile(path) as workbook:
                held = (e.file_size for e in workbook.infolist() if "worksheets/" not in e.filename)
                limits.check_bytes(8 * sum(held))  # Python's objects take more memory than the XML
            return
        self._encoding = text.encoding(self._sample())
        self.count = sum(piece.count(b"\n") for piece in self._pieces())
        if any(re.search(r"[\x00-\x08]", line) for _, line in islice(self, 300)):
            raise BadInput("it is not a table of text; save it as CSV, or check its name")
        if self._encoding == text.CODE_PAGE:
            log.warning("%s is not UTF-8; reading it as Western European (Windows-1252).", path)

    def __iter__(self) -> Iterator[Line]:
        return enumerate(self._rows() if self._is_workbook else self._text(), 1)

    def _pieces(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            yield from iter(lambda: file.read(_PIECE_BYTES), b"")

    def _sample(self) -> bytes:
        """Return the first piece that is not all ASCII, or else the first, in whole characters."""
        telling = (piece for piece in self._pieces() if not piece.isascii())
        whole = _LAST_OF_UTF_8.sub(b"", next(telling, b"") or next(self._pieces(), b""))
        return whole + b"\n" * (len(whole) % 2)  # pad to a whole character of UTF-16

    def _text(self) -> Iterator[str]:
        with self.path.open(encoding=self._encoding, errors="replace") as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
                if len(line) == _LONGEST_LINE:
                    raise BadInput(f"line {number} is too long for a row; save one sample per row")
                yield line.removeprefix(text.BYTE_ORDER_MARK)

    def _rows(self) -> Iterator[str]:
        import openpyxl  # imported late, as it takes a fifth of a second

        with failures.by_library(self.path, "a workbook"), self.path.open("rb") as file:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # it warns about cell styles
                sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            if len(sheets) > 1 and not self.count:
                log.warning("%s: reading only its first sheet, '%s'.", self.path, sheets[0].title)
            self.count = 1
            sheets[0].reset_dimensions()  # some programs state them wrongly
            for row in sheets[0].iter_rows(values_only=True):
                yield "\t".join(map(_cell, row)) + "\n"


def _cell(value: object) -> str:
    written = "" if value is None else " ".join(str(value).split())
    return '"' + written.replace('"', '""') + '"' if '"' in written else written
