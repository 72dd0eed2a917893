"""Training and replaying on an emulated aarch64 give the same activations as on this computer.

    python -m tests.benchmarks.arm FOLDER

It needs Debian's `qemu-user-static`. Debian's arm64 Python and the aarch64 wheels are unpacked
into FOLDER, and nothing is installed. This shows correctness, and says nothing of speed.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain
from pathlib import Path

from firmware_sim import person
from protocols.messages import Cue
from protocols.recordings import export
from tests.benchmarks.packages import AARCH64_FLAGS, PROJECT, ROOT, pip

QEMU = "qemu-aarch64-static"
PARADIGMS = "switch", "ssvep"


def unpack_python(folder):
    """apt keeps its lists and its idea of what is installed in the folder, so it needs no root."""
    for part in ("lists/partial", "archives/partial"):
        (folder / "apt" / part).mkdir(parents=True, exist_ok=True)
    (folder / "apt/status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "APT::Sandbox::User": "root",
        "Dir::State": folder / "apt",
        "Dir::State::status": folder / "apt/status",
        "Dir::Cache": folder / "apt",
    }
    apt = ["apt-get", "-qq", "-y", *(f"-o{key}={value}" for key, value in settings.items())]
    subprocess.run([*apt, "update"], check=True)
    wanted = "python3", "libstdc++6"
    subprocess.run([*apt, "install", "-d", "--no-install-recommends", *wanted], check=True)
    for package in (folder / "apt/archives").glob("*.deb"):
        subprocess.run(["dpkg-deb", "-x", package, folder / "root"], check=True)
    if not (folder / "root/lib").exists():  # newer releases have it only under /usr
        (folder / "root/lib").symlink_to("usr/lib")


def emulated(folder):
    """The command that runs the aarch64 Python."""
    python = folder / "root/usr/bin/python3"
    if not (folder / "ready").exists():
        unpack_python(folder)
        version = python.resolve().name.removeprefix("python")
        target = "--upgrade", "--target", folder / "site", f"--python-version={version}"
        pip(sys.executable, "install", *target, *AARCH64_FLAGS, *PROJECT["dependencies"])
        (folder / "ready").touch()
    path = f"PYTHONPATH={folder / 'site'}{os.pathsep}{ROOT}"
    return ["env", path, QEMU, "-L", folder / "root", python]


def written(path, recording):
    export.write_edf(path.with_suffix(".edf"), recording.eeg, recording.markers)
    export.write_snirf(path.with_suffix(".snirf"), recording.nirs, recording.markers)
    return f"{path}.edf+{path}.snirf"


def activations(python, folder, paradigm, calibration, later):
    """Quick presses and deliberate acts, each as the text of its table."""
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    program, model, table = [*python, "-m", "brainswitch"], folder / "model", folder / "found.csv"
    run([*program, "train", calibration, "--paradigm", paradigm, "--out", model])
    found = []
    for way in ([], ["--deliberate"]):
        run([*program, "replay", later, "--model", model, "--activations", table, *way])
        found.append(table.read_text().splitlines()[1:])
    return found


def compare(python, paradigm):
    with tempfile.TemporaryDirectory() as name:
        folder, commands = Path(name), person.COMMANDS[paradigm]
        calibration = written(folder / "day1", person.calibration(paradigm, 0, 2, trials=15))
        on_beats = [Cue(9.0 * beat, 5.0, commands[0]) for beat in range(2, 8)]
        plan = chain(on_beats, person.schedule(commands, 1, first_s=85.0, rest_s=(12.0, 12.0)))
        later = written(folder / "day2", person.Person(paradigm, plan, 0, 1, 2).record(120))
        here, there = (
            activations(each, folder, paradigm, calibration, later)
            for each in ([sys.executable], python)
        )
    assert here == there, (here, there)
    assert all(here), "with no activations, the comparison shows nothing"
    return f"{paradigm}: the same {len(here[0])} quick presses and {len(here[1])} deliberate acts"


def main(folder):
    if not shutil.which(QEMU):
        sys.exit(f"There is no {QEMU}. Install it: sudo apt-get install qemu-user-static")
    python = emulated(Path(folder).resolve())
    said = "import platform; print(platform.machine(), platform.python_version())"
    machine = subprocess.check_output([*python, "-c", said], text=True)
    assert machine.startswith("aarch64"), machine
    print("Emulated:", machine.strip(), flush=True)
    with ThreadPoolExecutor() as pool:
        print(*pool.map(partial(compare, python), PARADIGMS), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
