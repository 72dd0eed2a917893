"""The device's only clock. Every timestamp is `trio.current_time()` under it."""

import time

import trio


class HostClock(trio.abc.Clock):
    """The host's monotonic clock, which the guard's process reads too.

    A `speed` above 1 plays a simulation faster. Every time limit then passes sooner, never later.
    """

    def __init__(self, speed: float = 1.0) -> None:
        if speed < 1:
            raise ValueError("a slow clock would stretch the safety limits")
        self.speed = speed

    def start_clock(self) -> None:
        """Do nothing: the host's clock is already running."""

    def current_time(self) -> float:
        return time.monotonic() * self.speed

    def deadline_to_sleep_time(self, deadline: float) -> float:
        return (deadline - self.current_time()) / self.speed
