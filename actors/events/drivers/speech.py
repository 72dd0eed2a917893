"""Speech, by a program that reads text on its standard input. No text is ever an argument."""

import math
import os
import re
import shutil
import signal
import subprocess
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import Annotated, NamedTuple, Self

import trio
from msgspec import Meta

from actors.events import sound_cards
from actors.events.drivers.espeak import Voices, is_espeak
from actors.events.output import LOOK_AGAIN_S, Channel, Event, EventOutput
from protocols.aac.languages import ENGLISH, check_setting, own_locale, phrases
from protocols.errors import BadInput, DeviceFault
from protocols.notices import Preferred
from protocols.troubles import Trouble

ESPEAK = ("espeak-ng", "-s", "150")
LANGUAGE = "BRAINSWITCH_LANGUAGE"  # the variable that tells a program the locale of its text

# A program is stuck only once no voice could still be speaking. A voice may spell a word out, and
# name every digit, emoji or letter of another script in several words.
_START_S, _LETTER_S, _OTHER_S = 10.0, 0.6, 3.0
_NOTHING = " "
# With no loudspeaker, espeak-ng prints only this, and exits with 0. So may a script with aplay.
_NO_SOUND = re.compile(rb"^error: |audio \w+ error|write error: ", re.MULTILINE)

Program = tuple[Annotated[str, Meta(pattern=r"^[^\x00]*$")], ...]  # its name, and its arguments


class SpeechOutput(EventOutput, frozen=True, kw_only=True, tag="speech"):
    template = 'text = "Please come here."\nlanguage = "en"  # of that text'
    system_groups = ("audio",)
    repeats_alarm = True

    program: Annotated[Program, Meta(min_length=1)] = ESPEAK
    language: str | None = None  # of its `text`, and of the device's own words on it

    def __post_init__(self) -> None:
        super().__post_init__()
        check_setting(self.language)

    @property
    def destination(self) -> Hashable:
        return "the loudspeaker"  # so that no two speak at once

    @property
    def proves_delivery(self) -> bool:
        """Return False if there is a sound card, which plays even with no loudspeaker in it."""
        return not sound_cards.playing()

    @classmethod
    def channel(cls, outputs: Sequence[Self]) -> Channel:
        return Voice(outputs)

    def check_installed(self) -> None:
        if not shutil.which(self.program[0]):
            raise BadInput(
                f"The speech program {self.program[0]} is not installed. Install it, as with "
                "`sudo apt install espeak-ng`, or name another as `program`."
            )


class Murmur(NamedTuple):
    """A few soft words that are meant only for the wearer, such as an offer."""

    text: str
    locale: str
    keeps: bool = True  # it is still worth saying after a message has come in between


