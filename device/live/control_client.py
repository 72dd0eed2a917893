"""The control client: how a command, the console or a program reaches a running device."""

import logging
import socket
import threading
import time
from collections.abc import Callable
from pathlib import Path

import msgpack
import trio
from msgspec import structs

from protocols import packing
from protocols.errors import BadInput, DeviceFault, why_closed
from protocols.files import history, journal, lockouts, run_note, talk_file
from protocols.files.disk import sync_folder
from protocols.ipc import local_socket
from protocols.ipc.guard_link import SILENCE_S
from protocols.ipc.requests import REQUEST_S, Request, Watch
from protocols.messages import Control, Status

log = logging.getLogger(__name__)

_LOOK_AGAIN_S, _HANGS_AFTER_S = 0.3, 6.0
_BEFORE_ASKING_S, _AFTER_ASKING_S = 0.1, 1.0  # the longest that a STOP waits for the disk


def _connect(path: Path, seconds: float) -> socket.socket | None:
    """Connect to the device's control socket. Return None if no device runs from this folder."""
    try:
        return local_socket.connect(local_socket.address(path), seconds)
    # The device may be in another network namespace, or know `path` by another name.
    except ConnectionRefusedError:
        link = socket.socket(socket.AF_UNIX)
    try:
        link.settimeout(seconds)
        with local_socket.address_in(path) as address:
            link.connect(address)
    except OSError as error:
        link.close()
        if isinstance(error, FileNotFoundError | NotADirectoryError | ConnectionRefusedError):
            return None
        raise
    return link


def is_occupied(path: Path) -> bool:
    """Return whether a device runs from this folder, even one that does not answer."""
    try:
        if link := _connect(path, 0.0):
            link.close()
    except BlockingIOError:
        return True  # its queue of waiting requests is full
    except OSError as error:
        raise BadInput(
            f"Cannot reach {path}: {error.strerror}. Run this command as the user that runs the "
            "device."
        ) from error
    return link is not None


def ask(path: Path, request: Request) -> Status | None:
    """Send a request to the device, and return its state, or None if it is not running."""
    try:
        if (link := _connect(path, REQUEST_S + 1)) is None:
            return None
        with link, link.makefile("rb") as answer:
            link.sendall(packing.pack(request))
            status: Status = packing.unpack(answer.read(), Status)
    except (OSError, packing.Malformed) as error:
        raise DeviceFault(f"The device does not answer ({why_closed(error)}).") from error
    return status


def stop(path: Path) -> Status | None:
    return _lock_out(path, "stop", Control("stop"))


def practise(path: Path) -> None:
    """Switch the outputs off until somebody arms, so that no restart arms an untried model."""
    if _lock_out(path, "practice", Control("practise")) is None:
        raise DeviceFault("The device is not running.")


def end_practice(path: Path) -> None:
    """Lift the practice lockout, so that the device is as it was before `practise`."""
    _lift(path, "practice")
    ask(path, Control("end practice"))


def arm(path: Path) -> Status | None:
    _lift(path)
    return ask(path, Control("arm"))


def silence_guard(path: Path, for_good: bool = False) -> bool:
    """Silence a hung or dead device's alarm at its guard. Return whether a guard answered."""
    try:
        address = local_socket.of_alarm(local_socket.address(path), for_good)
        with local_socket.connect(address, REQUEST_S) as link:
            link.recv(1)  # it hangs up once the alarm is off
    except ConnectionRefusedError:
        return False
    except OSError as error:
        raise DeviceFault(f"The alarm's guard does not answer ({why_closed(error)}).") from error
    return True


def answer_call(path: Path, silences: bool = False) -> None:
    """End a saved call for help, so that a device that is not running does not resume it."""
    if note := run_note.read(path):
        until_s = time.monotonic() + SILENCE_S if silences else note.silenced_until_s
        run_note.write(path, structs.replace(note, called=False, silenced_until_s=until_s))
    try:
        if (kept := talk_file.read(path)).called:
            talk_file.write(path, structs.replace(kept, called=False))
            history.append(history.folder_in(path), history.Line(time.time(), "alarm"))
    except (BadInput, OSError) as error:
        log.warning("The end of a call for help cannot be recorded. %s", error)


def _lift(path: Path, *kept: lockouts.Kept) -> None:
    try:
        lockouts.lift(path, *kept)
    except OSError as error:
        raise BadInput(f"Cannot change the state in {path}: {error.strerror}.") from error


def _lock_out(path: Path, lockout: lockouts.Kept, control: Control) -> Status | None:
    """Save a lockout, then tell the device.

    The disk comes first, so that the lockout stands even if the device hangs. But a slow disk is
    not waited for.
    """
    writer = _LockoutWriter(path, lockout)
    writer.noted.wait(_BEFORE_ASKING_S)
    try:
        answer = ask(path, control)
    except DeviceFault as fault:
        kept = writer.trouble() or "It is recorded for the next start"
        raise DeviceFault(f"{fault} The {lockout} has not reached it. {kept}.") from fault
    if trouble := writer.trouble():
        done = f"The {lockout} has reached the device" if answer else "The device is not running"
        raise DeviceFault(f"{done}. {trouble}.")
    return answer


class _LockoutWriter(threading.Thread):
    """The thread that saves a lockout.

    It is not a daemon, so a command cannot exit before the disk is synced.
    """

    def __init__(self, path: Path, lockout: lockouts.Kept) -> None:
        super().__init__(daemon=False)
        self.noted = threading.Event()
        self._path, self._lockout = path, lockout
        self._error: str | None = None
        self.start()

    def run(self) -> None:
        try:
            lockouts.note(self._path, self._lockout)
            self.noted.set()
            sync_folder(self._path)
        except OSError as error:
            self._error = f"{self._path}: {error.strerror}"
            log.debug("The %s cannot be kept in %s.", self._lockout, self._error)

    def trouble(self) -> str | None:
        self.join(_AFTER_ASKING_S)
        why = self._error or (None if self.noted.is_set() else "the disk does not respond")
        return why and f"It could not be recorded, so a restart would undo it ({why})"


async def watch(path: Path, hear: Callable[[journal.Entry | None], None]) -> None:
    """Pass the device's messages to `hear` for ever, and None whenever it is gone or hangs."""
    while True:
        try:
            if link := _connect(path, 0.0):
                async with trio.SocketStream(trio.socket.from_stdlib_socket(link)) as stream:
                    await _follow(stream, hear)
        except (OSError, trio.BrokenResourceError) as error:
            log.debug("The device cannot be watched: %s.", error)
        hear(None)
        await trio.sleep(_LOOK_AGAIN_S)


async def _follow(stream: trio.SocketStream, hear: Callable[[journal.Entry], None]) -> None:
    await stream.send_all(packing.pack(Watch()))
    unpacker = msgpack.Unpacker()
    with trio.move_on_after(_HANGS_AFTER_S) as silence:
        async for data in stream:
            unpacker.feed(data)
            for packed in filter(None, unpacker):
                hear(journal.decode(packed))
            silence.deadline = trio.current_time() + _HANGS_AFTER_S
