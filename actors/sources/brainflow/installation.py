"""Check whether BrainFlow can run on this computer, without loading it.

Its wheel installs on any processor, but its Linux libraries are for x86-64.
"""

import struct
import sys
from importlib.util import find_spec
from pathlib import Path

from actors.sources.brainflow.amplifiers import UNICORN, Transport
from protocols.errors import BadInput

BUILD = (
    "build BrainFlow on this computer: in its source, run `python tools/build.py --ble "
    "--bluetooth --build-periphery`, then `pip install --force-reinstall --no-deps "
    "./python_package` (`brainswitch manual brainflow` has every step)"
)

_MAIN = "libBoardController.so"
_ELF = struct.Struct("<4s14xH")  # the magic, and the machine
_PROCESSORS = {3: "32-bit x86", 40: "32-bit ARM", 62: "x86-64", 183: "aarch64"}
_NO_UNICORN = (
    "g.tec publishes no source for it, so read the Unicorn on an x86-64 computer, or put "
    "g.tec's own library for this processor in its place"
)


def libraries(transport: Transport) -> list[Path]:
    """Return the native libraries that an amplifier needs.

    Raise `BadInput` if one is missing, or was built for another processor.
    """
    package = find_spec("brainflow")
    if package is None or package.origin is None:
        raise BadInput(
            "BrainFlow is not installed. In brainswitch's folder, run: pip install '.[brainflow]'"
        )
    folder, ours = Path(package.origin).parent / "lib", _processor(Path(sys.executable))
    paths = [folder / name for name in (_MAIN, transport.library) if name]
    for path in paths:
        remedy = _NO_UNICORN if path.name == UNICORN.library else f"To get one that fits, {BUILD}"
        if (theirs := _processor(path)) is None:
            raise BadInput(f"BrainFlow's library {path} is missing or damaged. {remedy}.")
        if ours and theirs != ours:
            misfit = f"is for {theirs}, and this Python runs on {ours}"
            raise BadInput(f"BrainFlow's {path.name} {misfit}. {remedy}.")
    return paths


def _processor(program: Path) -> str | None:
    """Return the processor that a program or library was built for, or None if unreadable."""
    try:
        with program.open("rb") as file:
            magic, machine = _ELF.unpack(file.read(_ELF.size))
    except (OSError, struct.error):
        return None
    return _PROCESSORS.get(machine, f"processor {machine}") if magic == b"\x7fELF" else None
