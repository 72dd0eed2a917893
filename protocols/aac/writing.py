"""How written language works, as far as a board needs it: sentences, marks, emoji and scripts."""

import re
import unicodedata
from functools import lru_cache

# These stay between two words, as in "don't" and "well-known", and have no space after them.
CONNECTORS = "'\N{RIGHT SINGLE QUOTATION MARK}-"

_STOPS = ".!?。؟।\N{ARABIC FULL STOP}\N{FULLWIDTH EXCLAMATION MARK}\N{FULLWIDTH QUESTION MARK}"
_OPENING = re.compile(r"(\. ?\.|。。|[…⋯‥]) ?[?!]?$")
_SHORT_FORMS = re.compile(
    "mr|mrs|ms|mx|dr|drs|prof|rev|st|jr|sr|capt|sgt|etc|approx|appt|dept|hosp|vs|tel|ave|rd|mt"
    "|mon|tue|tues|thu|thurs|fri|jan|feb|apr|aug|sep|sept|oct|nov|dec"
    "|hr|hrn|fr|frl|bzw|usw|ca|evtl|ggf|inkl|nr|str|sra|srta|dra|ud|uds|dña|avda|aprox"
    "|mme|mlle|pr|ste|env|dhr|mevr|mw|enz|bijv|ong|sig|dott|ул|тел|κα|δρ",
    re.IGNORECASE,
)
_ANSWERS = re.compile(
    "yes|no|ok|okay|stop|help|thanks|sorry|ja|nein|danke|nee|oui|non|merci|sí|gracias|да|нет",
    re.IGNORECASE,
)
_DOTTED = re.compile(r"(?:[^\W\d_]{1,2}\.)+[^\W\d_]{1,2}")  # "a.m" or "z.B"
_READ_AS_WORDS = '#%&*@/\\§¶_"'  # Unicode calls these punctuation, but they lean on no word
_EMOJI = (
    "(?:[0-9#*]\ufe0f?\u20e3|[\u2190-\u21ff\u2300-\u23ff\u25a0-\u27bf\u2934\u2935\u2b00-\u2bff"
    "\U0001f000-\U0001faff\U000e0020-\U000e007f]\ufe0f?\u200d?|[^\\w\\s]\ufe0f)"
)
_EMOJI_IN_A_ROW = re.compile(f" ?{_EMOJI}(?: ?{_EMOJI})*([.,!?])?")
_UNSPACED = {"CJK", "HIRAGANA", "KATAKANA", "BOPOMOFO", "THAI", "LAO", "KHMER", "MYANMAR"}


def is_sentence(text: str, label: str) -> bool:
    """Return whether a cell's text is a whole sentence. `label` is the label of that cell.

    "No." is one. An opening such as "Please do not..." is not, and nor is an abbreviation.
    """
    if not text.endswith(tuple(_STOPS)) or _is_opening(text):
        return False
    if not text.endswith("."):
        return True
    before, _, last = text[:-1].rpartition(" ")
    if _DOTTED.fullmatch(last) or (_SHORT_FORMS.fullmatch(last) and not last.isupper()):
        return False
    # The editor puts a stop after any word that the carer types. Only the label's own stop counts.
    is_one_word = not before and label.endswith(".")
    is_short = last.islower() or last.isdigit() or _SHORT_FORMS.fullmatch(last) or is_letter(last)
    return not (is_one_word and is_short)


def goes_on(before: str, sentence: str, label: str) -> bool:
    """Return whether a text that looks like a sentence continues the words `before` it.

    Every text continues "Please do not..." or "Dr.". After other words, "move me." does because it
    has no capital. So does the label "Univ.", which may be an abbreviation that is not in the list.
    """
    if is_sentence(before, before):
        return False
    may_be_short = label == sentence and label.endswith(".") and label[:-1].istitle()
    if may_be_short and " " not in label and not _ANSWERS.fullmatch(label[:-1]):
        return True
    return _is_opening(before) or before.endswith(".") or not sentence.lstrip("¿¡")[0].isupper()


def _is_opening(text: str) -> bool:
    """Return whether the text ends in an ellipsis, and so waits for more."""
    return bool(_OPENING.search(text))


def is_letter(text: str) -> bool:
    """Return whether this is one letter. A Chinese character or a Korean syllable is a word."""
    if len(text) != 1 or unicodedata.category(text)[0] not in "LM":
        return False
    return not unicodedata.name(text, "").startswith(("CJK", "HANGUL SYLLABLE"))


def is_mark(character: str) -> bool:
    """Return whether this is punctuation that attaches to a word, as "?" and "(" do."""
    return unicodedata.category(character)[0] == "P" and character not in _READ_AS_WORDS


def leans_forward(mark: str) -> bool:
    return mark in "¿¡" or unicodedata.category(mark) in ("Ps", "Pi")


def without_emoji(text: str) -> str:
    """Return a text without its emoji. If it has only emoji, they stay for the voice to name."""
    bare = " ".join(_EMOJI_IN_A_ROW.sub(lambda found: found[1] or " ", text).split())
    return bare if has_words(bare) else text


def has_emoji(text: str) -> bool:
    return any(ord(each) > 0x2600 for found in _EMOJI_IN_A_ROW.finditer(text) for each in found[0])


def has_words(text: str) -> bool:
    return any(map(str.isalnum, text))


@lru_cache(maxsize=1024)
def script(character: str) -> str:
    """Return the first word of a character's name in Unicode, such as "LATIN", "GREEK" or "CJK"."""
    name = unicodedata.name(unicodedata.normalize("NFKC", character)[0], "")
    return re.split("[ -]", name)[0].replace("IDEOGRAPHIC", "CJK")


def is_unspaced(character: str) -> bool:
    """Return whether the character is of a script that puts no spaces between its words."""
    return script(character) in _UNSPACED
