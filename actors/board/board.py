"""The board stage. It owns the wearer's message, and works no output: the arbiter does that."""

from collections import Counter
from collections.abc import Sequence

from msgspec import structs

from actors.answers.reader import AnswerState
from actors.board import talking
from actors.board.by_beats import BeatChooser
from actors.board.by_looks import LookChooser
from actors.board.chooser import BoardState, Chooser, spoken_s
from actors.board.layout import Layout
from actors.decoding.deliberate import DeliberateState
from actors.runtime.stage import Stage
from protocols.aac.messages import Choice, Draft, Offer, Pages, Pause, Stay, Turn, Uses
from protocols.aac.pages import use_key
from protocols.files.journal import Entry
from protocols.ipc.requests import Forget
from protocols.messages import Beat
from protocols.model import Model
from protocols.notices import Pace, Refit
from protocols.paradigms import Act

_CHOOSERS: dict[Act, type[Chooser]] = {"beats": BeatChooser, "look": LookChooser}


class Board(Stage[BoardState]):
    """Turns the arbiter's `Turn`s into `Offer`s, `Beat`s and `Choice`s."""

    def __init__(self, model: Model | None, state: BoardState) -> None:
        """Without a model it chooses nothing, and still holds and shows the message."""
        self.state = state
        self._chooser = _CHOOSERS[model.kind.act](model) if model else None
        self._last_layout = Layout(())

    def handle(self, message: Entry) -> Sequence[Entry]:
        state, out = self.state, list[Entry]()
        match message:
            case Turn() if self._chooser and state.pages:
                out += self._take_turn(self._chooser, message)
            case Pause():
                self._pause(message)
            case Pages():
                self._change_pages(message)
            case Uses():
                state.uses = dict(Counter(state.uses) + Counter(message.counts))
            case Forget():
                state.uses, state.talk = {}, talking.without_past(state.talk)
            case Pace():
                state.pace = message
            case Refit(is_retuned=False):
                self._pause(Pause("off"))
                state.answers = AnswerState()
            case Refit() if self._chooser and state.commands != self._chooser.commands:
                state.withdraw()  # another set of targets works at this sensitivity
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

    def _take_turn(self, chooser: Chooser, turn: Turn) -> Sequence[Beat | Choice]:
        state, time_s = self.state, turn.lead.time_s
        if state.until_s is None:
            state.until_s, state.beats, state.act.look = time_s + state.pace.awake_s, 0, turn.look
        state.commands, found = chooser.commands, chooser.step(state, self._layout, turn)
        if not isinstance(found, str):
            return [found] if found else []
        cell = self._layout.cells(state.talk.place.path)[found]
        state.talk, choice = talking.take(state.talk, cell, self._layout, time_s)
        answers = tuple((each.beat_s, found in each.group) for each in state.tally.asked)
        choice, used = structs.replace(choice, answers=answers), use_key(choice.page, choice.label)
        state.uses[used], state.calls = state.uses.get(used, 0) + 1, state.calls + choice.calls
        state.forget()
        state.until_s, state.beats = time_s + state.pace.awake_s * (not choice.rests), 0
        state.free_s = time_s + spoken_s([choice.said or choice.label])
        return [choice]

    def _pause(self, pause: Pause) -> None:
        """No choice is completed across a pause, and Undo does not reach back past a doze.

        A device that was switched off dozes once it is armed again, but keeps the whole draft.
        """
        state = self.state
        state.forget()
        state.act, state.answers = DeliberateState(), state.answers.paused(pause)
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
            state.tally.cover(self._layout.cells(path))

    def _states(self) -> Sequence[Draft | Offer | Stay]:
        state, draft = self.state, Draft(self.state.talk, self.state.calls)
        if state.until_s is None or self._chooser is None:
            return [draft, self._offer()] if state.pages else []
        # Each choice begins the time awake anew, and no offer is cut short.
        until_s = max(state.until_s, state.ends_s + self._chooser.slack_s)
        return [draft, self._offer(), Stay(until_s, state.act.look)]

    def _offer(self) -> Offer:
        state, chooser, place = self.state, self._chooser, self.state.talk.place
        cells = self._layout.cells(place.path)
        positions = {key: at for at, key in enumerate(cells)}
        return Offer(
            self._layout.number(place.path),
            tuple(cell.label for cell in cells.values()),
            state.number,
            tuple(tuple(positions[key] for key in group) for group in state.groups),
            chooser.commands if chooser else (),
            state.beat_s,
            tuple(round(each, 1) for each in chooser.evidence(state)) if chooser else (),
            chooser.place_of(state.act.accumulator.spent) if chooser else None,
            place.draft,
            state.talk.said,
            tuple(tuple(cells[key].offered_as for key in group) for group in state.groups),
            None,
            tuple(key[1:] for key in cells if key.startswith("\n")),
            state.locale,
        )
