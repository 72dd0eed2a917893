"""The acceptance test's report, as plain text for the chair's file."""

import hashlib
from collections.abc import Sequence
from datetime import datetime
from importlib import metadata
from itertools import groupby
from pathlib import Path
from typing import get_args

from device.simulation.acceptance import Check, Result
from protocols.release_budget import PROMISE_S

_HEADS = {
    "Start": "Start",
    "Commands": "Each command reaches its outputs",
    "Faults": f"After a fault, the output is off within {PROMISE_S:g} s",
    "Alarm": "The alarm comes when the wearer has no control",
}


def has_passed(checks: Sequence[Check]) -> bool:
    return all(each.result != "FAILED" for each in checks)


def line(check: Check) -> str:
    return f"{check.result:<10}  {check.what}. {check.finding}"


def verdict(checks: Sequence[Check]) -> str:
    results = [each.result for each in checks]
    counts = (
        f"{results.count(each)} {each.lower()}" for each in get_args(Result) if each in results
    )
    return f"{'PASSED' if has_passed(checks) else 'FAILED'} ({', '.join(counts)})"


def text(path: Path, wearer: str, notices: Sequence[str], checks: Sequence[Check]) -> str:
    """Return the report. `wearer` says where the signals and the model came from."""
    lines = [
        f"Acceptance test of {path.name}: {verdict(checks)}",
        "",
        f"Date           {datetime.now().astimezone():%Y-%m-%d %H:%M %Z}",
        f"Version        brainswitch {metadata.version('brainswitch')}",
        f"Configuration  SHA-256 {hashlib.sha256(path.read_bytes()).hexdigest()}",
        f"Wearer         {wearer}",
        "",
        "The real program ran on simulated hardware and servers. This tests the configuration and",
        "the software. It tests neither the chair's own hardware nor the wearer's control.",
        *notices,
    ]
    ordered = sorted(checks, key=lambda each: [*_HEADS].index(each.section))
    for section, own in groupby(ordered, lambda each: each.section):
        lines += "", _HEADS[section], *(f"  {line(each)}" for each in own)
    return "\n".join(lines) + "\n"
