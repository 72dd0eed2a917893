"""The simulated serial devices' interface, and their timeline. The rig does their I/O."""

from typing import Protocol


class Firmware(Protocol):
    """A simulated serial device: bytes in, bytes out. `now_s` is the host's clock."""

    def plugged_in(self, now_s: float) -> bool: ...

    def receive(self, data: bytes, now_s: float) -> None: ...

    def send(self, now_s: float) -> bytes:
        """All that the device has put on the wire since it was last asked."""


class Timeline:
    """The scene's time. It stays zero until the leading device streams, so nothing is missed."""

    _PATIENCE_S = 2.0  # how long another device waits for the leading one

    def __init__(self) -> None:
        self.origin_s = float("inf")

    def begin(self, now_s: float, leading: bool) -> None:
        self.origin_s = min(self.origin_s, now_s if leading else now_s + self._PATIENCE_S)

    def time_s(self, now_s: float) -> float:
        return max(0.0, now_s - self.origin_s)
