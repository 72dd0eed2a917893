"""Keeping keys, passwords and the wearer's words out of a support bundle.

The log and the findings are written so that they hold none. But an error can quote anything, so
whatever is known to be private, and any quotation that is not known to be harmless, is taken out.
"""

import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from device.board import store
from device.config import Config
from protocols.files import history, sayings, talk_file

log = logging.getLogger(__name__)

LEFT_OUT = "[left out]"

# Only the text under these keys is shown, so the keys of a new driver are hidden by default.
_HARMLESS_KEYS = """
    api_config bind board channels command driver file folder group host hosts items key language
    mode model name near port quantity sensors state style type unit
"""
_HARMLESS = frozenset(_HARMLESS_KEYS.split())
_SECRET = "token", "password", "username", "url", "headers", "text", "body", "payload"
_BYTES = "press", "release"  # which may be a door's code, and may be written as numbers
_SHORTEST = 4  # characters. Taking out every "a" and "no" would leave nothing to read
_QUOTED = re.compile(r"""(?<!\w)(?<!File )(?:'(.+?)'|"(.+?)"|“(.+?)”)(?![\w/])""")
_ADDRESS_OR_KEY = re.compile(r"(?<=token=)\S+|(?<=Bearer )\S+|(?<=://)\S+")


def tables(value: Any, key: str = "") -> Any:
    """Return a configuration's plain tables, with only their numbers and their harmless text."""
    if isinstance(value, dict):
        return {name: tables(each, name) for name, each in value.items()}
    if key in _BYTES or (isinstance(value, str) and key not in _HARMLESS):
        return LEFT_OUT
    return [tables(each, key) for each in value] if isinstance(value, list) else value


class Redactor:
    """A filter that removes one device's secrets, and its wearer's words, from a text."""

    def __init__(
        self, config: Config, written: dict[str, Any], keys: list[str], harmless: list[str]
    ) -> None:
        """`written` holds the configuration's plain tables, and `keys` are the console's keys."""
        self._harmless = {*harmless, "alarm", "beat", "voice"}
        self._harmless |= {text for key, text in _texts(written) if key in _HARMLESS}
        secrets = {*keys, *(text for key, text in _texts(written) if key in _SECRET)}
        secrets |= {text.rpartition(" ")[2] for key, text in _texts(written) if key == "headers"}
        private = secrets | ({*_words(config)} - self._harmless)
        self._private = sorted((e for e in private if len(e) >= _SHORTEST), key=len, reverse=True)

    def __call__(self, text: str) -> str:
        for each in self._private:
            if each in text:
                text = re.sub(rf"(?<!\w){re.escape(each)}(?!\w)", LEFT_OUT, text)
        return _QUOTED.sub(self._quotation, _ADDRESS_OR_KEY.sub(LEFT_OUT, text))

    def _quotation(self, found: re.Match[str]) -> str:
        return found[0] if found[0][1:-1] in self._harmless else LEFT_OUT


def _texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield each text in plain tables, with its key."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict):
        for name, each in value.items():
            yield from _texts(each, name)
    elif isinstance(value, list):
        for each in value:
            yield from _texts(each, key)


def _words(config: Config) -> Iterator[str]:
    """Yield all that the wearer has said or is spelling, and the phrases of their board."""
    state = Path(config.state)
    talk, folder = talk_file.read_or_blank(state).talk, history.folder_in(state)
    yield from (talk.said, talk.place.draft.strip())
    if config.board:
        for page in store.in_use(config).reading.pages:
            yield from (each for each in (page.name, *(c.label for c in page.cells)) if " " in each)
    try:
        for day in history.sizes(folder):
            yield from (line.said for line in history.read(folder, day))
        if sayings.folder_in(state).is_dir():
            with sayings.opened(state, saves=False) as found:
                yield from (each.text for each in found)
    except OSError as error:
        log.warning("The history cannot be read, so read the bundle before you send it: %s", error)
