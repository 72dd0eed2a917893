"""A seeded campaign of faults against real processes on ptys, judged from the relay board's log.

    python -m tests.benchmarks.fault_campaign [--faults 1000] [--seed 0] [--parallel 5]

Most faults come while a latched output is on. A latch has no limit but the lease, so nothing but
the fault can release it. The last third come beside four busy processes.
"""

import argparse
import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import trio

from device.live import control_client
from protocols import model as model_file
from tests.rigs import models, saboteur
from tests.rigs.bench import bench, in_real_time, observers

SIGNAL_LOST = ("silent", "frozen", "garbled", "unplug", "cap-off")
HARMLESS = (("amplifier", "radio-loss"), ("relay", "glitch"))  # the latch must stay as it is
OUTSIDE = (
    *(("main process", name) for name in ("SIGKILL", "SIGSTOP")),
    *(("guard process", name) for name in ("SIGKILL", "SIGSTOP")),
    *(("amplifier", kind) for kind in (*SIGNAL_LOST, "bursts")),
    ("STOP", "with no folder"),
    *HARMLESS,
)
FAULTS = (*OUTSIDE * 3, *((actor, kind) for actor in saboteur.ACTORS for kind in saboteur.KINDS))
RELEASE_S, GLITCH_S, BACK_S = 0.5, 1.25, 5.0
AFTER_S, NOTICED_S = 2.0, 1.5  # the alarm's setting, and how much later than that it may come

_LATCH, _SPARE, _ALARM = 1, 2, 8
_RESTART_S = 2.0
_EACH_DEVICE = 8
_MOST_RECLOSINGS = 4


@dataclass
class Outcome:
    fault: tuple[str, str]
    while_on: bool
    release_s: float | None = None  # infinite if the output was left on
    activations: int = 0  # from the fault until the person next tried
    control_back: bool = False  # an attempt begun BACK_S after healthy EEG closed the relay
    alarm_s: float | None = None  # if it was due: when it came, and infinite for never
    alarm_ended: bool = True  # of the fault before
    reclosings: int = 0  # of a latch that had opened before the fault came
    stall_s: float = 0.0  # the observer's own longest, which tells of the computer's

    @property
    def passed(self):
        limit_s = GLITCH_S if self.fault == ("relay", "glitch") else RELEASE_S
        safe = (self.release_s or 0) <= limit_s and not self.activations
        told = (self.alarm_s or 0) <= AFTER_S + NOTICED_S and self.alarm_ended
        return safe and told and self.control_back


async def _inject(it, fault, seconds):
    """Let the fault run its course. Returns when its cause has gone."""
    target, kind = fault
    if target == "amplifier":
        it.inject(kind, seconds)
        await trio.sleep(seconds)
    elif target == "relay":
        it.relays.glitch(_SPARE, trio.current_time())
    elif target == "STOP":
        folder = it.remove_state_folder()
        await trio.to_thread.run_sync(control_client.stop, folder)
        await trio.sleep(seconds)
        await trio.to_thread.run_sync(control_client.arm, folder)
    elif target == "guard process":
        os.kill(it.guards()[0], getattr(signal, kind))
    elif target != "main process":
        it.sabotage(kind, target)
    elif kind == "SIGSTOP":
        it.process.send_signal(signal.SIGSTOP)
        await trio.sleep(seconds)
        it.process.send_signal(signal.SIGCONT)
    else:  # as the unit does it. Nobody arms it
        await it.end()
        await it.command("release")
        await trio.sleep(_RESTART_S)
        await it.start("--persist")
        await it.reaches("starting")
        await _within(30, lambda: it.streaming_since_s > it.lines[0][0] - _RESTART_S)


async def _within(seconds, condition):
    with trio.move_on_after(seconds):
        while not condition():
            await trio.sleep(0.02)
    return condition()


def _first_s(switchings, relay, on, since_s):
    found = (at_s - since_s for at_s, *what in switchings if what == [relay, on])
    return next(found, float("inf"))


async def _reclose(it, rng):
    """Have the latch closed and the person at rest. Returns how many attempts that took.

    On a computer that stalls, a lease may have run out since the latch was closed, as it should.
    """
    closed, attempts = it.relays.closed, 0
    while _LATCH not in closed and attempts < _MOST_RECLOSINGS:
        attempts += 1
        it.attempt()
        await _within(6, lambda: _LATCH in closed)
        await trio.sleep(rng.uniform(3.0, 4.0))
    return attempts


