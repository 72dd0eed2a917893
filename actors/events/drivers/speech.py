"""Speech, by a program that reads text on its standard input. No text is ever an argument."""

import math
import os
import re
import shutil
import signal
import subprocess
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Annotated, Self

import trio
from msgspec import Meta

from actors.events import sound_cards
from actors.events.output import LOOK_AGAIN_S, Channel, Event, EventOutput
from protocols.errors import BadInput, DeviceFault
from protocols.notices import Preferred

ESPEAK = ("espeak-ng", "-s", "150")

_START_S, _LETTER_S = 10.0, 0.3  # a program that takes longer than these is stuck
_NOTHING, _BACK = " ", "The voice is back."
# With no loudspeaker, espeak-ng prints only this, and exits with 0. So may a script with aplay.
_NO_SOUND = re.compile(rb"^error: |audio \w+ error|write error: ", re.MULTILINE)

Program = tuple[Annotated[str, Meta(pattern=r"^[^\x00]*$")], ...]  # its name, and its arguments


class SpeechOutput(EventOutput, frozen=True, kw_only=True, tag="speech"):
    template = 'text = "Please come here."'
    system_groups = ("audio",)
    repeats_alarm = True

    program: Annotated[Program, Meta(min_length=1)] = ESPEAK

    @property
    def destination(self) -> Hashable:
        return "the loudspeaker"  # so that no two speak at once

    @property
    def proves_delivery(self) -> bool:
        """A sound card plays just as happily with no loudspeaker plugged into it."""
        return not sound_cards.playing()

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
    """Speaks messages in turn. Between them it may murmur, which anything newer cuts short.

    A program that has failed to say words counts as working only once it has said some again.
    """

    def __init__(self, programs: Sequence[Program]) -> None:
        self._to_try = dict.fromkeys(programs, _NOTHING)  # each with what it has to say
        self._faults: dict[Program, str] = {}
        self._turn = trio.StrictFIFOLock()
        self._murmuring = trio.CancelScope()
        self._unfinished_s = 0.0  # spent on murmurs since the last that came to its end
        self._loudspeaker = ""

    async def run(self) -> None:
        while True:
            for program in [*self._to_try]:
                await self.try_out(program)
            await trio.sleep(LOOK_AGAIN_S)

    def prefer(self, preferred: Preferred) -> None:
        self._loudspeaker = preferred.loudspeaker

    def can_deliver(self, output: SpeechOutput | None) -> bool:
        return output is not None and self.can_run(output.program)

    def can_run(self, program: Program) -> bool:
        return program not in self._faults

    async def try_out(self, program: Program) -> None:
        """Learn whether anything could be said. That is silent, unless words have failed."""
        async with self._turn:
            await self._speak(program, self._to_try.get(program, _NOTHING))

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
        """Say the text, until `scope` is cancelled.

        A program that hangs would be cut short like any other. So once none has finished for a
        while, it has to say the first word to its end.
        """
        if self._unfinished_s > _START_S:
            self._unfinished_s, (first, _, text) = 0.0, text.partition(" ")
            async with self._turn:
                if await self._speak(program, first) or not text:
                    return
        with scope:
            async with self._turn:
                since_s = trio.current_time()
                try:
                    await self._speak(program, text)
                finally:
                    spent_s = self._unfinished_s + trio.current_time() - since_s
                    self._unfinished_s = spent_s if scope.cancel_called else 0.0

    async def _speak(self, program: Program, text: str) -> str | None:
        """Speak the text, and return what went wrong, if anything did."""
        fault: str | None = f"the speech program {program[0]} is stuck"
        with trio.move_on_after(_START_S + _LETTER_S * len(text)):
            fault = await _run(program, text, sound_cards.in_use(self._loudspeaker))
        self._faults.pop(program, None)
        self._to_try.pop(program, None)
        if fault:
            self._faults[program] = fault
            self._to_try[program] = _NOTHING if text == _NOTHING else _BACK
        oldest = next(iter(self._faults.values()), None)
        self.fault = oldest and f"the device cannot speak: {oldest}"
        return fault


async def _run(program: Program, text: str, card: str) -> str | None:
    if card and card not in (each.name for each in sound_cards.playing()):
        return f"the loudspeaker '{card}' is not plugged in"
    try:
        done = await trio.run_process(
            program,
            stdin=f"{text}\n".encode(errors="replace"),
            stdout=subprocess.DEVNULL,
            capture_stderr=True,
            check=False,
            deliver_cancel=_kill,
            start_new_session=True,
            env=sound_cards.environment(card),
        )
    except FileNotFoundError:
        return f"the speech program {program[0]} is not installed"
    except OSError as error:
        return f"the speech program {program[0]} does not start ({error.strerror})"
    if done.returncode:
        return f"the speech program {program[0]} failed"
    return "no loudspeaker is found" if _NO_SOUND.search(done.stderr) else None


async def _kill(process: trio.Process) -> None:
    """With all that it has started, as a script's player would go on speaking."""
    with suppress(ProcessLookupError):  # it has just ended
        os.killpg(process.pid, signal.SIGKILL)
