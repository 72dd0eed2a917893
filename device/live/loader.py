"""The loader actor: it reads the model, the pace and the board, and sends each as a message.

It reads in a thread, and one part at a time. So a slow disk holds up no decision, and of several
changes in quick succession the last one wins.
"""

import logging
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import trio

from actors.runtime.actor import Actor, in_thread
from actors.runtime.mailbox import Mailbox
from actors.sources.stamper import BLOCK_S
from device.board import store
from device.config import Config, preferences
from device.live import preflight
from protocols import model as model_file
from protocols.aac.messages import Pages, Uses
from protocols.errors import BadInput
from protocols.files.disk import stamp
from protocols.files.journal import Entry
from protocols.ipc.requests import Reload
from protocols.model import Model
from protocols.notices import Demand, Loaded, NewModel, Pace, Troubles
from protocols.troubles import Trouble, cause, trouble

log = logging.getLogger(__name__)

LOOK_AGAIN_S = 2.0


class Loader(Actor):
    name = "loader"
    hears = (Reload,)
    dispensable = True

    def __init__(self, config: Config, persists: bool) -> None:
        """With `persists`, the loader keeps looking for a model while the device has none."""
        super().__init__()
        self.inbox = Mailbox(64, overflow=Reload())
        self._config, self._persists = config, persists
        self._readers: dict[str, Callable[[], Sequence[Entry]]] = {"pace": self._read_pace}
        if config.board:
            self._readers |= {"board": self._read_board, "uses": lambda: [Uses(store.uses(config))]}
        self._due, self._number = [*self._readers], 0
        self._readers |= {"model": self._read_model, "set-up": self._read_set_up}
        self._has_model = False
        self._stamp: object = None  # of the model's file, when it was last tried

    def begin(self, model: Model | Trouble) -> None:
        """Tell the other actors of the model that the device starts with, or of why it has none."""
        loading = [Troubles("board", disabling=(trouble("board-loading"),))]
        self._post([*self._of_model(model), *loading * bool(self._config.board)])

    def expected(self) -> bool:
        return bool(self.inbox) and not self._due  # reading takes as long as the disk does

    async def run(self) -> None:
        while True:
            self.beat()
            for asked in self.inbox.take_all():
                self._due = [*dict.fromkeys([*self._due, *self._readers.keys() & asked.parts])]
                self._number = max(self._number, asked.number)
            if self._due:
                self._post(await in_thread(self._readers[self._due[0]]))
                del self._due[0]
                continue
            self.outlet.update(Loaded(self._number))
            is_waiting = self._persists and not self._has_model
            with trio.move_on_after(LOOK_AGAIN_S if is_waiting else math.inf):
                await self.inbox.wait()
                continue
            if (now := await in_thread(stamp, Path(self._config.model))) != self._stamp:
                self._stamp, self._due = now, ["model"]

    def _post(self, messages: Sequence[Entry]) -> None:
        for message in messages:
            self.outlet.post(message)
            if isinstance(message, NewModel):
                self._has_model = message.file is not None

    def _read_model(self) -> Sequence[Entry]:
        if not (self._has_model or Path(self._config.model).is_file()):
            return []  # the reason given at the start still applies
        return self._of_model(load_model(self._config))

    def _of_model(self, model: Model | Trouble) -> Sequence[Entry]:
        config = self._config
        if isinstance(model, Trouble):
            demands = (Demand(each, (), BLOCK_S, is_dispensable=True) for each in config.sources)
            return [Troubles("model", disabling=(model,)), *demands, NewModel(None)]
        doubts, warnings = preflight.doubts(config, model), preflight.warnings(config, model)
        said: list[Entry] = [Troubles("model", doubts, warnings=warnings)]
        for modality in config.sources:
            decoder, leads = getattr(model, modality), modality == model.lead
            names = tuple(model.sensors.get(modality, ()))
            step_s = decoder.filters.step_s if decoder else BLOCK_S
            is_wanted = bool(decoder or config.console)  # a calibration takes every source
            may_fail = not leads or (self._persists and not config.moves)
            said.append(Demand(modality, names, step_s, is_wanted, leads, may_fail))
        return [*said, NewModel(model_file.encode(model), model.kind.flickers)]

    def _read_pace(self) -> Sequence[Entry]:
        configured_s = self._config.wake.awake_s if self._config.wake else 0.0
        chosen = preferences.load_or_defaults(Path(self._config.state))
        if (awake_s := chosen.awake_for(configured_s)) != configured_s:
            log.info(
                "The console has set the time awake to %g s, instead of the configuration's %g s.",
                awake_s,
                configured_s,
            )
        return [Pace(awake_s, chosen.beat_s, chosen.speaks_offers), self._damage()]

    def _read_set_up(self) -> Sequence[Entry]:
        return [preferences.preferred(Path(self._config.state)), self._damage()]

    def _read_board(self) -> Sequence[Entry]:
        if (found := store.in_use(self._config)).trouble:
            log.error("%s", found.trouble)
        warnings = (cause(misfit),) if (misfit := found.misfit) else ()
        own = Troubles("board", (*filter(None, [found.trouble]),), warnings=warnings)
        return [Pages(found.reading.pages, found.reading.locale), own, self._damage()]

    def _damage(self) -> Troubles:
        """Return any damage to the preferences file.

        The pace, the set-up and the board's edits share that file, so saving any of them repairs
        it.
        """
        return Troubles("pace", preferences.load(Path(self._config.state))[1])


def load_model(config: Config) -> Model | Trouble:
    """Return the configured model, or why it cannot be used."""
    try:
        preflight.check_model(config, model := model_file.load(Path(config.model)))
    except BadInput as error:
        log.error("Going on without a model: %s", error)
        return cause(error)
    return model
