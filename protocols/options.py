"""Name an option in a message as the caller writes it: as a flag, or as a Python argument."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_PYTHON = ContextVar("is_python", default=False)

# The arguments whose names differ from their flags.
_ARGUMENTS = {
    "--cue": "cues",
    "--cue-seconds": "cue_s",
    "--distance": "distance_mm",
    "--flicker": "flicker_hz",
    "--rate": "rate_hz",
    "--stream": "streams",
    "--wavelengths": "wavelengths_nm",
}


def option(flag: str, value: str | float | None = None) -> str:
    """Return an option's name, with its value if one is given: `--unit mV`, or `unit='mV'`."""
    argument = _ARGUMENTS.get(flag) or flag.removeprefix("--").replace("-", "_")
    if value is None:
        return either(flag, f"{argument}=")
    if isinstance(value, str):
        return either(f"{flag} {value}", f"{argument}={value!r}")
    return either(f"{flag} {value:g}", f"{argument}={value:g}")


def either(on_the_command_line: str, in_python: str) -> str:
    """Return the words that suit the caller."""
    return in_python if is_python() else on_the_command_line


def is_python() -> bool:
    """Return whether the caller is a program that imports `brainswitch`."""
    return _IS_PYTHON.get()


@contextmanager
def for_python(is_python: bool = True) -> Iterator[None]:
    """Make the messages that are created in this block name Python's arguments."""
    token = _IS_PYTHON.set(is_python)
    try:
        yield
    finally:
        _IS_PYTHON.reset(token)
