"""What a chosen cell does: to the page that is open, to the message, and in the world."""

from collections.abc import Sequence

from msgspec import Struct, structs

from protocols.aac import pages
from protocols.aac.pages import Cell, Page
from protocols.messages import Choice

_MOST_UNDOS, _DEEPEST, _LONGEST_DRAFT = 10, 20, 300
_CALL, _MISTAKE = "Help! I need help.", "That was a mistake."
_ENDINGS = tuple(".!?。؟")


class Place(Struct, frozen=True):
    """Where the wearer is on the board, and the message that they are putting together."""

    path: tuple[int, ...] = (0,)  # the pages that led here, from home
    entries: tuple[str, ...] = ()  # letters, spaces, and words with a space on each side
    unsaid: bool = False  # the draft has letters that nobody has heard
    finished: bool = False  # it has been spoken, so the next entry begins another

    @property
    def draft(self) -> str:
        return "".join(self.entries).replace("  ", " ").lstrip()

    def adding(self, entry: str, unsaid: bool) -> "Place":
        if self.finished:
            return Place(self.path, (entry,), unsaid)
        return Place(self.path, (*self.entries, entry)[-_LONGEST_DRAFT:], unsaid or self.unsaid)


class Done(Struct, frozen=True):
    """A choice that can be undone."""

    label: str
    before: Place
    was_heard: bool


class Talk(Struct):
    """The wearer's place on the board, and how they came there."""

    place: Place = Place()
    done: tuple[Done, ...] = ()
    said: str = ""  # the last that was spoken aloud, unless the draft is newer
    is_spelling: bool = False  # the last choice was

    def cells(self, board: Sequence[Page]) -> tuple[Cell, ...]:
        return pages.with_controls(board[self.place.path[-1]], len(self.place.path) == 1)

    def take(self, cell: Cell, page: Page, time_s: float) -> Choice:
        """Carry out a cell of this page."""
        choice, entries = Choice(time_s, page.name, cell.label), self.place.entries
        if pages.UNDO in cell.actions:
            choice = self._undo(choice)
        elif pages.BACK in cell.actions and len(self.place.path) == 1:
            choice = structs.replace(choice, rests=True)
        else:
            before, choice = self.place, self._do(cell, choice)
            self.is_spelling = self.place.unsaid and self.place.entries != before.entries
            done = Done(cell.label, before, bool(choice.said or choice.commands))
            self.done = (*self.done, done)[-_MOST_UNDOS:]
        is_draft_newer = self.place.entries != entries and not choice.undoes
        self.said = "" if is_draft_newer and self.place.entries else choice.said or self.said
        if not choice.said:
            return choice
        return structs.replace(choice, commands=(*choice.commands, pages.ON_MESSAGE))

    def put_away(self) -> None:
        """Go home as the device dozes. Spelling that is under way stays, as it took long."""
        if not self.place.unsaid:
            self.place = Place()
        elif not self.is_spelling:
            self.place = structs.replace(self.place, path=(0,))

    def _undo(self, choice: Choice) -> Choice:
        """Speech and pulses cannot be taken back, so whoever noticed them is told."""
        if not self.done:
            return choice
        last, self.done = self.done[-1], self.done[:-1]
        self.place = last.before
        return structs.replace(choice, said=_MISTAKE * last.was_heard, undoes=last.label)

    def _do(self, cell: Cell, choice: Choice) -> Choice:
        said, calls = cell.says, pages.HELP in cell.actions
        if cell.says and not cell.says.endswith(_ENDINGS):  # a whole sentence stands by itself
            self.place = self.place.adding(f" {cell.says} ", unsaid=False)
        for action in cell.actions:
            if action == pages.SPEAK:
                said = self.place.draft.strip() or said
            self.place = _after(self.place, action)
        if cell.opens is not None:
            self.place = structs.replace(self.place, path=_leading_to(self.place.path, cell.opens))
        return structs.replace(
            choice,
            said=said or _CALL * calls,
            commands=tuple(filter(None, [cell.works, pages.ON_HELP * calls])),
            calls=calls,
        )


def _after(place: Place, action: str) -> Place:
    match action:
        case pages.SPACE:
            return Place(place.path, (*place.entries, " ")[-_LONGEST_DRAFT:], place.unsaid)
        case pages.BACKSPACE:
            return Place(place.path, place.entries[:-1], len(place.entries) > 1)
        case pages.CLEAR:
            return Place(place.path)
        case pages.SPEAK:
            return Place(place.path, place.entries, finished=True)
        case pages.HOME:
            return structs.replace(place, path=(0,))
        case pages.BACK:
            return structs.replace(place, path=place.path[:-1] or (0,))
    return place.adding(action[1:], unsaid=True) if action.startswith("+") else place


def _leading_to(path: tuple[int, ...], page: int) -> tuple[int, ...]:
    """Links may go round in circles, and the way back should not."""
    return path[: path.index(page) + 1] if page in path else (*path[:_DEEPEST], page)
