"""The time and memory of each command that reads a long journal, of a simulated wearer.

python -m tests.benchmarks.long_journal HOURS [COMMAND]...
"""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

from protocols import model as model_file
from protocols.messages import Cue
from tests.rigs import long_journal, models
from tests.rigs.command_line import BRAINSWITCH
from tests.rigs.virtual import Virtual

PIECE_S = 120
COMMANDS = {
    "inspect": ["inspect"],
    "export": ["export", "--out", "exported"],
    "timeline": ["timeline"],
    "plot": ["timeline", "--plot", "day.png"],
    "replay": ["replay", "--model", "switch.model"],
    "replay-other": ["replay", "--model", "eeg-switch.model"],
}


def write(folder, hours):
    for kind in ("switch", "eeg-switch"):
        model_file.save(models.train(kind), folder / f"{kind}.model")
    wearer = models.wearer("switch", [Cue(s, 5, "press") for s in (30, 80)], ahead_s=0.2)
    with mock.patch("os.fsync"):
        Virtual(folder, folder / "switch.model", wearer, journal={}, keep=False).run(PIECE_S)
    count = round(hours * 3600 / PIECE_S)
    return long_journal.repeated(folder / "journal", folder / "long", count, PIECE_S + 1)


def main():
    hours, *names = sys.argv[1:]
    with tempfile.TemporaryDirectory() as folder:
        with ProcessPoolExecutor(1) as pool:  # a child's peak of memory begins at its parent's
            path = pool.submit(write, Path(folder), float(hours)).result()
        print(f"{hours} h: {sum(each.stat().st_size for each in path.iterdir()) >> 20} MiB")
        for name in names or COMMANDS:
            command, quiet = [*BRAINSWITCH, *COMMANDS[name], path], subprocess.DEVNULL
            child = subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet)
            _, status, usage = os.wait4(child.pid, 0)
            assert status == 0
            cpu_s = usage.ru_utime + usage.ru_stime
            print(f"{name}: {cpu_s:.0f} s of CPU, {usage.ru_maxrss >> 10} MiB", flush=True)


if __name__ == "__main__":
    main()
