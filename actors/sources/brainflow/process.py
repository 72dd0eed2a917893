"""The process in which BrainFlow runs, where its calls can hang or crash without harm.

    python -m actors.sources.brainflow.process DESCRIPTOR AMPLIFIER PORT ADDRESS SERIAL_NUMBER

One thread makes the calls. The main thread waits for the socket to close, which happens however the
main process ends. It then gives the other thread `RELEASE_S` to release the amplifier.
"""

import ctypes
import fcntl
import importlib
import os
import select
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from actors.sources.brainflow import installation, remedies
from actors.sources.brainflow.amplifiers import AMPLIFIERS, Amplifier
from actors.sources.brainflow.reports import RELEASE_S, Batch, Failure, Report
from protocols import packing
from protocols.errors import BadInput, DeviceFault, why_closed

_POLL_S = 0.02  # half a block. Each poll costs BrainFlow about 0.5 ms
_BUFFER_SAMPLES = 1000
_PAUSE_S = 0.75  # the same as a source's stall: after this long, a backlog's age is unknown
_BACKLOG_S = 0.1  # time for BrainFlow to read what the kernel buffered during a pause
_FROZEN_S = 10.0  # the kernel ends the interpreter if it is frozen for this long
_LOOK_S = 0.1
_REINSTALL = "install its version 5.24"


class _Port:
    """Our lock on a port. BrainFlow does not lock it, and does not notice if it is unplugged."""

    def __init__(self, name: str) -> None:
        self._name = name
        try:
            self._descriptor = os.open(name, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            raise DeviceFault(f"cannot open {name}: {why_closed(error)}") from error
        self.device = str(Path(name).resolve())

    def check(self) -> None:
        if not os.fstat(self._descriptor).st_nlink:
            raise DeviceFault(f"{self._name} was unplugged")


class _Session:
    """One connection to one amplifier, from loading BrainFlow to releasing it."""

    def __init__(self, link: socket.socket, amplifier: Amplifier, *where: str) -> None:
        self.stopping = threading.Event()
        self._link, self._amplifier = link, amplifier
        self._port_name, self._address, self._serial_number = where
        self._shim: Any = None

    def run(self) -> None:
        try:
            self._serve()
        except (BadInput, DeviceFault) as error:
            self._send(Failure(str(error).rstrip(".")))
        finally:
            if self._shim and self._shim.is_prepared():
                self._shim.release_session()

    def _serve(self) -> None:
        libraries = installation.libraries(self._amplifier.transport)
        port = _Port(self._port_name) if self._port_name else None
        module = _load(libraries)
        try:
            self._stream(self._start(module, port), port.check if port else lambda: None)
        except module.BrainFlowError as error:
            text = remedies.of_exit_code(error.exit_code, self._amplifier.transport)
            self._send(Failure(text, True))

    def _start(self, module: Any, port: _Port | None) -> dict[str, Any]:
        """Start the amplifier, and return BrainFlow's description of its rows."""
        if (identity := getattr(module.BoardIds, self._amplifier.constant, None)) is None:
            raise DeviceFault(f"this BrainFlow has no {self._amplifier.constant}; {_REINSTALL}")
        module.BoardShim.set_log_level(module.LogLevels.LEVEL_ERROR)
        parameters = module.BrainFlowInputParams()
        parameters.serial_port = port.device if port else ""
        parameters.mac_address, parameters.serial_number = self._address, self._serial_number
        parameters.other_info = self._amplifier.other_info
        self._shim = module.BoardShim(identity, parameters)
        self._shim.prepare_session()
        if not self.stopping.is_set():
            self._shim.start_stream(_BUFFER_SAMPLES)
        return dict(module.BoardShim.get_board_descr(identity))

    def _stream(self, rows: dict[str, Any], check_port: Callable[[], None]) -> None:
        if (count := len(rows["eeg_channels"])) != len(self._amplifier.names):
            raise DeviceFault(f"this BrainFlow gives that amplifier {count} channels; {_REINSTALL}")
        trusted_s = last_s = time.monotonic()
        self._send(Batch(last_s, [], []))
        while not self.stopping.wait(_POLL_S):
            check_port()
            data, now_s = self._shim.get_board_data(), time.monotonic()
            if now_s - last_s > _PAUSE_S:
                trusted_s = now_s + _BACKLOG_S
            last_s = now_s
            if data.size and now_s >= trusted_s:
                packages = data[rows["package_num_channel"]].astype(int).tolist()
                self._send(Batch(now_s, packages, data[rows["eeg_channels"]].T.tolist()))

    def _send(self, report: Report) -> None:
        try:
            self._link.sendall(packing.pack(report))
        except ConnectionError:
            self.stopping.set()


def _load(libraries: list[Path]) -> Any:
    """Import BrainFlow. Load its libraries first, because it would hide what they are missing."""
    try:
        for library in libraries:
            ctypes.CDLL(str(library))
    except OSError as error:
        raise DeviceFault(remedies.of_loading(error)) from error
    return importlib.import_module("brainflow.board_shim")


def main(descriptor: str, amplifier: str, *where: str) -> None:
    # SIGALRM's default action needs nothing of this process, so it ends even a frozen one.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGALRM])
    link = socket.socket(fileno=int(descriptor))
    session = _Session(link, AMPLIFIERS[amplifier], *where)
    calls = threading.Thread(target=session.run, daemon=True)
    signal.setitimer(signal.ITIMER_REAL, _FROZEN_S)
    calls.start()
    while calls.is_alive() and not select.select([link], [], [], _LOOK_S)[0]:
        signal.setitimer(signal.ITIMER_REAL, _FROZEN_S)
    signal.setitimer(signal.ITIMER_REAL, RELEASE_S)
    session.stopping.set()
    calls.join()
    os._exit(0)  # the libraries' own exit handlers could hang too


if __name__ == "__main__":
    main(*sys.argv[1:])
