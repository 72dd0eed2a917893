"""Parse timestamps that are written as a time of day, with or without a date."""

import math
import re
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from protocols.arrays import Array

_DAY_S = 86_400.0
# A date that does not begin with its year is ignored, as 01/02/2026 could be either of two days.
_TIME = re.compile(
    r"(?:(\d{4}[-/]?\d\d[-/]?\d\d[ T])|\S.{5,20}?[ T])?"
    r"(\d\d?:\d\d):(\d\d)(?:[.,:](\d{1,12}))?( ?(?:[AP]M)? ?(?:Z|UTC|[-+][\d:]{2,5})?)",
    re.IGNORECASE,
)


def seconds(cell: str) -> float:
    """Return seconds since 1970 for an ISO date, or else since midnight. NaN is for no time."""
    if (found := _TIME.fullmatch(cell)) is None:
        return math.nan
    day, minute, second, fraction, zone = found.groups("")
    return _minute_s(f"{day}{minute}{zone}".upper()) + float(f"{second}.{fraction}")


def past_midnights(stamps_s: Array) -> Array:
    """Return the timestamps with a day added each time that they pass midnight."""
    days = np.append(0, np.diff(stamps_s) < -_DAY_S / 2).cumsum()
    return np.asarray(stamps_s + _DAY_S * days)


@lru_cache(16)
def _minute_s(written: str) -> float:
    """Parse a minute once for all its rows, as the library takes longer than the rest of a row."""
    from dateutil.parser import parse

    try:
        return float(parse(written, default=datetime(1970, 1, 1, tzinfo=UTC)).timestamp())
    except ValueError:
        return math.nan
