"""Which words of a general model are never offered, and which are written with a capital.

The wearer can spell any word, and is offered whatever they have said themselves.
"""

import re
import tomllib
from functools import cache
from pathlib import Path

from actors.prediction.wordlists import LISTED_AS

_CAPITALS = {
    "en": """i i'd i'll i'm i've monday tuesday wednesday thursday friday saturday sunday january
        february april june july september october november december christmas english""",
}


def may_offer(token: str, language: str) -> bool:
    """Return whether a general model's word may be suggested.

    In a language that has no list of rude words, no word may be.
    """
    rude = _rude(language)
    return rude is not None and not rude.fullmatch(token.rstrip().removesuffix("'s"))


def written(token: str, language: str) -> str:
    word = token.rstrip()
    return word.capitalize() if word in _CAPITALS.get(language, "").split() else word


@cache
def _rude(language: str) -> re.Pattern[str] | None:
    lists = tomllib.loads(Path(__file__).with_name("rude_words.toml").read_text("utf-8"))
    if (language := LISTED_AS.get(language, language)) not in lists:
        return None
    return re.compile("|".join(f"{lists['all']} {lists[language]}".split()).replace("*", ".*"))