class Voice(Channel):
    """The channel that speaks messages one after another, and murmurs between them.

    Any newer speech cuts a murmur short. A program that has failed to say words counts as working
    again only after it has said some.
    """

    def __init__(self, outputs: Sequence[SpeechOutput]) -> None:
        self._outputs, self._voices, self._locale = outputs, Voices(), ENGLISH
        self._to_try = {each.program: False for each in outputs}  # and whether it has to say words
        self._faults: dict[Program, str] = {}
        self._turn = trio.StrictFIFOLock()
        self._murmuring = trio.CancelScope()  # a newer murmur cancels this
        self._giving_way = trio.CancelScope()  # and a message this
        self._unfinished_s = 0.0  # spent on murmurs since the last that came to its end
        self._loudspeaker = ""

    async def run(self) -> None:
        for output in self._outputs:
            if output.language:
                await self.look_up(output.program, output.language)
        while True:
            for program in [*self._to_try]:
                await self.try_out(program)
            await trio.sleep(LOOK_AGAIN_S)

    def prefer(self, preferred: Preferred) -> None:
        self._loudspeaker = preferred.loudspeaker

    def speak_in(self, locale: str) -> None:
        self._locale = locale

    def can_deliver(self, output: SpeechOutput | None) -> bool:
        return output is not None and self.can_run(output.program)

    def can_run(self, program: Program) -> bool:
        return program not in self._faults

    def has_language(self, program: Program) -> bool:
        """Return False if the program has been found to have no voice for the board's language."""
        return not self._voices.lacks(program, self._locale)

    def doubts(self, programs: Sequence[Program]) -> list[Trouble]:
        """Return the language problems of the board's programs and of outputs with a `language`."""
        wanted = [(program, self._locale) for program in programs if program]
        wanted += [(each.program, each.language) for each in self._outputs if each.language]
        found = {str(each): each for pair in wanted if (each := self._voices.doubt(*pair))}
        return [*found.values()]

    async def look_up(self, program: Program, locale: str) -> None:
        """Check whether there is a voice for this locale, before a message needs it."""
        if is_espeak(program):
            await self.try_out(program, locale)

    async def try_out(self, program: Program, locale: str | None = None) -> None:
        """Check whether the program works. The test is silent, unless it last failed on words."""
        async with self._turn:
            locale = locale or self._locale
            if self._to_try.get(program):
                await self._speak(program, phrases(locale).voice_is_back, own_locale(locale))
            if not self._to_try.get(program):
                await self._speak(program, _NOTHING, locale)

    async def deliver(self, output: SpeechOutput, event: Event) -> None:
        self._giving_way.cancel()
        with trio.move_on_at(event.deadline_s) as waiting:
            async with self._turn:
                waiting.deadline = math.inf
                if fault := await self._speak(output.program, event.text, event.locale):
                    raise DeviceFault(fault)
                return
        raise DeviceFault("something else was still being said")

    def hush(self) -> trio.CancelScope:
        """End the murmur, and return the scope for the next one."""
        self._murmuring.cancel()
        self._murmuring = trio.CancelScope()
        return self._murmuring

    async def murmur(self, program: Program, words: Murmur, scope: trio.CancelScope) -> None:
        """Say the words, unless `scope` is cancelled. If a message interrupts them, start again.

        A program that hangs would go unnoticed, because each murmur is cut short by the next. So if
        no murmur has finished for a while, the first word is spoken without interruption.
        """
        text = words.text
        if self._unfinished_s > _START_S:
            self._unfinished_s, (first, _, text) = 0.0, text.partition(" ")
            async with self._turn:
                if await self._speak(program, first, words.locale) or not text:
                    return
        with scope:
            while not await self._murmur_once(program, text, words.locale) and words.keeps:
                text = words.text

    async def _murmur_once(self, program: Program, text: str, locale: str) -> bool:
        """Say the text once, and return False if a message interrupted it."""
        self._giving_way = giving_way = trio.CancelScope()
        with giving_way:
            async with self._turn:
                since_s = trio.current_time()
                try:
                    await self._speak(program, text, locale)
                finally:
                    self._unfinished_s += trio.current_time() - since_s
                self._unfinished_s = 0.0
        return not giving_way.cancelled_caught

    async def _speak(self, program: Program, text: str, locale: str) -> str | None:
        """Speak the text, and return what went wrong, if anything did."""
        fault: str | None = f"the speech program {program[0]} is stuck"
        with trio.move_on_after(longest_s(text)):
            fault = await self._run(program, text, locale)
        self._faults.pop(program, None)
        self._to_try.pop(program, None)
        if fault:
            self._faults[program], self._to_try[program] = fault, text != _NOTHING
        oldest = next(iter(self._faults.values()), None)
        self.fault = oldest and f"the device cannot speak: {oldest}"
        return fault

    async def _run(self, program: Program, text: str, locale: str) -> str | None:
        card = sound_cards.in_use(self._loudspeaker)
        if card and card not in (each.name for each in sound_cards.playing()):
            return f"the loudspeaker '{card}' is not plugged in"
        try:
            done = await trio.run_process(
                await self._voices.command(program, locale),
                stdin=f"{text}\n".encode(errors="replace"),
                stdout=subprocess.DEVNULL,
                capture_stderr=True,
                check=False,
                deliver_cancel=_kill,
                start_new_session=True,
                env=sound_cards.environment(card) | {LANGUAGE: locale},
            )
        except FileNotFoundError:
            return f"the speech program {program[0]} is not installed"
        except OSError as error:
            return f"the speech program {program[0]} does not start ({error.strerror})"
        if done.returncode:
            return f"the speech program {program[0]} failed"
        return "no loudspeaker is found" if _NO_SOUND.search(done.stderr) else None


def longest_s(text: str) -> float:
    """Return the time after which a program that is still saying this text counts as stuck."""
    plain = len(re.findall("[A-Za-z ]", text))
    return _START_S + _LETTER_S * plain + _OTHER_S * (len(text) - plain)


async def _kill(process: trio.Process) -> None:
    """Kill the process and its children, because a script's player would go on speaking."""
    with suppress(ProcessLookupError):  # it has just ended
        os.killpg(process.pid, signal.SIGKILL)
