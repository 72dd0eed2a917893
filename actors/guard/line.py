"""A non-blocking connection from the guard to one device. No call waits for the hardware.

A failing USB adapter can take seconds to open or close, while another module needs its "off". So
those two happen in a thread, and nothing else does.
"""

import termios
import threading
from collections.abc import Callable

from actors.guard.devices import Device

LINE_ERRORS = (OSError, termios.error, ValueError)

_OPEN_S = 1.0
_LOOK_AGAIN_S = 0.005
_SENT_WITHIN_S = 0.2  # in addition to its time on the wire


class Line:
    """A `Device` that starts to open at once, in a thread. Any call may raise `LINE_ERRORS`."""

    def __init__(self, opener: Callable[[], Device], now_s: float) -> None:
        self.due_s = now_s  # when to call `check` again
        self._device: Device | None = None
        self._error: Exception | None = None
        self._started_s = now_s
        self._opening = threading.Thread(target=self._open, args=(opener,), daemon=True)
        self._opening.start()

    @property
    def descriptor(self) -> int | None:
        return self._device.descriptor if self._device else None

    @property
    def is_open(self) -> bool:
        return self._device is not None

    def check(self, now_s: float) -> bool:
        """Return whether the line is open. Stuck bytes are a fault, as they would act later."""
        if self._error is not None:
            raise self._error
        if self._device is None:
            self.due_s = now_s + (_OPEN_S if self.is_slow(now_s) else _LOOK_AGAIN_S)
            return False
        if now_s >= self.due_s:
            self.due_s = float("inf")
            if self._device.is_stuck():
                raise BlockingIOError("it does not take what is sent")
        return True

    def is_slow(self, now_s: float) -> bool:
        return self._device is None and now_s > self._started_s + _OPEN_S

    def read(self) -> bytes:
        return self._device.read() if self._device else b""

    def write(self, data: bytes, now_s: float) -> None:
        assert self._device is not None, "check comes first"
        self._device.write(data)
        queued_s = self.due_s - _SENT_WITHIN_S if self.due_s < float("inf") else now_s
        self.due_s = max(queued_s, now_s) + len(data) * self._device.byte_s + _SENT_WITHIN_S

    def close(self, discard: bool) -> threading.Thread:
        """Close in a thread, and return it. Unsent bytes go out first, unless `discard` is set."""
        closing = threading.Thread(target=self._close, args=(discard,), daemon=True)
        closing.start()
        return closing

    def _open(self, opener: Callable[[], Device]) -> None:
        try:
            self._device = opener()
        except LINE_ERRORS as error:
            self._error = error

    def _close(self, discard: bool) -> None:
        self._opening.join()
        if self._device is not None:
            self._device.close(discard)
