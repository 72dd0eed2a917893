"""Timestamps that are written as a time of day, with or without a date."""

import math
import re
from datetime import date
from functools import lru_cache

import numpy as np

from protocols.arrays import Array

_DAY_S = 86_400.0
_TIME = re.compile(
    r"(?:(?P<date>\S.{5,20}?)[ T])?(\d{1,2}):(\d\d):(\d\d)(?:[.,:](\d{1,12}))? ?"
    r"(?P<half>[AP]M)? ?(?:Z|UTC|(?P<zone>[-+]\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)


def seconds(cell: str) -> float:
    """From 1970 with an ISO date, and otherwise from midnight. NaN if it is no time."""
    if (found := _TIME.fullmatch(cell)) is None:
        return math.nan
    hours = int(found[2])
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    minutes = 60 * hours + int(found[3])
    if zone := found["zone"]:
        minutes -= 60 * int(zone) + int(zone[0] + (found["minutes"] or "0"))
    return _day_s(found["date"] or "") + 60 * minutes + float(f"{found[4]}.{found[5] or 0}")


def past_midnights(stamps_s: Array) -> Array:
    """The timestamps, rising on where a time of day begins again."""
    days = np.append(0, np.diff(stamps_s) < -_DAY_S / 2).cumsum()
    return np.asarray(stamps_s + _DAY_S * days)


@lru_cache(16)
def _day_s(written: str) -> float:
    """Zero for a date such as 01/02/2026, which could be either of two days."""
    try:
        return (date.fromisoformat(written.replace("/", "-")) - date(1970, 1, 1)).days * _DAY_S
    except ValueError:
        return 0.0
