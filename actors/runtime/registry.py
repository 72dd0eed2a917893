"""Tables of drivers, in which one line names a module and its struct of settings."""

import functools
import importlib
import operator
from collections.abc import Mapping
from typing import Any


def load(package: str, *lines: str) -> dict[str, Any]:
    """Import each `module:Settings` of `package`, and key it by its tag, which is `driver`."""
    found = {}
    for line in lines:
        module, _, name = line.partition(":")
        kind = getattr(importlib.import_module(f"{package}.{module}"), name)
        found[kind.__struct_config__.tag] = kind
    return found


def union(table: Mapping[str, type]) -> Any:
    """Return the union type that lets msgspec decode any of the table's settings."""
    return functools.reduce(operator.or_, table.values())
