"""A serial port for the guard. No call waits for the hardware.

A failing USB adapter can take seconds to open or close, while another board needs its "off". So
those two happen in a thread, and nothing else does.
"""

import os
import termios
import threading
from contextlib import suppress

import serial

LINE_ERRORS = (OSError, termios.error, ValueError)

_OPEN_S = 1.0
_LOOK_AGAIN_S = 0.005
_SENT_WITHIN_S = 0.2  # beyond its time on the wire


class Line:
    """Starts to open at once. Any call may raise one of `LINE_ERRORS`."""

    def __init__(self, path: str, baud: int, exclusive: bool, now_s: float) -> None:
        self.due_s = now_s  # when to call `check` again
        self._port: serial.Serial | None = None
        self._error: Exception | None = None
        self._byte_s = 10 / baud
        self._started_s = now_s
        self._opening = threading.Thread(
            target=self._open, args=(path, baud, exclusive), daemon=True
        )
        self._opening.start()

    @property
    def descriptor(self) -> int | None:
        return self._port.fileno() if self._port else None

    def check(self, now_s: float) -> bool:
        """Whether it is open. Bytes that wait to be sent would act later, so they are a fault."""
        if self._error is not None:
            raise self._error
        if self._port is None:
            self.due_s = now_s + (_OPEN_S if self.is_slow(now_s) else _LOOK_AGAIN_S)
            return False
        if now_s >= self.due_s:
            self.due_s = float("inf")
            if self._port.out_waiting:
                raise BlockingIOError("it does not take what is sent")
        return True

    def is_slow(self, now_s: float) -> bool:
        return self._port is None and now_s > self._started_s + _OPEN_S

    def read(self) -> bytes:
        return self._port.read(4096) if self._port else b""

    def write(self, data: bytes, now_s: float) -> None:
        assert self._port is not None, "check comes first"
        if os.write(self._port.fileno(), data) < len(data):
            raise BlockingIOError("it takes no more bytes")
        queued_s = self.due_s - _SENT_WITHIN_S if self.due_s < float("inf") else now_s
        self.due_s = max(queued_s, now_s) + len(data) * self._byte_s + _SENT_WITHIN_S

    def close(self, discard: bool) -> threading.Thread:
        """Unsent bytes go out first, unless they are to be discarded."""
        closing = threading.Thread(target=self._close, args=(discard,), daemon=True)
        closing.start()
        return closing

    def _open(self, path: str, baud: int, exclusive: bool) -> None:
        try:
            self._port = serial.Serial(path, baud, exclusive=exclusive, timeout=0)
        except LINE_ERRORS as error:
            self._error = error

    def _close(self, discard: bool) -> None:
        self._opening.join()
        if self._port is not None:
            if discard:
                with suppress(termios.error):  # the port has gone, and its buffer with it
                    self._port.reset_output_buffer()
            self._port.close()