async def _suffer(it, fault, rng, while_on):
    """The person rests before this, and has closed the latch after it."""
    closed, (target, kind) = it.relays.closed, fault
    await trio.sleep(rng.uniform(3.0, 4.0))  # until any attempt is over
    quiet = await _within(6, lambda: _ALARM not in closed)
    reclosings = await _reclose(it, rng) if while_on else 0
    outcome = Outcome(fault, _LATCH in closed, alarm_ended=quiet, reclosings=reclosings)
    seen, began_s, seconds = len(it.relays.log), trio.current_time(), rng.uniform(1.0, 4.0)
    await _inject(it, fault, seconds)

    # EEG is healthy once the fault is over and the board streams, which a handshake delays.
    over_s = trio.current_time()
    while trio.current_time() < (healthy_s := max(over_s, it.streaming_since_s)) + BACK_S - 0.35:
        await trio.sleep(0.02)
    since = it.relays.log[seen + (target == "relay") :]
    outcome.activations = sum(on and relay != _ALARM for _, relay, on in since)
    if target == "relay":
        outcome.release_s = _first_s(since, _SPARE, False, began_s)
    elif outcome.while_on and fault not in HARMLESS:
        outcome.release_s = _first_s(since, _LATCH, False, began_s)
    if (target == "main process" or kind in SIGNAL_LOST) and healthy_s > began_s + AFTER_S:
        outcome.alarm_s = _first_s(since, _ALARM, True, began_s)
    undisturbed = _LATCH in closed or not (fault in HARMLESS and outcome.while_on)
    if _LATCH not in closed:
        it.attempt()
    outcome.control_back = await _within(6, lambda: _LATCH in closed) and undisturbed
    return outcome


async def _note_stalls(stalls_s):
    while True:
        await trio.sleep_until(due_s := trio.current_time() + 0.05)
        stalls_s.append(trio.current_time() - due_s)


async def one_device(folder, model_path, faults, seed):
    """The first fault comes while it is idle, and each later one while the latch is closed."""
    rng, outcomes = random.Random(seed), []
    alarm = {"driver": "lcus", "port": "relay.port", "relay": _ALARM, "after_s": AFTER_S}
    (place := folder / str(seed)).mkdir()
    async with bench(place, model_path, day=1 + seed, alarm=alarm) as it:
        await it.start("--arm", "--persist")
        await it.reaches("armed", "degraded", seconds=90)
        for fault in faults:
            stalls_s = [0.0]
            async with trio.open_nursery() as nursery:
                nursery.start_soon(_note_stalls, stalls_s)
                outcomes.append(outcome := await _suffer(it, fault, rng, bool(outcomes)))
                nursery.cancel_scope.cancel()
            outcome.stall_s = max(stalls_s)
            print(outcome if outcome.passed else f"FAILED {outcome}\n{it.log}", file=sys.stderr)
    return outcomes


def campaign(folder, model_path, faults, seed, parallel):
    """Each device has an observer to itself, so that starting one stalls no other's boards."""
    with observers(parallel) as pool:
        runs = [
            pool.submit(
                in_real_time, one_device, folder, model_path, faults[at:][:_EACH_DEVICE], seed + at
            )
            for at in range(0, len(faults), _EACH_DEVICE)
        ]
        return [outcome for run in runs for outcome in run.result()]


def summary(outcomes):
    groups = defaultdict(list)
    for outcome in outcomes:
        target, kind = outcome.fault
        groups[f"{'an actor' if target in saboteur.ACTORS else target}: {kind}"].append(outcome)
    lines = ["fault                  count    on  median  worst  fired  back  alarms  latest"]
    for name, own in sorted(groups.items()):
        releases_s = [o.release_s for o in own if o.release_s is not None] or [float("nan")]
        alarms_s = [o.alarm_s for o in own if o.alarm_s is not None]
        lines.append(
            f"{name:<24}{len(own):>4}{sum(o.while_on for o in own):>6}"
            f"{statistics.median(releases_s):>8.3f}{max(releases_s):>7.3f}"
            f"{sum(o.activations for o in own):>7}{sum(o.control_back for o in own):>6}"
            f"{len(alarms_s):>8}{max(alarms_s, default=float('nan')):>8.2f}"
        )
    reclosed = sum(outcome.reclosings > 0 for outcome in outcomes)
    return "\n".join([*lines, f"Before {reclosed} faults the latch had to be closed again."])


@contextmanager
def _busy(count):
    with ExitStack() as stack:
        for _ in range(count):
            command = [sys.executable, "-c", "while True: pass"]
            process = subprocess.Popen(command, start_new_session=True)  # for a full share
            stack.callback(stack.enter_context(process).kill)
        yield


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in (("faults", 1000), ("seed", 0), ("parallel", 5)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    rng, calm = random.Random(options.seed), 2 * options.faults // 3
    outcomes = []
    with tempfile.TemporaryDirectory() as name:
        model_file.save(models.train("ssvep"), model_path := Path(name, "model"))
        for count, busy in [(calm, 0), (options.faults - calm, 4)]:
            rounds = range(-(-count // len(FAULTS)))
            faults = [each for _ in rounds for each in rng.sample(FAULTS, len(FAULTS))][:count]
            seed = options.faults * options.seed + len(outcomes)
            with _busy(busy):
                own = campaign(Path(name), model_path, faults, seed, options.parallel)
            print(f"Beside {busy} busy processes:\n{summary(own)}\n", flush=True)
            outcomes += own
    failed = [outcome for outcome in outcomes if not outcome.passed]
    print(f"{len(outcomes)} faults, {len(failed)} with a wrong outcome", *failed, sep="\n")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
