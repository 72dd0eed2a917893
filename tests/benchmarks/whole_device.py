"""What the whole device costs: real processes on ptys, with `auto`, the journal and the guard.

    python -m tests.benchmarks.whole_device [SECONDS [CASE]...]

To have a relay command to time at every decision, the gate is set to fire at each, into a latch.
Whether anything is released by mistake is then seen in a second run, with an endless pulse.
"""

import os
import subprocess
import sys
import tempfile
import time
import tty
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import tomli_w
import trio
from msgspec import structs

from actors.runtime.clock import HostClock
from device.training import trainer
from device.training.training_set import Options
from firmware_sim import person, rda
from firmware_sim.faults import Faults
from firmware_sim.rig import Rig
from firmware_sim.tape import between
from protocols import model as model_file
from protocols.files import journal
from protocols.messages import Gap, Samples
from protocols.wire import cyton
from tests.benchmarks import predicting_memory, processes
from tests.rigs.command_line import BRAINSWITCH

SETTLE_S = 15.0
ROWS = ("AF", "F", "FC", "C", "CP", "P", "PO", "O")
LARGE_CAP = [f"{row}{number}" for row in ROWS for number in range(1, 9)]
# The far end of the output is a process of its own, so that the simulator cannot delay it.
RELAY = """
import os, sys, time
while data := os.read(0, 99):
    print(time.monotonic(), data[-1:].decode(), flush=True)
"""


class Recorded:
    """A scene that is made beforehand, so that making it takes no time from the device."""

    end_s = np.inf

    def __init__(self, recording):
        self._made = recording
        self.eeg_layout, self.nirs_layout = recording.eeg.layout, recording.nirs.layout

    def eeg(self, times_s):
        return between(self._made.eeg.values, times_s * self.eeg_layout.rate_hz)

    def light(self, times_s):
        return between(self._made.nirs.values, times_s * self.nirs_layout.rate_hz)

    def intents(self, until_s):
        return []


def with_48_pairs(recording):
    nirs, random = recording.nirs, np.random.default_rng(0)
    pairs = tuple(f"S{1 + at % 4}_D{1 + at // 4}" for at in range(48))
    layout = structs.replace(nirs.layout, pairs=pairs, distances_mm=nirs.layout.distances_mm * 8)
    values = np.tile(nirs.values, 8) * random.normal(1, 3e-4, (len(nirs.values), 96))
    return replace(recording, nirs=replace(nirs, layout=layout, values=values.astype(np.float32)))


def prepared(large, seconds):
    channels, widen = (LARGE_CAP, with_48_pairs) if large else ((), lambda recording: recording)
    calibration = widen(person.calibration("switch", trials=12, channels=channels))
    model = trainer.train([calibration], Options("switch", channels=channels))
    day = person.Person("switch", iter(()), day=1, channels=channels).record(
        SETTLE_S + seconds + 10
    )
    return model, Recorded(widen(day))


def firing(model):
    """At every decision."""
    setting = model.settings[model.chosen]
    gates = (
        structs.replace(gate, threshold=-1e3, rest=1e6, refractory_s=0.0)
        for gate in (setting.gate, setting.fallback)
    )
    setting = structs.replace(setting, gate=next(gates), fallback=next(gates))
    return structs.replace(model, settings=(setting,), chosen=0)


