"""A calibration whose cues are given in the terminal."""

import os
import sys
from pathlib import Path

import trio

from device.calibration import wording
from device.calibration.session import Session
from device.live import control_client
from device.terminal.output import printable, say
from protocols.errors import DeviceFault

_KEYS = (
    "Press Enter to pause or go on. Type d and press Enter to drop the last trial. Press Ctrl-C "
    "to end early and keep the trials so far."
)
_BAR = 20
_RETRY_S = 5.0


async def lead(session: Session, state: Path) -> None:
    notes = session.calibration.notes
    say(f"{wording.briefing(notes.paradigm, notes.commands, notes.tasks)}\n{_KEYS}")
    async with trio.open_nursery() as nursery:
        nursery.start_soon(control_client.watch, state, session.hear)
        nursery.start_soon(_show, session)
        if sys.stdin.isatty():
            nursery.start_soon(_obey, session)
        await session.run()
        nursery.cancel_scope.cancel()


async def _show(session: Session) -> None:
    sequencer, on_terminal = session.sequencer, sys.stdout.isatty()
    notes = session.calibration.notes
    while True:
        changed, phase = session.changed, sequencer.phase
        headline, sentence = wording.of(phase, notes.paradigm, notes.tasks)
        sentence = sequencer.pause_reason or sentence if phase.kind == "paused" else sentence
        minutes = sequencer.left_s(trio.current_time()) / 60
        line = f"[{sequencer.trials}/{sequencer.total}, {minutes:.0f} min left]"
        line += f"  {headline.upper()}  {sentence}"
        loud = on_terminal and (phase.command or phase.kind == "ignore")
        before, after = ("\r\a\x1b[1;7m", "\x1b[0m") if loud else ("\r\x1b[K" * on_terminal, "")
        print(before + printable(line) + after, flush=True)
        while not changed.is_set():
            if loud and phase.command and session.feedback:
                filled = "█" * round(_BAR * (session.feedback.bar + 1) / 2)
                print(f"\r\x1b[K{filled:·<{_BAR}}", end="", flush=True)
            with trio.move_on_after(0.1):
                await changed.wait()
            waited = trio.current_time() > phase.since_s + _RETRY_S
            if sequencer.phase.kind == "paused" and waited and not sys.stdin.isatty():
                if session.is_stopped:  # nobody could press a key to go on
                    raise DeviceFault(
                        "The calibration was stopped. To go on, run the command again with --more."
                    )
                await session.resume()


async def _obey(session: Session) -> None:
    while True:
        await trio.lowlevel.wait_readable(sys.stdin)
        if not (typed := os.read(sys.stdin.fileno(), 100)):
            return
        if typed.strip().lower() == b"d":
            session.sequencer.drop(trio.current_time())
            say("The trial was dropped. It will be asked for again.")
        elif session.sequencer.phase.kind == "paused":
            await session.resume()
        else:
            session.sequencer.pause(trio.current_time())
