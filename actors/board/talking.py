"""What a chosen cell does: to the page that is open, to the message, and in the world."""

from itertools import takewhile

from msgspec.structs import replace

from actors.board.layout import Layout
from protocols.aac import pages, writing
from protocols.aac.languages import phrases
from protocols.aac.messages import Choice
from protocols.aac.pages import Cell
from protocols.aac.talk import JOINER, MOST_UNDOS, UNSEEN_GAP, Done, Place, Talk

_LONGEST_DRAFT = 300
_GAPS = " " + UNSEEN_GAP


def take(talk: Talk, cell: Cell, layout: Layout, time_s: float) -> tuple[Talk, Choice]:
    """Carry out a cell of the open page."""
    before = talk.place
    choice = Choice(time_s, layout.page(before.path).name, cell.label)
    if pages.UNDO in cell.actions:
        talk, choice = _undo(talk, choice, layout.locale)
    elif pages.BACK in cell.actions and not before.path:
        choice = replace(choice, rests=True)
    else:
        place, choice = _do(before, cell, layout, choice)
        done = *talk.done, Done(cell.label, before, bool(choice.said or choice.commands))
        choice = replace(choice, corrects=_corrected(done, place))
        is_spelling = place.unsaid and place.entries != before.entries
        talk = Talk(place, done[-MOST_UNDOS:], talk.said, is_spelling)
    is_draft_newer = talk.place.entries not in ((), before.entries) and not choice.undoes
    talk = replace(talk, said="" if is_draft_newer else choice.said or talk.said)
    if choice.said:
        choice = replace(choice, commands=(*choice.commands, pages.ON_MESSAGE))
    return on_board(talk, layout), choice


def is_final(talk: Talk, cell: Cell) -> bool:
    """Return whether choosing this cell would do something that Undo cannot take back."""
    if pages.UNDO in cell.actions:
        return bool(talk.done) and talk.done[-1].was_heard
    rests = pages.BACK in cell.actions and not talk.place.path
    return bool(rests or cell.says or cell.works or {pages.SPEAK, pages.HELP} & {*cell.actions})


def addition(place: Place, cell: Cell) -> str:
    """Return the text that this cell would add to the end of the message, if it adds any.

    A mark or an ending takes the place of the space after a word: "? " turns "now " into "now? ".
    """
    before = Place(place.path) if place.finished else place
    old, new = before.draft, _written(before, cell).draft
    if new.startswith(old):
        return new.removeprefix(old)
    return new.removeprefix(old.rstrip()) if new.startswith(old.rstrip()) else ""


def on_board(talk: Talk, layout: Layout) -> Talk:
    """Keep the message, and go back to the last page on the way here that this board has."""
    return replace(talk, place=replace(talk.place, path=layout.known(talk.place.path)))


def put_away(talk: Talk) -> Talk:
    """Go home as the device dozes. Spelling that is under way stays, as it took long."""
    if not talk.place.unsaid:
        return replace(talk, place=Place())
    return talk if talk.is_spelling else replace(talk, place=replace(talk.place, path=()))


def without_past(talk: Talk) -> Talk:
    """Forget all that has been said. Letters that nobody has heard yet stay."""
    place = talk.place if talk.place.unsaid else Place(talk.place.path)
    return Talk(place, is_spelling=talk.is_spelling)


def _undo(talk: Talk, choice: Choice, locale: str) -> tuple[Talk, Choice]:
    """Speech and pulses cannot be taken back, so whoever noticed them is told."""
    if not talk.done:
        return talk, choice
    last = talk.done[-1]
    choice = replace(choice, said=phrases(locale).mistake * last.was_heard, undoes=last.label)
    return replace(talk, place=last.before, done=talk.done[:-1]), choice


def _corrected(done: tuple[Done, ...], now: Place) -> int:
    """Return how many choices before the last one have come to nothing, now that it is made.

    That is so for a letter that is deleted, or for a page that is opened and left at once.
    """
    for count, each in enumerate(reversed(done)):
        if each.was_heard:
            break
        if (each.before.path, each.before.entries) == (now.path, now.entries):
            return count
    return 0


