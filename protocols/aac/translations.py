"""The language of a board, and its words in that language if it has several.

A page may have `strings`, with a table of texts for each locale. A button may have `translations`,
with a label and a vocalization for each locale, as CoughDrop writes them.
"""

import re
from collections.abc import Iterable

from protocols.aac.obf import BoardFile, Json, records, table, words

_KEYS = "locale", "vocalization_locale", "label_locale", "default_locale"
_TAG = re.compile(r"([a-z]{2,3})(?:-([a-z]{4}))?(?:-([a-z]{2}|\d{3}))?([-.@].*)?", re.ASCII)
_NO_LANGUAGE = "und", "mul", "zxx"


def tag(value: object) -> str:
    """Return a BCP 47 tag, such as "pt-BR" for "pt_br.UTF-8", or "" if the value is no locale."""
    found = _TAG.fullmatch(words(value).lower().replace("_", "-"))
    if not found or found[1] in _NO_LANGUAGE:
        return ""
    return "-".join(filter(None, [found[1], (found[2] or "").title(), (found[3] or "").upper()]))


def locale_of(board: BoardFile) -> str:
    """Return the locale of the first page that has one, or else "en"."""
    pages = board.pages.values()
    return next(filter(None, map(_stated, pages)), "") or _implied(next(iter(pages))) or "en"


class Translator:
    """A reader and writer of one page's words in one locale."""

    def __init__(self, page: Json, locale: str) -> None:
        self._locale, self._default = locale, tag(page.get("default_locale"))
        self._is_own = _language(_stated(page) or locale) == _language(locale)
        strings = table(page.get("strings"))
        self._strings = table(strings.get(_best(strings, locale)))
        self._own_strings = table(strings.get(_best(strings, _stated(page))))

    def text(self, given: object) -> str:
        if isinstance(given, str):
            given = self._strings.get(given) or self._own_strings.get(given) or given
        return words(given)

    def of_button(self, button: Json) -> tuple[str, str]:
        """Return a button's label and its vocalization."""
        label, vocalization = (self.text(button.get(key)) for key in ("label", "vocalization"))
        if not (own := self._translation(button)):
            return label, vocalization
        is_action = vocalization.startswith((":", "+"))  # which is the same in every language
        return words(own["label"]), vocalization if is_action else words(own.get("vocalization"))

    def write(self, button: Json, label: str, vocalization: str) -> None:
        """Change what `of_button` returns. The button's words in other languages stay."""
        target = self._translation(button) or button
        given = button.get("label")
        if (
            target is button
            and not self._is_own
            and isinstance(given, str)
            and given in self._strings
        ):
            target = {}
            button["translations"] = table(button.get("translations")) | {self._locale: target}
        if target is not button and words(button.get("vocalization")).startswith((":", "+")):
            del button["vocalization"]  # the editor has made actions of it
        target["label"] = label
        target.pop("vocalization", None)
        target |= {"vocalization": vocalization} if vocalization else {}

    def _translation(self, button: Json) -> Json | None:
        """Return the translation that replaces the button's own words, or None if none does."""
        every = {key: table(each) for key, each in table(button.get("translations")).items()}
        key, label = _best(every, self._locale), words(button.get("label"))
        if not words(every.get(key, {}).get("label")):
            return None
        # In the page's own language the label is the newer, unless it is that of another language.
        others = (each for name, each in every.items() if name != key)
        is_foreign = not label or any(words(each.get("label")) == label for each in others)
        has_moved = _language(self._default) not in ("", _language(self._locale))
        is_untranslated = has_moved and not _best(every, self._default)
        return every[key] if not self._is_own or is_foreign or is_untranslated else None


def _stated(page: Json) -> str:
    return next(filter(None, (tag(page.get(key)) for key in _KEYS)), "")


def _implied(page: Json) -> str:
    """Infer the language of a page's labels from its tables of translations."""
    buttons = records(page, "buttons")
    for button in buttons:
        every = table(button.get("translations")).items()
        same = [key for key, each in every if table(each).get("label") == button.get("label")]
        if len(same) == 1 and tag(same[0]):
            return tag(same[0])
    labels = {words(button.get("label")) for button in buttons}
    strings = {tag(key): table(each) for key, each in table(page.get("strings")).items()}
    if any(re.fullmatch(r"[:*]\w+", label) for label in labels):  # keys, which are in no language
        return _best(strings, "en") or next(filter(None, strings), "")
    return next(
        (k for k, own in strings.items() if labels and all(own.get(x) == x for x in labels)), ""
    )


def _best(keys: Iterable[str], locale: str) -> str:
    """Return the key that best matches a locale, or "" if none has its language.

    The exact locale is best, then the language alone, and then the language in another country.
    """
    near = [key for key in keys if locale and _language(tag(key)) == _language(locale)]
    return min(near, key=lambda key: (tag(key) != locale, len(key)), default="")


def _language(locale: str) -> str:
    return locale.partition("-")[0]
