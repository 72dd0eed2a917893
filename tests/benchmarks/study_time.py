"""How long a study of one simulated person with 30 minutes of EEG and NIRS takes, with its report.

python -m tests.benchmarks.study_time [METHOD...]
"""

import sys
import tempfile
import time
from pathlib import Path

from firmware_sim import person
from protocols.recordings import export
from tests.rigs.command_line import brainswitch
from tests.rigs.papers import PROTOCOLS


def seconds_for(name, folder):
    paradigm = PROTOCOLS[name][0]
    plan = person.schedule(person.COMMANDS[paradigm], seed=0)
    made = person.Person(paradigm, plan, channels=person.SIXTEEN[paradigm]).record(1800)
    export.write_edf(folder / "a.edf", made.eeg, made.markers)
    export.write_snirf(folder / "a.snirf", made.nirs, made.markers)
    words = "--paradigm", paradigm, "--method", name, "--report", f"{folder}/{name}.html"
    began_s = time.monotonic()
    brainswitch("study", f"{folder}/a.edf+{folder}/a.snirf", *words)
    return time.monotonic() - began_s


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for method in sys.argv[1:] or PROTOCOLS:
            print(f"{method}: {seconds_for(method, Path(scratch)):.0f} s", flush=True)
