"""The page that is open, as it stands until the next choice, forecast or change of the board."""

from typing import NamedTuple, Self

from actors.board import likelihood, talking
from actors.board.chooser import BoardState, Chooser, Stakes
from actors.board.layout import HELP, Cells, Layout
from protocols.aac.messages import Spelling
from protocols.aac.pages import use_key


class OpenPage(NamedTuple):
    cells: Cells  # with the predicted words
    words: int | None  # as in `Offer`
    spelling: Spelling  # that asks for this page's forecast
    is_forecast: bool  # that has come, or none is needed

    @classmethod
    def of(cls, state: BoardState, layout: Layout) -> Self:
        place = state.talk.place
        if not layout.spells(place.path):
            return cls(layout.cells(place.path), None, Spelling(), True)
        entries = (talking.addition(place, cell) for cell in layout.page(place.path).cells)
        text = "" if place.finished else place.draft
        asked = Spelling(layout.locale, text, tuple(dict.fromkeys(filter(None, entries))))
        if state.until_s is None or not state.forecast or state.forecast.asked != asked:
            return cls(layout.cells(place.path), 0, asked, False)
        cells = layout.with_words(place, state.forecast.words)
        return cls(cells, len(cells) - len(layout.cells(place.path)), asked, True)

    def priors(self, state: BoardState, name: str) -> dict[str, float]:
        """Return each cell's chance before any answer. `name` is that of the page."""
        used = {k: state.uses.get(use_key(name, cell.label), 0) for k, cell in self.cells.items()}
        forecast = state.forecast if self.is_forecast and self.spelling.entries else None
        return likelihood.priors(self.cells, state.talk, used, forecast, state.carried)

    def stakes(self, state: BoardState, chooser: Chooser) -> Stakes:
        own = chooser.woken if state.carried.has_woken else chooser.usual
        found = {
            key: own.final if talking.is_final(state.talk, cell) else own.undoable
            for key, cell in self.cells.items()
        }
        return found | {HELP: own.call}
