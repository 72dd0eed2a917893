"""The folder in which a device keeps its lockouts and its lock.

The device listens in that folder, and at an address that needs no disk, so that a STOP reaches it
even if the folder is gone or damaged.
"""

import errno
import fcntl
import logging
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from device.live.control_client import is_occupied
from protocols.errors import BadInput
from protocols.files import lockouts
from protocols.ipc import local_socket
from protocols.messages import Lockout
from protocols.troubles import Trouble, cause

log = logging.getLogger(__name__)


class RunningAlready(BadInput):
    def __init__(self) -> None:
        super().__init__("This device is running already. End the program that runs it first.")


class StateFolder(NamedTuple):
    """A state folder that this process occupies, with its listening control sockets."""

    path: Path
    listeners: tuple[socket.socket, ...]
    trouble: Trouble | None = None  # why nothing can be kept in it

    def lockout(self) -> Lockout | None:
        try:
            return lockouts.read(self.path)
        except OSError:
            if not self.trouble:
                raise
            return None


def prepare(path: Path) -> Path:
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        (path / "lock").touch(mode=0o600)
    except OSError as error:
        raise BadInput(
            f"Cannot keep the device's state in {path}: {error.strerror}. "
            "Set `state` in the configuration to a folder that you can write."
        ) from error
    return path


@contextmanager
def occupy(path: Path, insist: bool = False) -> Iterator[StateFolder]:
    """Claim this folder for one device. With `insist`, go on even if the folder is unusable.

    The sockets listen before anyone reads the lockouts, so no STOP can be missed between the two
    steps.
    """
    with ExitStack() as stack:
        listeners, trouble = _listen_aside(path, stack), None
        try:
            listeners += (_listen_in(prepare(path), stack),)
        except BadInput as error:
            if isinstance(error, RunningAlready) or not (insist and listeners):
                raise
            trouble = cause(error)
        yield StateFolder(path, listeners, trouble)


def _listen_aside(path: Path, stack: ExitStack) -> tuple[socket.socket, ...]:
    listener = stack.enter_context(socket.socket(socket.AF_UNIX))
    try:
        listener.bind(local_socket.address(path))
    except OSError as error:
        if error.errno == errno.EADDRINUSE and is_occupied(path):
            raise RunningAlready from error
        log.warning(
            "A STOP can reach the device only through the folder %s, because its second socket "
            "failed: %s.",
            path,
            error.strerror,
        )
        return ()
    listener.listen()
    return (listener,)


def _listen_in(path: Path, stack: ExitStack) -> socket.socket:
    listener = stack.enter_context(socket.socket(socket.AF_UNIX))
    try:
        fcntl.flock(stack.enter_context((path / "lock").open()), fcntl.LOCK_EX | fcntl.LOCK_NB)
        with local_socket.address_in(path) as address:
            Path(address).unlink(missing_ok=True)
            listener.bind(address)
            Path(address).chmod(0o600)
    except BlockingIOError as error:
        raise RunningAlready from error
    except OSError as error:
        raise BadInput(
            f"Cannot listen in {path}: {error.strerror}. Set `state` in the configuration to "
            "another folder."
        ) from error
    listener.listen()
    return listener
