"""Times of day, as programs and spreadsheets write them."""

import math

import pytest

from protocols.recordings.tables import dates


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("10:00:01,125", 36_001.125),
        ("10:00:01:125", 36_001.125),
        ("9:59:60.000", 36_000),
        ("1/2/2026 1:00:01.5 pm", 46_801.5),
        ("20 déc. 2026 12:00:01 AM", 1),
        ("1970/01/02 00:00:01 UTC", 86_401),
        ("2026-01-01T10:00:01.25+01:00", 1_767_258_001.25),
        ("2026-01-01T10:00:01-0530", 1_767_281_401),
    ],
)
def test_a_time_counts_from_1970_or_else_from_midnight(cell, seconds):
    assert dates.seconds(cell) == seconds


@pytest.mark.parametrize("cell", ["", "may", "10:00", "2026-01-01", "10:61:00", "1:00:00+99:99"])
def test_anything_else_is_no_time(cell):
    assert math.isnan(dates.seconds(cell))
