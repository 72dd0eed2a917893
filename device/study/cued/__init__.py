"""The papers' own studies. Each module has `study(method)`, the paper's `TEST`, and `QUESTIONS`.

Over people, every row's fusion is tested against its EEG alone. `QUESTIONS` are further tests, each
of whether one cell, given as (measure, sensors), is greater than another.
"""

import importlib
from types import ModuleType

from device.training import methods


def module_of(method: str) -> ModuleType:
    """Return the module that a method names as its `cued_study`."""
    name = methods.named(method).cued_study
    assert name is not None
    return importlib.import_module(name)
