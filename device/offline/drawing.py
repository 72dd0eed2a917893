"""The colours and the settings that all plots share."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl

# These are Okabe and Ito's colours, which people with any common colour blindness can tell apart.
BLUE, RED, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, LIGHT_BLUE, GREY = "#E69F00", "#56B4E9", "#555555"

_STYLE: dict[Any, Any] = {"text.parse_math": False, "font.size": 9}  # names come from files


@contextmanager
def style(more: Mapping[Any, Any] = {}) -> Iterator[None]:
    """Apply the shared settings, and `more`. A letter that the font lacks is drawn as a box."""
    with mpl.rc_context(_STYLE | dict(more)), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield
