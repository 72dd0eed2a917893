"""Running a function in a network namespace of its own, where loopback is all there is.

python -m tests.rigs.confined MODULE FUNCTION ARGUMENT...
"""

import fcntl
import importlib
import shutil
import socket
import struct
import subprocess
import sys
from pathlib import Path

import pytest

_UNSHARE = ["unshare", "--map-root-user", "--net"]
_SET_FLAGS, _UP = 0x8914, 0x1


def confined(function, *words):
    """`function` gets the words as texts. Skips the test where there is no such namespace."""
    if not shutil.which("unshare") or subprocess.run([*_UNSHARE, "true"]).returncode:
        pytest.skip("this is only tested in a network namespace, and none can be made here")
    root, path = Path(__file__).parents[2], Path(function.__code__.co_filename)
    module = ".".join(path.relative_to(root).with_suffix("").parts)
    command = [
        *_UNSHARE,
        sys.executable,
        "-m",
        __name__,
        module,
        function.__name__,
        *map(str, words),
    ]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


if __name__ == "__main__":
    with socket.socket() as probe:
        fcntl.ioctl(probe, _SET_FLAGS, struct.pack("16sH22x", b"lo", _UP))
    getattr(importlib.import_module(sys.argv[1]), sys.argv[2])(*sys.argv[3:])
