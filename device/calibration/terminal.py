"""A calibration whose cues are given in the terminal."""

import os
import sys
from functools import partial
from pathlib import Path

import trio

from device import state_folder
from device.calibration import wording
from device.calibration.sitting import Sitting
from device.terminal import printable, say
from protocols.errors import DeviceFault

_KEYS = (
    "Enter pauses and goes on; d, Enter drops the last trial; Ctrl-C ends it and keeps the trials."
)
_BAR = 20
_RETRY_S = 5.0


async def lead(sitting: Sitting, state: Path) -> None:
    say(f"{wording.BRIEFINGS[sitting.calibration.notes.paradigm]}\n{_KEYS}")
    async with trio.open_nursery() as nursery:
        for task in (partial(state_folder.watch, state, sitting.hear), partial(_show, sitting)):
            nursery.start_soon(task)
        if sys.stdin.isatty():
            nursery.start_soon(_obey, sitting)
        await sitting.run()
        nursery.cancel_scope.cancel()


async def _show(sitting: Sitting) -> None:
    conductor, on_terminal = sitting.conductor, sys.stdout.isatty()
    while True:
        changed, phase = sitting.changed, conductor.phase
        headline, sentence = wording.of(phase, sitting.calibration.notes.paradigm)
        sentence = conductor.pause_reason or sentence if phase.kind == "paused" else sentence
        minutes = conductor.left_s(trio.current_time()) / 60
        line = f"[{conductor.trials}/{conductor.total}, {minutes:.0f} min left]"
        line += f"  {headline.upper()}  {sentence}"
        loud = on_terminal and (phase.command or phase.kind == "ignore")
        print(
            f"\r\a\x1b[1;7m{printable(line)}\x1b[0m"
            if loud
            else "\r\x1b[K" * on_terminal + printable(line),
            flush=True,
        )
        while not changed.is_set():
            if loud and phase.command and sitting.feedback:
                filled = "█" * round(_BAR * (sitting.feedback.bar + 1) / 2)
                print(f"\r\x1b[K{filled:·<{_BAR}}", end="", flush=True)
            with trio.move_on_after(0.1):
                await changed.wait()
            waited = trio.current_time() > phase.since_s + _RETRY_S
            if conductor.phase.kind == "paused" and waited and not sys.stdin.isatty():
                if sitting.is_stopped:  # nobody could press a key to go on
                    raise DeviceFault("The calibration was stopped. To go on, add --more.")
                await sitting.resume()


async def _obey(sitting: Sitting) -> None:
    while True:
        await trio.lowlevel.wait_readable(sys.stdin)
        if not (typed := os.read(sys.stdin.fileno(), 100)):
            return
        if typed.strip().lower() == b"d":
            sitting.conductor.drop(trio.current_time())
            say("Dropped. It will be asked for again.")
        elif sitting.conductor.phase.kind == "paused":
            await sitting.resume()
        else:
            sitting.conductor.pause(trio.current_time())