async def run(folder, model, scene, large, pinned, seconds, output, **more):
    """Returns the figures, the times at which whole steps had been sent, and the commands."""
    rig, steps_s, found = Rig(folder, scene, Faults(), eeg="rda" if large else "cyton"), [], {}
    board, (far, near) = rig.instruments["eeg"], os.openpty()
    tty.setraw(near)
    carry, sent = getattr(board, "exchange" if large else "send"), 0

    def counting(*given):
        """Each Cyton frame and each RDA block has the same size."""
        nonlocal sent
        data = carry(*given)
        sent += len(data) // (2596 if large else cyton.FRAME_BYTES) * bool(rig.time_s)
        while sent >= (len(steps_s) + 1) * (10 if large else 25):
            steps_s.append(time.monotonic())
        return data

    setattr(board, "exchange" if large else "send", counting)
    with (
        rig,
        subprocess.Popen([sys.executable, "-c", RELAY], stdin=far, stdout=subprocess.PIPE) as relay,
        ExitStack() as stack,
    ):
        model_file.save(model, folder / "model")
        tables = rig.configuration("model", model.commands)
        tables["output"] = [
            {
                "command": "press",
                "driver": "serial",
                "port": os.ttyname(near),
                "press": "1",
                "release": "0",
                **output,
            }
        ]
        (folder / "device.toml").write_text(tomli_w.dumps(tables | more))
        one_core, rest = ["taskset", "-c", "0"] * pinned, os.sched_getaffinity(0)
        if pinned:
            os.sched_setaffinity(0, rest - {0})
            stack.callback(os.sched_setaffinity, 0, rest)
            stack.callback(subprocess.Popen([*one_core, "sh", "-c", "while :; do :; done"]).kill)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(rig.run)
            heard_s = []
            hear = board.join if large else board.receive
            setattr(
                board,
                hear.__name__,
                lambda *given: (heard_s.append(time.monotonic()), hear(*given)),
            )
            begun_s = time.monotonic()
            command = [*one_core, *BRAINSWITCH, "run", folder / "device.toml", "--arm"]
            device = await trio.lowlevel.open_process(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            await trio.sleep(SETTLE_S)
            family = processes.family(device.pid)
            from_s, cpu_s = time.monotonic(), processes.cpu_s(family)
            await trio.sleep(seconds)
            until_s = time.monotonic()
            found["CPU, %"] = 100 * (processes.cpu_s(family) - cpu_s) / (until_s - from_s)
            found["peak memory, MiB"] = processes.memory_mib(family, "VmHWM")
            found["start, s"] = heard_s[0] - begun_s
            found["loaded"] = " ".join(processes.libraries(family))
            device.terminate()
            await device.wait()
            nursery.cancel_scope.cancel()
        relay.kill()
        commands = [(float(at_s), state) for at_s, state in map(bytes.split, relay.stdout)]
    entries = [e for e in journal.read(folder / "journal") if isinstance(e, Samples | Gap)]
    found["samples lost"] = sum(entry.lost for entry in entries)
    return found, np.array(steps_s), [each for each in commands if each[0] < until_s], from_s


@contextmanager
def quick_links():
    """Bytes arrive as they do from a USB bridge whose latency is set to 1 ms."""
    with (
        mock.patch("firmware_sim.pty.TICK_S", 0.004),
        mock.patch.multiple(rda.Recorder, rate_hz=1000.0, block_s=0.01),
        mock.patch("firmware_sim.tcp._TICK_S", 0.005),
    ):
        yield


@quick_links()
def cpu_percent(model, scene, seconds):
    """Return the CPU time of the small device while it dozes."""
    with tempfile.TemporaryDirectory() as folder:
        given = Path(folder), model, scene, False, False, seconds, {}
        return trio.run(partial(run, wake={}), *given, clock=HostClock())[0]["CPU, %"]


@quick_links()
def case(name, seconds):
    large, pinned = "large" in name, "pinned" in name
    model, scene = prepared(large, seconds)
    measure = partial(trio.run, run, clock=HostClock())  # with no raised priority
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        toggling = {"mode": "latch", "min_off_s": 0.05}
        found, steps_s, commands, from_s = measure(
            Path(first), firing(model), scene, large, pinned, seconds, toggling
        )
        times_s = np.array([at_s for at_s, _ in commands if at_s > from_s])
        latencies_ms = 1000 * (times_s - steps_s[np.searchsorted(steps_s, times_s) - 1])
        found["commands"] = len(times_s)
        found["median, ms"], found["99th percentile, ms"] = np.percentile(latencies_ms, [50, 99])
        holding = {"mode": "pulse", "pulse_s": 86_400}
        again, _, commands, _ = measure(
            Path(second), firing(model), scene, large, pinned, seconds, holding
        )
        states = b"".join(state for _, state in commands)
        assert b"1" in states
        found["samples lost"] += again["samples lost"]
        found["false releases"] = states.count(b"10")
    print(
        name,
        *(f"\n  {k}: {v if isinstance(v, str) else round(v, 2)}" for k, v in found.items()),
        flush=True,
    )


if __name__ == "__main__":
    for each in sys.argv[2:] or ("small", "small-pinned", "large", "large-pinned", "predicting"):
        if each.startswith("predicting"):
            predicting_memory.case(each)
        else:
            case(each, float(sys.argv[1]) if sys.argv[1:] else 25.0)
