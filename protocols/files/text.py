"""Turn the bytes of a file or a name into text, and text into a number."""

import math

CODE_PAGE = "cp1252"
BYTE_ORDER_MARK = "\ufeff"

_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# Most bytes also decode as UTF-16, into rare Chinese characters. The library's own limit of 0.2
# on how odd a text may look lets that through.
_MOST_ODD = 0.05


def encoding(data: bytes, candidates: list[str] = _UNICODE) -> str:
    """Return the codec of a file's bytes, which is `CODE_PAGE` if they are not Unicode.

    The code page is not a candidate, because the library can prefer it to valid UTF-8.
    """
    from charset_normalizer import from_bytes  # 2.5 MiB, which most running devices do not need

    found = from_bytes(data, cp_isolation=candidates, threshold=_MOST_ODD).best()
    return found.encoding if found else CODE_PAGE


def decode_file(data: bytes, errors: str = "replace") -> str:
    """Decode a whole file, and leave out its byte order mark."""
    return data.decode(encoding(data), errors).removeprefix(BYTE_ORDER_MARK)


def decode(name: bytes) -> str:
    """Decode a name from a device or a file's header, which should be UTF-8 and often is not."""
    return name.decode(encoding(name, ["utf_8"]), "replace")


def number(written: str) -> float:
    """Parse a number with a decimal point or a decimal comma. Return NaN for other text."""
    try:
        return float(written.replace(",", "."))
    except ValueError:
        return math.nan
