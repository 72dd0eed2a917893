"""A day in simulated time, with clock drift and random faults: memory and alignment.

    python -m tests.benchmarks.long_day [--hours 24] [--seed 0]

Alignment is judged against the simulator's truth. One spare EEG input and one spare NIRS pair,
which the model does not use, carry the true time as their signal. The error of a stamp is then
the stamp less what its own sample says.
"""

import argparse
import logging
import os
import random
import sys
import tempfile
from pathlib import Path

import numpy as np
from msgspec import structs

from device.judging.scoring import Activation, ScoreSheet, Tally
from firmware_sim import person
from firmware_sim.faults import KINDS, Fault
from protocols import model as model_file
from protocols.messages import Samples
from tests.rigs import models
from tests.rigs.virtual import Tap, Virtual

ALIGNED_S, GROWTH_MIB = 0.05, 5.0

_PASSING = [k for k, (seconds, _) in KINDS.items() if seconds < 60 and not k.startswith("relay")]
_FALSIFYING = {"frozen", "looping", "cap-off", "nirs-frozen", "blink", "clench", "jolt"}
_LAP_S, _UV_PER_S, _LIGHT_PER_S, _LIGHT_UNIT = 60.0, 2000.0, 0.1, 512 * 10_000


class WithClocks:
    """A scene with a sawtooth of the time as its last EEG channel and its last NIRS pair."""

    def __init__(self, wearer):
        self._wearer, self.end_s, self.intents = wearer, wearer.end_s, wearer.intents
        eeg, nirs = wearer.eeg_layout, wearer.nirs_layout
        self.eeg_layout = structs.replace(eeg, channels=(*eeg.channels, "clock"))
        self.nirs_layout = structs.replace(
            nirs, pairs=(*nirs.pairs, "S3_D9"), distances_mm=(*nirs.distances_mm, 30.0)
        )

    def eeg(self, times_s):
        return np.column_stack([self._wearer.eeg(times_s), times_s % _LAP_S * _UV_PER_S])

    def light(self, times_s):
        clock = 1 + times_s % _LAP_S * _LIGHT_PER_S
        return np.column_stack([self._wearer.light(times_s), clock, clock])


class Alignment:
    def __init__(self, rig):
        self._rig, self._errors_s = rig, {}
        self.worst_s, self.compared = 0.0, 0

    def hear(self, block):
        rig, modality, value = self._rig, block.layout.modality, float(block.values[-1, -1])
        stamp_s = block.times_s[-1] - rig.timeline.origin_s
        if modality == "eeg":
            true_s = (value - rig.instruments["eeg"].offsets_uv[8]) / _UV_PER_S
        else:
            true_s = (value / _LIGHT_UNIT - 1) / _LIGHT_PER_S
        recent = {kind for ago_s in (-0.1, 0, 0.1) for kind in rig.faults.active(stamp_s - ago_s)}
        if recent & _FALSIFYING or not 0.1 < stamp_s % _LAP_S < _LAP_S - 0.1:
            return  # the sample does not tell the time
        self._errors_s[modality] = stamp_s % _LAP_S - true_s
        if len(self._errors_s) == 2:
            self.worst_s = max(self.worst_s, abs(self._errors_s["eeg"] - self._errors_s["nirs"]))
            self.compared += 1


def resident_mib():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def day(folder, model_path, hours, seed, report=lambda _: None):
    """Returns the memory at the end of each hour, the alignment, the faults and the tally."""
    rng, seconds, memory_mib, faults = random.Random(seed), 3600 * hours, [], []
    wearer = models.wearer(
        "ssvep", person.schedule(["13Hz", "17Hz", "21Hz"], seed, rest_s=(30, 200))
    )
    run = Virtual(
        folder,
        model_path,
        WithClocks(wearer),
        ["fast-clock@0", "radio-loss@0"],
        keep=False,
        journal={"quota_mb": 200},
    )
    alignment = Alignment(run.rig)

    async def script(_):
        for inlet in run.device.pipeline.inlets.values():
            inlet.connect(Tap(alignment.hear), Samples)
        while True:
            await run.until(run.rig.time_s + rng.uniform(40, 400))
            faults.append(kind := rng.choice(_PASSING))
            run.rig.faults.add(Fault(kind, run.rig.time_s + 0.5, KINDS[kind][0]))
            if run.rig.time_s > 3600 * (len(memory_mib) + 1) - 400:
                memory_mib.append(resident_mib())
                report(
                    f"hour {len(memory_mib)}: {memory_mib[-1]:.1f} MiB, {alignment.worst_s:.4f} s"
                )

    run.run(seconds, script)
    pressed = [Activation(begin_s, command) for command, begin_s, _ in run.closures()]
    tally = Tally().add(ScoreSheet(wearer.intents(seconds - 10), (0, seconds - 10), 4.0), pressed)
    return memory_mib, alignment, faults, tally


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        model_file.save(models.train("ssvep"), path := Path(name, "model"))
        memory_mib, alignment, faults, tally = day(
            Path(name), path, options.hours, options.seed, lambda line: print(line, flush=True)
        )
        journal_mib = sum(f.stat().st_size for f in Path(name).glob("journal/*/*")) / 2**20
    growth_mib = max(memory_mib) - memory_mib[0]
    print(f"{len(faults)} faults; memory grew by {growth_mib:.1f} MiB after the first hour")
    print(f"EEG against NIRS: at worst {1000 * alignment.worst_s:.1f} ms apart")
    print(f"{tally.hits} of {tally.cues} attempts hit, {tally.wrong} wrong, {tally.false} false")
    print(f"the journal holds {journal_mib:.0f} MiB of its 200")
    sys.exit(growth_mib > GROWTH_MIB or alignment.worst_s > ALIGNED_S or not alignment.compared)


if __name__ == "__main__":
    main()
