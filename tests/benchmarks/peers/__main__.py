"""A plain loop, ezmsg and our actors do one job, in turns. The whole small device takes a turn too.

python -m tests.benchmarks.peers EZMSG_PYTHON [ROUNDS [SECONDS]]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import signal

from tests.benchmarks import processes, whole_device
from tests.benchmarks.peers import job

MEASURES = {"block to sink, ms": 0.45, "CPU, % of a core": 0.6, "peak memory, MiB": 0.3}
MEASURES["start to first block, s"] = 0.35  # each with our target, as a ratio to ezmsg
WHOLE_DEVICE_TARGET = 0.8


def turn(python, module, given):
    begun_s, command = time.monotonic(), [python, "-m", f"{__package__}.{module}", given]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as child:
        next(line for line in child.stdout if line.startswith("WARM"))
        family = processes.family(child.pid)
        from_s, cpu_s = time.monotonic(), processes.cpu_s(family)
        result = json.loads(next(line for line in child.stdout if line.startswith("RESULT"))[6:])
        cpu = (processes.cpu_s(family) - cpu_s) / (time.monotonic() - from_s)
        memory = processes.memory_mib(family, "VmHWM")
        child.stdin.close()
    figures = 1000 * np.median(result["latencies_s"]), 100 * cpu, memory
    return result["scores"], (*figures, result["first_s"] - begun_s)


def main(ezmsg_python, rounds=3, seconds=15):
    random = np.random.default_rng(0)
    blocks = random.normal(0, 10, (round(float(seconds) / job.BLOCK_S), job.BLOCK, job.CHANNELS))
    blocks[0, 0] = 0  # from which ezmsg's filter takes its first state
    sos = signal.butter(job.ORDER, job.BAND_HZ, "bandpass", fs=job.RATE_HZ, output="sos")
    pythons = {"plain": sys.executable, "with_ezmsg": ezmsg_python, "ours": sys.executable}
    figures, whole = {name: [] for name in pythons}, []
    small = whole_device.prepared(large=False, seconds=float(seconds))
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            given := Path(folder, "job.npz"), blocks=blocks, sos=sos, weights=random.normal(size=8)
        )
        for _ in range(int(rounds)):
            turns = {name: turn(python, name, given) for name, python in pythons.items()}
            for name, (scores, own) in turns.items():
                np.testing.assert_allclose(scores, turns["plain"][0], atol=1e-9, err_msg=name)
                figures[name].append(own)
            whole.append(whole_device.cpu_percent(*small, float(seconds)))
    print(f"{'median of the rounds':<26}   plain   ezmsg    ours   ratio  target")
    medians = np.median([*figures.values()], axis=1)
    for (measure, target), (plain, ezmsg, ours) in zip(MEASURES.items(), medians.T, strict=True):
        print(f"{measure:<26}", *(f"{x:7.2f}" for x in (plain, ezmsg, ours, ours / ezmsg, target)))
    ezmsg, ours = medians[1, 1], np.median(whole)
    row = (f"{x:7.2f}" for x in (ezmsg, ours, ours / ezmsg, WHOLE_DEVICE_TARGET))
    print(f"{'CPU of the whole device, dozing':<34}", *row)
    print("All three gave the same scores, to 1e-9.")


main(*sys.argv[1:])
