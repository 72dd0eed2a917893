"""Speech, by a program that reads text on its standard input. No text is ever an argument."""

import math
import os
import shutil
import signal
import subprocess
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Annotated, Self

import trio
from msgspec import Meta

from actors.events.output import LOOK_AGAIN_S, Channel, Event, EventOutput
from protocols.errors import BadInput, DeviceFault

ESPEAK = ("espeak-ng", "-s", "150")

_START_S, _LETTER_S = 10.0, 0.3  # a program that takes longer than these is stuck

Program = tuple[Annotated[str, Meta(pattern=r"^[^\x00]*$")], ...]  # its name, and its arguments


class SpeechOutput(EventOutput, frozen=True, kw_only=True, tag="speech"):
    template = 'text = "Please come here."'
    system_groups = ("audio",)
    repeats_alarm = True

    program: Annotated[Program, Meta(min_length=1)] = ESPEAK

    @property
    def destination(self) -> Hashable:
        return "the loudspeaker"  # so that no two speak at once

    @classmethod
    def channel(cls, outputs: Sequence[Self]) -> Channel:
        return Voice([output.program for output in outputs])

    def check_installed(self) -> None:
        if not shutil.which(self.program[0]):
            raise BadInput(
                f"The speech program {self.program[0]} is not installed. Install it, as with "
                "`sudo apt install espeak-ng`, or name another as `program`."
            )


class Voice(Channel):
    """Speaks messages in turn. Between them it may murmur, which anything newer cuts short."""

    def __init__(self, programs: Sequence[Program]) -> None:
        self._untried = [*dict.fromkeys(programs)]
        self._faults: dict[Program, str] = {}
        self._turn = trio.StrictFIFOLock()
        self._murmuring = trio.CancelScope()

    async def run(self) -> None:
        while True:
            for program in [*self._untried, *self._faults]:
                await self.try_out(program)
            self._untried = []
            await trio.sleep(LOOK_AGAIN_S)

    def can_deliver(self, output: SpeechOutput | None) -> bool:
        return output is not None and self.can_run(output.program)

    def can_run(self, program: Program) -> bool:
        return program not in self._faults

    async def try_out(self, program: Program) -> None:
        """Say nothing, to learn whether anything could be said."""
        async with self._turn:
            await self._speak(program, " ")

    async def deliver(self, output: SpeechOutput, event: Event) -> None:
        self.hush()
        with trio.move_on_at(event.deadline_s) as waiting:
            async with self._turn:
                waiting.deadline = math.inf
                if fault := await self._speak(output.program, event.text):
                    raise DeviceFault(fault)
                return
        raise DeviceFault("something else was still being said")

    def hush(self) -> trio.CancelScope:
        """End the murmur, and return the scope for the next one."""
        self._murmuring.cancel()
        self._murmuring = trio.CancelScope()
        return self._murmuring

    async def murmur(self, program: Program, text: str, scope: trio.CancelScope) -> None:
        with scope:
            async with self._turn:
                await self._speak(program, text)

    async def _speak(self, program: Program, text: str) -> str | None:
        """Speak the text, and return what went wrong, if anything did."""
        fault: str | None = f"the speech program {program[0]} is stuck"
        with trio.move_on_after(_START_S + _LETTER_S * len(text)):
            fault = await _run(program, text)
        self._faults.pop(program, None)
        self._faults |= {program: fault} if fault else {}
        oldest = next(iter(self._faults.values()), None)
        self.fault = oldest and f"the device cannot speak: {oldest}"
        return fault


async def _run(program: Program, text: str) -> str | None:
    try:
        done = await trio.run_process(
            program,
            stdin=f"{text}\n".encode(errors="replace"),
            stdout=subprocess.DEVNULL,
            capture_stderr=True,
            check=False,
            deliver_cancel=_kill,
            start_new_session=True,
        )
    except FileNotFoundError:
        return f"the speech program {program[0]} is not installed"
    except OSError as error:
        return f"the speech program {program[0]} does not start ({error.strerror})"
    if done.returncode:
        return f"the speech program {program[0]} failed"
    # With no loudspeaker, espeak-ng says only this, and still exits with 0.
    if b"\nerror: " in b"\n" + done.stderr:
        return "no loudspeaker is found"
    return None


async def _kill(process: trio.Process) -> None:
    """With all that it has started, as a script's player would go on speaking."""
    with suppress(ProcessLookupError):  # it has just ended
        os.killpg(process.pid, signal.SIGKILL)
