"""The time and memory of replaying long simulated recordings.

python -m tests.benchmarks.long_recording [HOURS]...
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np

from protocols import model as model_file
from tests.rigs import models
from tests.rigs.command_line import BRAINSWITCH

PIECE_S, EDF_CHANNELS = 600, 64


def write_edf(path, eeg, pieces):
    """Its own channels are followed by copies, as on a large cap."""
    names = [*eeg.layout.channels, *(f"X{n}" for n in range(EDF_CHANNELS - eeg.layout.width))]
    columns = (eeg.values[:, at % eeg.layout.width].astype(float) for at in range(EDF_CHANNELS))
    signals = [
        edfio.EdfSignal(column, 250, label=name, physical_dimension="uV")
        for name, column in zip(names, columns, strict=True)
    ]
    data, start = edfio.Edf(signals).to_bytes(), 256 * (EDF_CHANNELS + 1)
    with path.open("wb") as file:
        file.write(data[:236] + f"{pieces * PIECE_S:<8}".encode() + data[244:start])
        file.writelines([data[start:]] * pieces)


def write_csv(path, eeg, pieces):
    with path.open("w") as file:
        print("time", *(f"{name} (uV)" for name in eeg.layout.channels), sep=",", file=file)
        for piece in range(pieces):
            np.savetxt(file, np.c_[piece * PIECE_S + eeg.times_s, eeg.values], "%.3f", ",")


def main():
    eeg = models.wearer("switch").record(PIECE_S).eeg
    with tempfile.TemporaryDirectory() as folder:
        model_file.save(models.train("eeg-switch"), model := Path(folder, "model"))
        for hours in map(float, sys.argv[1:] or (1, 5)):
            for name, write in {"a.edf": write_edf, "a.csv": write_csv}.items():
                write(path := Path(folder, name), eeg, round(hours * 3600 / PIECE_S))
                begun_s = time.monotonic()
                command = [*BRAINSWITCH, "replay", path, "--model", model]
                child = subprocess.Popen(
                    command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
                )
                _, status, usage = os.wait4(child.pid, 0)
                assert status == 0
                print(
                    f"{hours:g} h, {name} of {path.stat().st_size >> 20} MiB: "
                    f"{time.monotonic() - begun_s:.0f} s, {usage.ru_utime + usage.ru_stime:.0f} s "
                    f"of CPU, {usage.ru_maxrss >> 10} MiB",
                    flush=True,
                )


if __name__ == "__main__":
    main()
