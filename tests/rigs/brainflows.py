"""BrainFlow for tests: the real one where it runs, and a stand-in that misbehaves on demand."""

import json
import platform
import shutil
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import pytest

from actors.sources.brainflow.amplifiers import AMPLIFIERS

needs_brainflow = pytest.mark.skipif(
    not find_spec("brainflow") or platform.machine() != "x86_64",
    reason="BrainFlow is not installed, or its wheel has no library for this processor",
)


def stand_in(folder, monkeypatch, **script):
    """Make a package that new processes take for BrainFlow. `brainflow_shim.py` has the script."""
    (package := folder / "site" / "brainflow").joinpath("lib").mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "script.json").write_text(json.dumps(script))
    shutil.copy(Path(__file__).with_name("brainflow_shim.py"), package / "board_shim.py")
    names = {"libBoardController.so", *(board.transport.library for board in AMPLIFIERS.values())}
    for name in filter(None, names):  # any library of this computer's will do
        shutil.copy(_libm(), package / "lib" / name)
    monkeypatch.setenv("PYTHONPATH", str(package.parent), prepend=":")
    return package


def _libm():
    paths = (line.split()[-1] for line in Path("/proc/self/maps").read_text().splitlines())
    return next(path for path in paths if "/libm." in path or "/libm-" in path)


def calls(package):
    """What the stand-in has been asked so far."""
    path = package / "calls"
    return path.read_text().splitlines() if path.exists() else []


def processes_of(parent):
    """The BrainFlow processes that a process has started."""
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(FileNotFoundError, ProcessLookupError):  # it ended as we looked
            ours = int(_facts(folder.name)[1]) == parent
            if ours and b"sources.brainflow.process" in (folder / "cmdline").read_bytes():
                found.append(int(folder.name))
    return found


def has_ended(pid):
    try:
        return _facts(pid)[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def _facts(pid):
    return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
