"""A device that runs in a process of its own, for a program that wants to watch and command it."""

import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from device import config
from device.live import control_client
from protocols.errors import BadInput, DeviceFault
from protocols.ipc.requests import Question
from protocols.messages import Status

_EXIT_S = 15.0


class DeviceProcess:
    """A handle on a `brainswitch run` process, whose log is a file beside the configuration."""

    def __init__(self, process: "subprocess.Popen[bytes]", path: Path, log_path: Path) -> None:
        self.state_folder = config.load_state_folder(path)
        self._process, self._log_path, self._is_killed = process, log_path, False

    def kill(self) -> None:
        self._process.kill()
        self._is_killed = True

    @property
    def log(self) -> str:
        return self._log_path.read_text("utf-8", "replace")

    def check(self) -> None:
        """Raise the device's last error if it has ended by itself."""
        if (code := self._process.poll()) is not None and not self._is_killed:
            kind = BadInput if code == 2 else DeviceFault
            raise kind(self.log.rpartition("Error: ")[2].strip() or "The device has ended.")

    def summary(self) -> str:
        """Return the words that follow "The device is"."""
        if self._is_killed:
            return "killed"
        return f"{status.state}: {status.reason}" if (status := self.status()) else "starting"

    def status(self) -> Status | None:
        """Return its status, or None before it listens. If it has ended, raise its last error."""
        self.check()
        if self._is_killed:
            raise DeviceFault("The device has been killed, so it has no state.")
        try:
            return control_client.ask(self.state_folder, Question())
        except DeviceFault:
            try:  # a device that refuses to start closes its socket before it exits
                self._process.wait(_EXIT_S)
            except subprocess.TimeoutExpired:
                raise DeviceFault("The device does not answer.") from None
            return self.status()


@contextmanager
def running(path: Path, arm: bool, environment: Mapping[str, str] = {}) -> Iterator[DeviceProcess]:
    """Run this configuration's device. On leaving, the device is ended with its outputs off."""
    command = [sys.executable, "-P", "-m", "device", "run", str(path), *["--arm"] * arm]
    log_path = path.with_suffix(".log")
    with (
        log_path.open("wb") as log,
        subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env={**os.environ, **environment},
        ) as process,
    ):
        try:
            yield DeviceProcess(process, path, log_path)
        finally:
            process.terminate()
            try:
                process.wait(_EXIT_S)
            finally:
                process.kill()
                # The guard of a device that was killed would otherwise stay, to raise the alarm.
                control_client.silence_guard(config.load_state_folder(path), for_good=True)
