"""The wearer's place on the board, the message that they are making, and what they can undo."""

import re

from msgspec import Struct

MOST_UNDOS = 10

# An entry can begin or end with one of these in place of a space. Neither is part of the draft.
JOINER = "\N{WORD JOINER}"  # takes away the space beside it, as before an ending
UNSEEN_GAP = "\N{ZERO WIDTH SPACE}"  # is between words in a script that has no spaces
_UNWRITTEN = re.compile(f" ?[{UNSEEN_GAP}{JOINER}]*{JOINER} ?|{UNSEEN_GAP}")


class Place(Struct, frozen=True):
    """Where the wearer is on the board, and the message that they are putting together."""

    path: tuple[str, ...] = ()  # the keys of the pages that led here from home
    entries: tuple[str, ...] = ()  # letters, spaces, and words with a gap on each side
    unsaid: bool = False  # the draft has letters that nobody has heard
    finished: bool = False  # it has been spoken, so the next entry begins another

    @property
    def draft(self) -> str:
        return _UNWRITTEN.sub("", re.sub(" +", " ", "".join(self.entries))).lstrip()


class Done(Struct, frozen=True):
    """A choice that can be undone."""

    label: str
    before: Place
    was_heard: bool


class Talk(Struct, frozen=True):
    """The wearer's place on the board, and the latest choices that led there."""

    place: Place = Place()
    done: tuple[Done, ...] = ()
    said: str = ""  # the last message that was spoken, unless the draft is newer
    is_spelling: bool = False  # the last choice spelt something
