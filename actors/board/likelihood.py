"""How likely each cell is to be wanted, before the wearer has answered anything."""

from collections.abc import Mapping

from msgspec import Struct, field

from actors.board import talking
from actors.board.layout import HELP, Cells, word_key
from actors.board.tally import NOTHING, Tally
from protocols.aac import pages
from protocols.aac.messages import Forecast
from protocols.aac.pages import Cell
from protocols.aac.talk import Talk

# It is more than the doubt that a final cell may leave. So a wearer who is calling for help, and
# agrees to every offer, cannot speak or switch anything by that.
LEAST_FOR_HELP = 0.035

_MOST_FOR_USE = 4.0  # times an unused cell, so that none is kept waiting
_USES_TO_TRUST = 5
_OF_ACTIONS = {pages.BACK: 0.5, pages.CLEAR: 0.3, pages.SPACE: 2.0}  # an ordinary cell has 1
_LEAST = 0.002  # of any cell, however unlikely its letter
# Of each cell that a forecast says nothing of: within a message, and between two.
_ASIDE, _BETWEEN = 0.004, 0.03
_FOR_UNDO = 0.03, 0.15  # the least and the most, once there is something to undo
_IDLE, _IDLE_MIDWAY = 0.3, 0.05  # the chance that the wearer wants nothing
_RIVALS_COUNT, _UNDONE = 0.7, 0.05
# A choice whose every answer would also fit a call makes a call so many times as likely. Otherwise
# a wearer who is calling would be given one likely word after another.
_UNDENIED = 4.0


class Carried(Struct, frozen=True):
    """What the answers to one choice say of the next."""

    call: float = 0.0  # the chance that the wearer is calling for help
    doubt: float = 0.0  # the chance that the last choice was wrong
    rivals: dict[str, float] = field(default_factory=dict)  # what `favour` is if that is undone
    favour: dict[str, float] = field(default_factory=dict)  # a factor for each cell's prior
    goes_on: bool = False  # the wearer has not yet said or switched what they set out to
    has_woken: bool = False  # the wearer has just woken the device, so they want something

    def after(self, tally: Tally, chosen: str, undoes: bool, is_final: bool) -> "Carried":
        """Return what follows a choice. An Undo brings back the evidence for the other cells."""
        ratios = {key: tally.chances[key] / tally.priors[key] for key in tally.sums}
        rivals = {key: each**_RIVALS_COUNT for key, each in ratios.items()} | {chosen: _UNDONE}
        call = tally.chances[HELP]
        if all(each.answer.odds > 0 and HELP in each.group for each in tally.asked if each.answer):
            call = max(call, min(_UNDENIED * tally.priors[HELP], 0.5))
        call *= chosen != HELP
        if undoes:
            return Carried(
                call, 1 - tally.chances[chosen], favour=self.rivals, goes_on=not is_final
            )
        return Carried(call, 1 - tally.chances[chosen], rivals, goes_on=not is_final)


def priors(
    cells: Cells,
    talk: Talk,
    used: Mapping[str, int],
    forecast: Forecast | None,
    carried: Carried,
) -> dict[str, float]:
    """Return the chance of each cell, and of wanting none. `used` counts each one's choices."""
    undos = [key for key, cell in cells.items() if pages.UNDO in cell.actions]
    own = {key: cell for key, cell in cells.items() if key != HELP and key not in undos}
    weights = _by_forecast(own, talk, forecast) if forecast else _by_use(own, used)
    weights = {key: each * carried.favour.get(key, 1.0) for key, each in weights.items()}
    undo = min(max(carried.doubt, _FOR_UNDO[0]), _FOR_UNDO[1]) if talk.done else _LEAST
    call, total = max(carried.call, LEAST_FOR_HELP), sum(weights.values()) or 1.0
    least = _LEAST * min(1.0, 40 / len(cells))
    found = {key: max(least, each / total * (1 - undo)) for key, each in weights.items()}
    found |= dict.fromkeys(undos, undo / len(undos))
    idle, total = _IDLE_MIDWAY if carried.goes_on else _IDLE, sum(found.values())
    found = {key: each / total * (1 - call) for key, each in found.items()} | {HELP: call}
    return {key: found[key] * (1 - idle) for key in cells} | {NOTHING: idle}


def _by_use(cells: Cells, used: Mapping[str, int]) -> dict[str, float]:
    most = max(used.values()) + _USES_TO_TRUST
    return {
        key: _at_first(cell) * (1 + (_MOST_FOR_USE - 1) * used[key] / most)
        for key, cell in cells.items()
    }


def _at_first(cell: Cell) -> float:
    return _OF_ACTIONS.get(cell.actions[0], 1.0) if cell.actions else 1.0


def _by_forecast(cells: Cells, talk: Talk, forecast: Forecast) -> dict[str, float]:
    of_entries = dict(zip(forecast.asked.entries, forecast.chances, strict=True))
    of_words = {word_key(word): word.chance for word in forecast.words}
    aside = _ASIDE if forecast.asked.text else _BETWEEN

    def weight(key: str, cell: Cell) -> float:
        if key in of_words:
            return of_words[key]
        if pages.SPEAK in cell.actions:
            return forecast.end if forecast.asked.text else aside
        return of_entries.get(talking.addition(talk.place, cell), aside)

    return {key: weight(key, cell) for key, cell in cells.items()}
