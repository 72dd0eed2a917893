"""Choosing espeak-ng's voice for a locale. Any other speech program chooses its own."""

import re
import subprocess
from collections.abc import Sequence
from itertools import pairwise
from pathlib import PurePath

import trio

from protocols.aac.languages import ENGLISH, language_of
from protocols.troubles import Trouble, trouble

_LATIN_AMERICA = "ar bo cl co cr cu do ec gt hn ni pa pe pr py sv us uy ve"
# espeak-ng finds the nearest voice to most tags by itself. These are the tags that it gets wrong.
_VOICES = {
    # Its plain Mandarin voice turns characters into pinyin, and then reads much of that as English.
    **dict.fromkeys(("zh", "cmn"), "cmn-latn-pinyin"),
    **dict.fromkeys(("zh-hk", "zh-mo", "zh-yue"), "yue"),
    **dict.fromkeys(("nn", "no"), "nb"),
    **{f"es-{region}": "es-419" for region in _LATIN_AMERICA.split()},
    "iw": "he",
    "in": "id",
    "mo": "ro",  # withdrawn codes, which Android still writes
}


class Voices:
    """A cache of the voices that the installed espeak-ng has for each locale."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str], str | None] = {}  # by the program's name and the locale

    async def command(self, program: Sequence[str], locale: str) -> Sequence[str]:
        """Return the command, with the voice for this locale added if it needs and has one."""
        if not is_espeak(program) or named_voice(program) or locale == ENGLISH:
            return program
        if not self._found.get(key := (program[0], locale)):  # it may have been installed meanwhile
            self._found[key] = await _find(program[0], locale)
        voice = self._found[key]
        return (program[0], "-v", voice, *program[1:]) if voice else program

    def lacks(self, program: Sequence[str], locale: str) -> bool:
        """Return whether the program has been found to have no voice for this locale."""
        return not named_voice(program) and self._found.get((program[0], locale), "") is None

    def doubt(self, program: Sequence[str], locale: str) -> Trouble | None:
        """Return why the program would not say this language properly, if that is known."""
        if self.lacks(program, locale):
            return trouble("no-such-voice", language=locale)
        named, language = named_voice(program) or "", language_of(_voice_for(locale))
        code = re.match(r"(?!mb\b)[a-z]{2,3}(?=$|[-+])[^+]*", named.lower())  # else it is a file
        if code and language_of(_voice_for(code[0])) != language:
            return trouble("other-voice", voice=named, language=locale)
        return trouble("no-kanji") if is_espeak(program) and language == "ja" else None


def is_espeak(program: Sequence[str]) -> bool:
    return bool(program) and PurePath(program[0]).name in ("espeak-ng", "espeak")


def named_voice(program: Sequence[str]) -> str | None:
    """Return the voice that espeak-ng's arguments name, as `-v de` and `-vde` do."""
    pairs = pairwise([*program[1:], ""]) if is_espeak(program) else ()
    names = [flag[2:] or following for flag, following in pairs if flag.startswith("-v")]
    return names[-1] if names else None


def _voice_for(locale: str) -> str:
    language, *more = locale.replace("_", "-").lower().split("-")
    known = (_VOICES.get(each) for each in (*(f"{language}-{part}" for part in more), language))
    return next(filter(None, known), "-".join([language, *more]))


async def _find(name: str, locale: str) -> str | None:
    """Return the best voice for a locale that the program accepts. Old versions lack some."""
    for voice in dict.fromkeys([_voice_for(locale), language_of(locale)]):
        if re.fullmatch(r"[a-z]{2,3}(-[a-z0-9]+)*", voice):  # anything else could name a file
            asked = await trio.run_process(
                [name, "-q", "-v", voice],
                stdout=subprocess.DEVNULL,
                capture_stderr=True,
                check=False,
            )
            # Some codes are also the names of its accents, which it accepts and then cannot speak.
            if not (asked.returncode or b"phoneme table" in asked.stderr):
                return voice
    return None
