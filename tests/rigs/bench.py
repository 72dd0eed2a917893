"""The real device in its own process, on ptys, seen from the simulated relay board."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import get_args

import tomli_w
import trio

from actors.runtime.clock import HostClock
from device.live import control_client
from firmware_sim.faults import Fault, Faults
from firmware_sim.rig import Rig
from firmware_sim.talker import Talker
from protocols import model as model_file
from protocols.messages import Cue, State
from tests.rigs import models
from tests.rigs.command_line import BRAINSWITCH
from tests.rigs.priorities import (
    BOARDS,
    DEVICE,
    leave_the_workers_session,
    politely,
    prioritise,
    this_thread_at,
)

ROOT = Path(__file__).parents[2]
KEY = "the-key-of-the-tests-console"  # unless a test gives `token` as None


def in_real_time(scenario, *arguments):
    with this_thread_at(BOARDS):
        return trio.run(scenario, *arguments, clock=HostClock())


def in_own_process(scenario, *arguments):
    """Its result. Nothing that stalls this process can then stretch what it times."""
    with observers(1) as pool:
        return pool.submit(in_real_time, scenario, *arguments).result()


def observers(count):
    spawn = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(count, spawn, initializer=leave_the_workers_session)


async def until(condition, seconds, what):
    with trio.move_on_after(seconds):
        while not condition():
            await trio.sleep(0.01)
        return
    raise AssertionError(f"{what} did not happen within {seconds} s")


def _has_port(pid):
    with suppress(FileNotFoundError):  # it closed something as we looked
        return any("pts" in str(link.readlink()) for link in Path(f"/proc/{pid}/fd").iterdir())
    return False


class Bench:
    def __init__(self, rig, model, nursery):
        self.rig = rig
        self.relays = rig.relays
        self.config = rig.folder / "device.toml"
        self.state_folder = rig.folder / "device.state"
        self.process = None
        self.lines = []  # (clock, line) of the device's log
        self.model, self._nursery, self._orphans = model, nursery, []

    async def start(self, *flags, **environment):
        orders = self.rig.folder / "orders"
        self.lines = []
        self.process = await trio.lowlevel.open_process(
            [sys.executable, "-m", "tests.rigs.saboteur", orders, "run", self.config, *flags],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            cwd=ROOT,
            env=os.environ | environment,
            start_new_session=True,
        )
        prioritise(self.process.pid, DEVICE)
        self._nursery.start_soon(self._read_log, self.process.stderr, self.lines)

    async def command(self, name, *words):
        command = [*BRAINSWITCH, name, self.config, *words]
        done = await politely(trio.run_process, command, 5, capture_stdout=True)
        return done.stdout.decode()

    def remove_state_folder(self):
        """It is moved aside first, as the device may add a file while it is being emptied."""
        folder = self.config.with_suffix(".state")
        shutil.rmtree(folder.rename(folder.with_suffix(".removed")))
        return folder

    @property
    def streaming_since_s(self):
        return self.rig.instruments["eeg"].started_s

    @property
    def log(self):
        return "\n".join(line for _, line in self.lines)

    @property
    def state(self):
        states = {state.capitalize(): state for state in get_args(State)}
        words = [line[9:].partition(":")[0] for _, line in self.lines]
        return next((states[word] for word in reversed(words) if word in states), None)

    async def reaches(self, *states, seconds=40):
        await until(lambda: self.state in states, seconds, f"the state {states}")

    def attempt(self, seconds=4.0, command=None, after_s=0.3):
        cue = Cue(self.rig.time_s + after_s, seconds, command or self.model.commands[0])
        self.rig.scene.attempt(cue)

    async def switch_on(self):
        """Have the person close relay 1."""
        await self.reaches("armed", "degraded")
        self.attempt()
        await until(lambda: 1 in self.relays.closed, 8, "the activation")

    async def release_delay(self, since_s, seconds=3):
        await until(lambda: not self.relays.closed, seconds, "the release")
        return self.relays.log[-1].clock_s - since_s

    def inject(self, kind, seconds):
        self.rig.faults.add(Fault(kind, self.rig.time_s, seconds))

    def sabotage(self, kind, actor):
        (self.rig.folder / "orders").write_text(f"{kind} {actor}")
        self.process.send_signal(signal.SIGUSR1)

    def guards(self):
        """The one at work, and then its spare."""
        return sorted(self.children("guard"), key=lambda pid: not _has_port(pid))

    def children(self, kind):
        found = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(FileNotFoundError, ProcessLookupError):  # it ended as we looked
                parent = int(stat.read_text().rpartition(")")[2].split()[1])
                if (
                    parent == self.process.pid
                    and f".{kind}." in stat.with_name("cmdline").read_text()
                ):
                    found.append(int(stat.parent.name))
        return found

    async def terminate(self):
        self.process.terminate()
        await self.process.wait()

    async def end(self):
        if self.process and self.process.poll() is None:
            self._orphans += self.guards()
            self.process.kill()
            await self.process.wait()
            self._signal_orphans(signal.SIGCONT)

    def dismiss_orphans(self):
        """One that keeps an alarm would stay for ever."""
        self._signal_orphans(signal.SIGTERM)

    def _signal_orphans(self, number):
        for guard in self._orphans:
            with suppress(ProcessLookupError, FileNotFoundError):
                if ".guard." in Path(f"/proc/{guard}/cmdline").read_text():
                    os.kill(guard, number)

    async def _read_log(self, stream, lines):
        rest = b""
        async for data in stream:
            *whole, rest = (rest + data).split(b"\n")
            lines += [(trio.current_time(), line.decode()) for line in whole]


@asynccontextmanager
async def bench(
    folder, model_path, output=None, relay="lcus", faults=(), day=1, follow=False, **tables
):
    model = model_file.load(model_path)
    scene = models.wearer(model.paradigm, day=day, ahead_s=0.2)
    with Rig(folder, scene, Faults(*map(Fault.parse, faults)), relay) as rig:
        commands = ["lamp"] if "board" in tables else model.commands
        tables = rig.configuration(str(model_path), commands) | tables
        for table in tables["output"]:
            table.update({"mode": "latch"} if output is None else output)
        if "console" in tables:
            keys = {"token": KEY} | tables["console"]
            tables["console"] = {key: value for key, value in keys.items() if value is not None}
        (folder / "device.toml").write_text(tomli_w.dumps(tables))
        async with trio.open_nursery() as nursery:
            nursery.start_soon(rig.run)
            if follow:
                rig.talker = Talker(scene, model) if "board" in tables else None
                nursery.start_soon(control_client.watch, folder / "device.state", rig.hear)
            made = Bench(rig, model, nursery)
            try:
                yield made
            except AssertionError as error:
                error.add_note(f"The device's log:\n{made.log}")
                raise
            finally:
                with trio.CancelScope(shield=True):
                    await made.end()
                    made.dismiss_orphans()
                nursery.cancel_scope.cancel()
