"""The interface between the guard and the driver of one output module."""

from collections.abc import Mapping
from typing import Protocol


class Driver(Protocol):
    """The driver of one port's module: it decides what to write next, and does no I/O.

    It is given the wanted state rather than commands, so nothing can queue up. A new driver knows
    nothing about the hardware's state, so it begins by switching everything off. Switching off
    always goes first. Any call may raise `DeviceFault`.
    """

    due_s: float  # when to call `poll` again if nothing else happens

    def poll(self, on: Mapping[int, float], now_s: float) -> bytes:
        """Return the bytes to write now. `on` maps each output that is on to when it ends."""

    def receive(self, data: bytes, now_s: float) -> None: ...

    def repeat_off(self) -> None:
        """Say "off" again to each output that is off, in case a glitch has switched it on."""

    def is_off(self, index: int) -> bool:
        """Return whether the output has been switched off, as far as the module can show."""
