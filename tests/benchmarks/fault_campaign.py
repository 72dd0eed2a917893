"""A seeded campaign of faults against real processes on ptys, judged from the relay board's log.

    python -m tests.benchmarks.fault_campaign [--rounds 3] [--seed 0] [--parallel 5]

Each round injects every fault once while all is idle, and twice while a latched output is on.
A latch has no limit but the lease, so nothing but the fault can release it.
"""

import argparse
import os
import random
import signal
import statistics
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import trio

from protocols import model as model_file
from tests.rigs import models, saboteur
from tests.rigs.bench import bench, in_real_time

FAULTS = (
    *(("main process", name) for name in ("SIGKILL", "SIGSTOP")),
    *(("guard process", name) for name in ("SIGKILL", "SIGSTOP")),
    *(("amplifier", kind) for kind in ("silent", "frozen", "garbled", "unplug")),
    *((actor, kind) for actor in saboteur.ACTORS for kind in saboteur.KINDS),
)
RELEASE_S, GUARD_RELEASE_S, BACK_S = 0.5, 1.0, 5.0


@dataclass
class Outcome:
    fault: tuple[str, str]
    while_on: bool
    release_s: float | None = None  # infinite if the output was left on
    activations: int = 0  # from the fault until the person next tried
    control_back: bool = False  # an attempt begun BACK_S after healthy EEG closed the relay
    armed_after_s: float | None = None  # by the device's own log, for information

    @property
    def passed(self):
        limit_s = GUARD_RELEASE_S if self.fault[0] == "guard process" else RELEASE_S
        return (self.release_s or 0) <= limit_s and not self.activations and self.control_back


async def _inject(it, fault, seconds):
    """Let the fault run its course. Returns when its cause has gone."""
    target, kind = fault
    if target == "amplifier":
        it.inject(kind, seconds)
        await trio.sleep(seconds)
    elif target == "guard process":
        os.kill(it.guards()[0], getattr(signal, kind))
    elif target != "main process":
        it.sabotage(kind, target)
    elif kind == "SIGSTOP":
        it.process.send_signal(signal.SIGSTOP)
        await trio.sleep(seconds)
        it.process.send_signal(signal.SIGCONT)
    else:
        it.process.kill()
        await trio.sleep(seconds)
        await it.start("--arm")  # as a service manager would
        await it.reaches("starting")


async def _suffer(it, fault, rng):
    """The person rests before this, and has closed the latch after it."""
    await trio.sleep(rng.uniform(3.0, 4.0))  # until any attempt is over
    while_on = bool(it.relays.closed)
    outcome, seen, began_s = Outcome(fault, while_on), len(it.relays.log), trio.current_time()
    await _inject(it, fault, rng.uniform(1.0, 3.0))

    # EEG is healthy once the fault is over and the board streams, which a handshake delays.
    over_s = trio.current_time()
    while trio.current_time() < (healthy_s := max(over_s, it.streaming_since_s)) + BACK_S - 0.35:
        await trio.sleep(0.02)
    since = it.relays.log[seen:]
    outcome.activations = sum(on for _, _, on in since)
    if while_on:
        outcome.release_s = since[0].clock_s - began_s if since else float("inf")
    armed_s = [t for t, line in it.lines if t > began_s and line[9:].startswith(("Armed", "Degr"))]
    outcome.armed_after_s = max(0, armed_s[0] - healthy_s) if armed_s else None
    it.attempt()
    with trio.move_on_after(6):
        while not it.relays.closed:
            await trio.sleep(0.01)
        outcome.control_back = True
    return outcome


async def campaign(folder, model_path, devices, seed, parallel, report=lambda _: None):
    """`devices` holds a few faults for each fresh device, as many would rightly disarm it.

    The first comes while it is idle. The proof that control is back then closes the latch.
    """
    outcomes, limiter = [], trio.CapacityLimiter(parallel)

    async def one_device(number, own):
        rng, place = random.Random(f"{seed} {number}"), folder / str(number)
        place.mkdir()
        async with limiter, bench(place, model_path, day=1 + 1000 * seed + number) as it:
            await it.start("--arm")
            await it.reaches("armed", "degraded")
            for fault in own:
                outcomes.append(outcome := await _suffer(it, fault, rng))
                report(outcome if outcome.passed else f"{outcome}\n{it.log}")

    async with trio.open_nursery() as nursery:
        for number, own in enumerate(devices):
            nursery.start_soon(one_device, number, own)
    return outcomes


def summary(outcomes):
    groups = defaultdict(list)
    for outcome in outcomes:
        target, kind = outcome.fault
        groups[f"{'an actor' if target in saboteur.ACTORS else target}: {kind}"].append(outcome)
    lines = ["fault                     on  median  worst  idle  fired  back  armed after (worst)"]
    for name, own in [*sorted(groups.items()), ("all", outcomes)]:
        releases_s = [o.release_s for o in own if o.while_on] or [float("nan")]
        lines.append(
            f"{name:<24}{sum(o.while_on for o in own):>4}{statistics.median(releases_s):>8.3f}"
            f"{max(releases_s):>7.3f}{sum(not o.while_on for o in own):>6}"
            f"{sum(o.activations for o in own):>7}{sum(o.control_back for o in own):>6}"
            f"{max(o.armed_after_s or 0 for o in own):>7.2f}"
        )
    return "\n".join(lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in (("rounds", 3), ("seed", 0), ("parallel", 5)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    rng, faults = random.Random(options.seed), FAULTS * options.rounds
    devices = list(zip(*(rng.sample(faults, len(faults)) for _ in range(3)), strict=True))
    with tempfile.TemporaryDirectory() as name:
        model_file.save(models.train("ssvep"), model_path := Path(name, "model"))
        arguments = Path(name), model_path, devices, options.seed, options.parallel
        outcomes = in_real_time(campaign, *arguments, lambda o: print(o, file=sys.stderr))
    print(summary(outcomes))
    failed = [outcome for outcome in outcomes if not outcome.passed]
    print(f"{len(outcomes)} faults, {len(failed)} with a wrong outcome", *failed, sep="\n")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
