"""The folder in which a device keeps its holds, its lock and its control socket."""

import fcntl
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import msgpack
import trio

from actors.control import REQUEST_S, socket_address
from protocols import holds, journal, packing
from protocols.errors import BadInput, DeviceFault
from protocols.messages import Control, Status
from protocols.requests import Request, Watch

_LOOK_AGAIN_S = 0.3


class StateFolder(NamedTuple):
    path: Path
    listener: socket.socket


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
def occupy(path: Path) -> Iterator[StateFolder]:
    """Be the one device that runs from this folder.

    The socket listens before anyone reads the holds, so a STOP cannot fall between the two.
    """
    with (prepare(path) / "lock").open() as lock, socket.socket(socket.AF_UNIX) as listener:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise BadInput("This device is running already. End that program first.") from error
        with socket_address(path) as address:
            Path(address).unlink(missing_ok=True)
            listener.bind(address)
            Path(address).chmod(0o600)
        listener.listen()
        yield StateFolder(path, listener)


def is_occupied(path: Path) -> bool:
    """Whether a device runs from this folder, even one that does not answer."""
    try:
        with socket.socket(socket.AF_UNIX) as link, socket_address(path) as address:
            link.setblocking(False)
            link.connect(address)
    except (FileNotFoundError, ConnectionRefusedError):
        return False
    except BlockingIOError:
        return True  # so many requests wait that it takes no more
    except OSError as error:
        raise BadInput(f"Cannot reach {path}: {error.strerror}. Be the device's user.") from error
    return True


def ask(path: Path, request: Request) -> Status | None:
    """Send a request to the running device and return its state; None if it is not running."""
    try:
        with socket.socket(socket.AF_UNIX) as link, socket_address(path) as address:
            link.settimeout(REQUEST_S + 1)
            link.connect(address)
            link.sendall(packing.pack(request))
            with link.makefile("rb") as answer:
                status: Status = packing.unpack(answer.read(), Status)
    except (FileNotFoundError, ConnectionRefusedError):
        return None
    except (OSError, packing.Malformed) as error:
        raise DeviceFault(f"The device does not answer ({error}).") from error
    return status


def stop(path: Path) -> Status | None:
    return _hold(path, "stop", Control("stop"))


def practise(path: Path) -> None:
    """Switch the outputs off until somebody arms, so that no restart arms an untried model."""
    if _hold(path, "practice", Control("practise")) is None:
        raise DeviceFault("The device is not running.")


def _hold(path: Path, hold: holds.Kept, control: Control) -> Status | None:
    """The disk comes first, so that it holds even if the device hangs."""
    try:
        holds.keep(prepare(path), hold)
    except OSError as error:
        raise DeviceFault(f"The {hold} will not outlast a restart: {error}.") from error
    finally:
        answer = ask(path, control)
    return answer


def arm(path: Path) -> Status | None:
    holds.lift(prepare(path))
    return ask(path, Control("arm"))


async def watch(path: Path, hear: Callable[[journal.Entry | None], None]) -> None:
    """Pass on what the device's actors say, for ever, and None whenever it cannot be reached."""
    while True:
        try:
            with socket_address(path) as address:
                stream = await trio.open_unix_socket(address)
            async with stream:
                await stream.send_all(packing.pack(Watch()))
                unpacker = msgpack.Unpacker()
                async for data in stream:
                    unpacker.feed(data)
                    for packed in unpacker:
                        hear(journal.decode(packed))
        except (FileNotFoundError, ConnectionError, BlockingIOError, trio.BrokenResourceError):
            hear(None)
        else:
            hear(None)
        await trio.sleep(_LOOK_AGAIN_S)