def _do(place: Place, cell: Cell, layout: Layout, choice: Choice) -> tuple[Place, Choice]:
    before, said, calls = place, cell.says, pages.HELP in cell.actions
    place = _written(place, cell)
    if pages.SPEAK in cell.actions:
        draft = _written(before, cell, until=pages.SPEAK).draft.strip()
        said, choice = draft or said, replace(choice, is_composed=bool(draft))
    if cell.opens is not None:
        place = replace(place, path=layout.leading_to(place.path, cell.opens))
    commands = tuple(filter(None, [cell.works, pages.ON_HELP * calls]))
    return place, replace(
        choice, said=said or phrases(layout.locale).call * calls, commands=commands, calls=calls
    )


def _written(place: Place, cell: Cell, until: str | None = None) -> Place:
    """Return the place after a cell's words and its actions, or those before the action `until`."""
    if cell.says and not cell.edits and _belongs(cell, place):
        place = _adding(place, _word_entry(cell), unsaid=False)
    for action in takewhile(lambda each: each != until, cell.actions):
        if action.startswith("+"):
            place = _adding(place, _spelt_entry(action[1:], cell, place), unsaid=True)
        else:
            place = _after(place, action)
    return place


def _belongs(cell: Cell, place: Place) -> bool:
    """Return whether what a cell says is part of the message. A sentence stands by itself."""
    if not writing.is_sentence(cell.says, cell.label):
        return True
    last = _last_entry(place)
    before = last.strip(_GAPS + JOINER)
    is_after_word = bool(before) and last[0] in _GAPS + JOINER
    return is_after_word and writing.goes_on(before, cell.says, cell.label)


def _last_entry(place: Place) -> str:
    return "" if place.finished or not place.entries else place.entries[-1]


def _word_entry(cell: Cell) -> str:
    letters = [*filter(str.isalnum, cell.says)] or cell.says
    first, last = (UNSEEN_GAP if writing.is_unspaced(letters[at]) else " " for at in (0, -1))
    return first + cell.says + (JOINER if cell.joins == "after" else last)


def _spelt_entry(text: str, cell: Cell, place: Place) -> str:
    """Return the entry for letters. If they join the word before, its gap moves behind them."""
    if cell.joins == "after":
        return text + JOINER
    last = _last_entry(place)
    if cell.joins != "before" or not last.endswith((*_GAPS,)):
        return text
    if text[-1] in writing.CONNECTORS:  # a space that the wearer chose stays, as in "it is -5"
        return text if last == " " else JOINER + text
    return JOINER + text + last[-1]


def _without_last_word(entries: tuple[str, ...]) -> tuple[str, ...]:
    """Delete the last word with its ending and its marks, whether it was spelt or chosen whole."""
    kept, is_begun = [*entries], False
    while kept:
        if is_begun and kept[-1].endswith((*_GAPS,)):
            break
        entry = kept.pop()
        text = entry.rstrip(_GAPS + JOINER)
        if (gap := max(map(text.rfind, _GAPS))) >= 0:
            kept += [text[: gap + 1]] if gap else []  # the other words of its cell stay
            break
        is_begun = (is_begun or bool(text)) and not entry.startswith(JOINER)
    return tuple(kept)


def _after(place: Place, action: str) -> Place:
    match action:
        case pages.SPACE:
            return Place(place.path, (*place.entries, " ")[-_LONGEST_DRAFT:], place.unsaid)
        case pages.BACKSPACE:
            return Place(place.path, place.entries[:-1], len(place.entries) > 1)
        case pages.DELETE_WORD:
            entries = _without_last_word(place.entries)
            return Place(place.path, entries, bool(entries))
        case pages.CLEAR:
            return Place(place.path)
        case pages.SPEAK:
            return Place(place.path, place.entries, finished=True)
        case pages.HOME:
            return replace(place, path=())
        case pages.BACK:
            return replace(place, path=place.path[:-1])
    return place


def _adding(place: Place, entry: str, unsaid: bool) -> Place:
    if place.finished:
        return Place(place.path, (entry,), unsaid)
    return Place(place.path, (*place.entries, entry)[-_LONGEST_DRAFT:], unsaid or place.unsaid)
