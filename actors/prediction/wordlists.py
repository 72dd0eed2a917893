"""The words of a language and their frequencies, from the data of the package wordfreq."""

import gzip
import importlib.util
import re
from collections.abc import Iterator
from pathlib import Path

import msgpack

from actors.prediction import tokens

LISTED_AS = {"no": "nb", "nn": "nb", "bs": "sh", "hr": "sh", "sr": "sh", "tl": "fil"}

# wordfreq writes every German ß as ss. These are the common stems that have it.
_SHARP_S = re.compile(
    "weiss(?!ag|yst)|heiss|beiss|fleiss|scheiss|schmeiss|(?<![kpg])reiss(?![cat]|or)|gr[oöuü]ss"
    "|f[uü]ss(?!el)|süss|bloss|st[oö]ss|(?<!rei)(?<!ei)spass(?!a|ie|wo)|[hlg]iess|geniess|spiess"
    "|drauss|preuss|^auss(?=en(?!d[ue])|er(?!w))|äuss|^sass(?=$|en$)|besass|vergass|strass(?=e|b)"
    "|soss(?=e)|mass(?=n|st|g)|gemäss|mäss(?=ig)"
)


def frequencies(language: str) -> Iterator[tuple[str, float]]:
    """Yield tokens with their frequencies, the most frequent first. Some languages have none."""
    elided = tokens.ELIDED.get(language, frozenset())
    for word, frequency in _listed(LISTED_AS.get(language, language)):
        if f"{word}'" in elided:
            yield f"{word}'", frequency
        elif word.isalpha() or all(tokens.is_letter(c) and not c.isnumeric() for c in word):
            yield f"{_as_written(word, language)} ", frequency


def _listed(language: str) -> Iterator[tuple[str, float]]:
    """Read a word list lazily, in the format that `wordfreq.read_cBpack` describes.

    wordfreq itself would hold the whole list, which in German has over 600,000 words.
    """
    package = importlib.util.find_spec("wordfreq")
    if not (package and package.origin):
        raise ModuleNotFoundError("No module named 'wordfreq'", name="wordfreq")
    lists = {each.name: each for each in Path(package.origin).with_name("data").iterdir()}
    names = (f"{size}_{language}.msgpack.gz" for size in ("large", "small"))
    if path := next((lists[name] for name in names if name in lists), None):
        with gzip.open(path) as file:
            unpacker = msgpack.Unpacker(file, read_size=1 << 16)
            bands = unpacker.read_array_header() - 1
            if unpacker.unpack() != {"format": "cB", "version": 1}:
                raise ValueError(f"{path} is not a list of words that brainswitch can read.")
            for centibels in range(bands):
                frequency = 10 ** (-centibels / 100)
                yield from ((word, frequency) for word in unpacker.unpack())


def _as_written(word: str, language: str) -> str:
    """Undo what Unicode's case folding has done to a word."""
    if language == "de" and "ss" in word:
        return _SHARP_S.sub(lambda found: f"{found[0][:-2]}ß", word)
    return re.sub("\u03c3$", "\u03c2", word) if language == "el" else word
