"""Checking that a board is written in the script of its language, as the voice needs."""

import unicodedata
from collections.abc import Sequence

from protocols.aac import writing
from protocols.aac.pages import Page

# By `writing.script`. A language that is not here is written in Latin letters.
_LANGUAGES = {
    "ARABIC": "ar fa ur ps sd ug ckb ku prs pa ks",
    "ARMENIAN": "hy hyw",
    "BENGALI": "bn as bpy mni",
    "CJK": "zh cmn yue hak ja ko",
    "CYRILLIC": "ru uk be bg mk sr kk ky tg tt ba cv mn uz az bs cnr me",
    "DEVANAGARI": "hi mr ne sa kok mai",
    "ETHIOPIC": "am ti",
    "GEORGIAN": "ka",
    "GREEK": "el grc",
    "GUJARATI": "gu",
    "GURMUKHI": "pa",
    "HANGUL": "ko",
    "HEBREW": "he iw yi",
    "HIRAGANA": "ja",
    "KANNADA": "kn",
    "KATAKANA": "ja",
    "KHMER": "km",
    "LAO": "lo",
    "LATIN": "sr kk uz az bs cnr me ku",
    "MALAYALAM": "ml",
    "MYANMAR": "my shn",
    "ORIYA": "or",
    "SINHALA": "si",
    "TAMIL": "ta",
    "TELUGU": "te",
    "THAANA": "dv",
    "THAI": "th",
    "TIBETAN": "bo dz",
}
_OF_SUBTAG = {"Latn": "LATIN", "Cyrl": "CYRILLIC", "Arab": "ARABIC"}
_CALLED = {"CJK": "Chinese", "HIRAGANA": "Japanese", "KATAKANA": "Japanese", "HANGUL": "Korean"}
_EXAMPLES = 3


def misfit(board: Sequence[Page], locale: str) -> str | None:
    """Return a notice for the carer if the voice of this locale cannot read the board's script."""
    fitting = _scripts(locale)
    found: list[tuple[str, str]] = []
    for page in board:
        texts = (cell.says or cell.spells for cell in page.cells)
        written = [(text, own) for text in texts if (own := _written_in(text))]
        strange = [(text, min(own)) for text, own in written if not own & fitting]
        # Any language has a few words such as "OK", and any voice reads them, and a sign like "π".
        is_most = 2 * len(strange) > len(written)
        found += [
            (text, script)
            for text, script in strange
            if is_most or not (script == "LATIN" or (script == "GREEK" and len(text) == 1))
        ]
    if not found:
        return None
    script = found[0][1]
    examples = [*dict.fromkeys(text[:30] for text, own in found if own == script)][:_EXAMPLES]
    listed = " and ".join(map(repr, examples))  # commas would run together from right to left
    return (
        f"The board's language is '{locale}', but it has words in "
        f"{_CALLED.get(script, script.title())} script, such as {listed}. "
        "The voice may spell them out or say nothing. Set the language that they are in."
    )


def _scripts(locale: str) -> set[str]:
    language, *rest = locale.split("-")
    if stated := {_OF_SUBTAG[each] for each in rest if each in _OF_SUBTAG}:
        return stated
    return {script for script, own in _LANGUAGES.items() if language in own.split()} or {"LATIN"}


def _written_in(text: str) -> set[str]:
    letters = (each for each in set(text) if unicodedata.category(each) in ("Lu", "Ll", "Lo"))
    return {*map(writing.script, letters)} & _LANGUAGES.keys()
