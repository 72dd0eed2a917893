"""How a cell looks: its picture and its colour."""

import re
from typing import NamedTuple

from protocols.aac.obf import Json, words

_SIGNATURES = {
    "image/png": rb"\x89PNG",
    "image/jpeg": rb"\xff\xd8\xff",
    "image/gif": rb"GIF8",
    "image/webp": rb"RIFF....WEBP",
    "image/bmp": rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "image/x-icon": rb"\0\0\x01\0[^\0]\0",
    "image/avif": rb"....ftypavi[fs]",
    "image/svg+xml": rb"(\xef\xbb\xbf)?\s*<(.*<)?svg",
}
_START_BYTES = 8000  # an SVG may begin with a long comment
_COLOUR = re.compile(r"#?\w{3,20}|(rgb|hsl)a?\(([\d .,%/-]|deg){5,80}\)", re.ASCII)

Colour = tuple[int, int, int]


class Picture(NamedTuple):
    data: bytes
    media_type: str  # detected from the data, whatever the board's file claims


class Face(NamedTuple):
    """How a cell looks, and the button of the file that it comes from."""

    column: int
    picture: Picture | None
    button: Json

    @property
    def colour(self) -> Colour | None:
        """Return the background colour as it would look on white. The file uses CSS notation."""
        from tinycss2 import color4  # only the console needs it, and not the running device

        written = words(self.button.get("background_color")).lower()
        found = color4.parse_color(written) if _COLOUR.fullmatch(written) else None
        if not isinstance(found, color4.Color) or not found.alpha:
            return None
        shares = (min(max(each, 0), 1) for each in found.to("srgb").coordinates)
        red, green, blue = (round(255 - 255 * found.alpha * (1 - each)) for each in shares)
        return red, green, blue


def picture(data: bytes) -> Picture | None:
    """Return these bytes as a `Picture`, or None if browsers cannot show their format."""
    kinds = (
        kind for kind, start in _SIGNATURES.items() if re.match(start, data[:_START_BYTES], re.S)
    )
    return next((Picture(data, kind) for kind in kinds), None)
