"""The board stage. It owns the wearer's message, and works no output: the arbiter does that."""

import operator
from collections import Counter
from collections.abc import Sequence

from msgspec import structs

from actors.answers.reader import AnswerState
from actors.board import talking
from actors.board.by_beats import BeatChooser
from actors.board.by_looks import LookChooser
from actors.board.chooser import BoardState, Chooser, Gaze, Stakes
from actors.board.layout import Layout
from actors.board.likelihood import Carried
from actors.board.open_page import OpenPage
from actors.runtime.stage import Stage
from protocols.aac.messages import (
    Choice,
    Draft,
    Forecast,
    Offer,
    Pages,
    Pause,
    Speaking,
    Spelling,
    Stay,
    Turn,
    Uses,
)
from protocols.aac.pages import use_key
from protocols.files.journal import Entry
from protocols.ipc.requests import Forget
from protocols.messages import Beat
from protocols.model import Model
from protocols.notices import Pace, Refit
from protocols.paradigms import Act

_CHOOSERS: dict[Act, type[Chooser]] = {"beats": BeatChooser, "look": LookChooser}
_FORECAST_S = 0.6  # for so long an offer waits for its words, and then comes without them


class Board(Stage[BoardState]):
    """Turns the arbiter's `Turn`s into `Offer`s, `Beat`s and `Choice`s."""

    def __init__(self, model: Model | None, state: BoardState, is_by_ear: bool = False) -> None:
        """Without a model it chooses nothing, and still holds and shows the message."""
        self.state = state
        self._chooser = _CHOOSERS[model.kind.act](model, is_by_ear) if model else None
        self._last_layout = Layout(())
        self._opened: tuple[tuple[object, ...], OpenPage, Stakes] | None = None

    def handle(self, message: Entry) -> Sequence[Entry]:
        state, out = self.state, list[Entry]()
        match message:
            case Turn() if self._chooser and state.pages:
                out += self._take_turn(self._chooser, message)
            case Pause():
                self._pause(message)
            case Pages():
                self._change_pages(message)
            case Forecast():
                state.forecast = message
            case Speaking(topic, is_on):
                others = (each for each in state.speaking if each != topic)
                state.speaking = *others, *[topic] * is_on
            case Uses():
                state.uses = dict(Counter(state.uses) + Counter(message.counts))
            case Forget():
                state.uses, state.talk = {}, talking.without_past(state.talk)
                state.forecast = None
                state.told.pop(Spelling.topic, None)
            case Pace():
                state.pace = message
            case Refit(is_retuned=False):
                self._pause(Pause("off"))
                state.answers, state.gaze = AnswerState(), Gaze()
            case Refit() if self._chooser and state.commands != self._chooser.commands:
                state.withdraw()  # another set of targets works at this sensitivity
                state.gaze = Gaze()
        for now in self._states():
            if state.told.get(now.topic) != now:
                state.told[now.topic] = now
                out.append(now)
        return out

    def restart(self) -> Sequence[Entry]:
        return self.handle(Pause("fault"))

    @property
    def _layout(self) -> Layout:
        if self._last_layout.pages is not self.state.pages:
            self._last_layout = Layout(self.state.pages, self.state.locale)
        return self._last_layout

    def _open(self) -> tuple[OpenPage, Stakes]:
        """Return the open page, and have the tally and the offer follow any change of it."""
        state, chooser, layout = self.state, self._chooser, self._layout
        is_closed = state.until_s is None
        basis = (
            layout,
            state.talk,
            state.forecast,
            state.uses,
            state.carried,
            state.tally,
            is_closed,
        )
        if not self._opened or any(map(operator.is_not, basis, self._opened[0])):
            page = OpenPage.of(state, layout)
            self._opened = basis, page, page.stakes(state, chooser) if chooser else {}
            if chooser and not is_closed:
                if not chooser.can_keep(state.groups, page.cells):
                    state.withdraw()
                name = layout.page(state.talk.place.path).name
                state.tally.cover(page.priors(state, name), chooser.hazard)
        return self._opened[1:]

    def _take_turn(self, chooser: Chooser, turn: Turn) -> Sequence[Beat | Choice]:
        state, time_s = self.state, turn.lead.time_s
        if state.until_s is None:
            state.until_s, state.beats = time_s + state.pace.awake_s, 0
            chooser.wake(state, turn.look)
            state.carried, state.since_s = (
                Carried(chooser.woken_for_help, goes_on=True, has_woken=True),
                time_s,
            )
        state.commands, found = chooser.commands, chooser.listen(state, turn, self._open()[1])
        if isinstance(found, str):
            return [self._choose(found, time_s)]
        page, stakes = self._open()
        if not state.groups and (page.is_forecast or time_s >= state.since_s + _FORECAST_S):
            chooser.offer(state, time_s, stakes)
        return [found] if found else []

    def _choose(self, key: str, time_s: float) -> Choice:
        state, cell = self.state, self._open()[0].cells[key]
        is_final = talking.is_final(state.talk, cell)
        is_fixed = key in self._layout.cells(state.talk.place.path)
        state.talk, choice = talking.take(state.talk, cell, self._layout, time_s)
        answers = tuple((each.time_s, key in each.group) for each in state.tally.asked)
        carried = state.carried.after(state.tally, key, bool(choice.undoes), is_final)
        if is_fixed:
            used = use_key(choice.page, choice.label)
            state.uses = state.uses | {used: state.uses.get(used, 0) + 1}
        state.forget()
        state.carried, state.calls, state.since_s = carried, state.calls + choice.calls, time_s
        state.until_s, state.beats = time_s + state.pace.awake_s * (not choice.rests), 0
        return structs.replace(choice, answers=answers)

    def _pause(self, pause: Pause) -> None:
        """No choice is completed across a pause, and Undo does not reach back past a doze.

        A device that was switched off dozes once it is armed again, but keeps the whole draft.
        """
        state = self.state
        state.forget()
        state.answers = state.answers.paused(pause)
        if pause.why != "fault":
            talk = talking.put_away(state.talk) if pause.why == "doze" else state.talk
            state.talk, state.until_s = structs.replace(talk, done=()), None
            state.told.pop(Stay.topic, None)

    def _change_pages(self, new: Pages) -> None:
        """Keep the message. If the open page has changed, its offer is made again."""
        state, path = self.state, self.state.talk.place.path
        before = [*self._layout.cells(path)] if state.pages else []
        state.pages, state.locale = new.pages, new.locale
        state.talk = talking.on_board(state.talk, self._layout)
        if state.talk.place.path != path:
            state.forget()
        elif [*self._layout.cells(path)] != before:
            state.withdraw()

    def _states(self) -> Sequence[Draft | Spelling | Offer | Stay]:
        state, draft = self.state, Draft(self.state.talk, self.state.calls)
        if not state.pages:
            return []
        page, stakes = self._open()
        if state.until_s is None or self._chooser is None:
            return [draft, Spelling(), self._offer(page, stakes)]
        # Each choice begins the time awake anew, and no offer is cut short.
        until_s = max(state.until_s, state.ends_s + self._chooser.slack_s)
        stay = Stay(until_s, self._chooser.last_look(state))
        return [draft, page.spelling, self._offer(page, stakes), stay]

    def _offer(self, page: OpenPage, stakes: Stakes) -> Offer:
        state, chooser, place, cells = self.state, self._chooser, self.state.talk.place, page.cells
        positions = {key: at for at, key in enumerate(cells)}
        is_under_way = state.groups or state.tally.asked
        evidence = chooser.evidence(state, stakes) if chooser and is_under_way else ()
        named = chooser.named(state.groups) if chooser else ()
        return Offer(
            self._layout.number(place.path),
            tuple(cell.label for cell in cells.values()),
            state.number,
            tuple(tuple(positions[key] for key in group) for group in state.groups),
            chooser.commands if chooser else (),
            state.beat_s,
            tuple(round(each, 1) for each in evidence),
            place.draft,
            state.talk.said,
            tuple(tuple(cells[key].offered_as for key in group) for group in named),
            page.words,
            tuple(key[1:] for key in cells if key.startswith("\n")),
            state.locale,
            place.finished,
            bool(state.talk.done),
        )
