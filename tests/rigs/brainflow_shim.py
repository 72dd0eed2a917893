"""A stand-in for `brainflow.board_shim`, which follows the `script.json` beside it.

    hang, freeze, crash   the call that never returns, does so holding the interpreter, or crashes
    code                  the exit code with which `prepare_session` fails
    lost                  the packages that never come

It is a Muse: 12 samples to a package, whose numbers soon wrap, and three packages to a burst.
Each sample's first channel is its number.
"""

import ctypes
import json
import os
import resource
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

_FOLDER = Path(__file__).parent
_RATE_HZ, _PACKAGE, _BURST, _FIRST = 256, 12, 36, 65530

BoardIds = SimpleNamespace(MUSE_2_BOARD=38, GANGLION_NATIVE_BOARD=46)
LogLevels = SimpleNamespace(LEVEL_ERROR=4)
BrainFlowInputParams = SimpleNamespace


class BrainFlowError(Exception):
    def __init__(self, exit_code):
        self.exit_code = exit_code


class BoardShim:
    def __init__(self, _board, parameters):
        self._script = json.loads((_FOLDER / "script.json").read_text())
        self._prepared, self._sent = False, 0
        self._note(f"at {parameters.mac_address} {parameters.other_info}".strip())

    @staticmethod
    def set_log_level(_level):
        pass

    @staticmethod
    def get_board_descr(_board):
        return {"package_num_channel": 0, "eeg_channels": [1, 2, 3, 4]}

    def is_prepared(self):
        return self._prepared

    def prepare_session(self):
        self._note("prepare_session")
        if code := self._script.get("code"):
            print(f"[{time.time()}] [board_logger] [error] No luck", file=sys.stderr, flush=True)
            raise BrainFlowError(code)
        self._prepared = True

    def start_stream(self, _size):
        self._note("start_stream")
        self._started_s = time.monotonic()

    def get_board_data(self):
        due = int((time.monotonic() - self._started_s) * _RATE_HZ) // _BURST * _BURST
        if self._sent < _RATE_HZ <= due:
            self._note("a second's samples")
        numbers, self._sent = np.arange(self._sent, due), due
        numbers = numbers[~np.isin(numbers // _PACKAGE, self._script.get("lost", []))]
        packages = (_FIRST + numbers // _PACKAGE) % 65536
        return np.array([packages, numbers, *[0 * numbers + n for n in (2, 3, 4)]], float)

    def release_session(self):
        self._note("release_session")

    def _note(self, call):
        with (_FOLDER / "calls").open("a") as file:
            print(call, file=file)
        if self._script.get("hang") == call:
            ctypes.CDLL(None).sleep(300)
        if self._script.get("freeze") == call:
            ctypes.PyDLL(None).sleep(300)
        if self._script.get("crash") == call:
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            os.kill(os.getpid(), signal.SIGSEGV)
