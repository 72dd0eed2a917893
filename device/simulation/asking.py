"""Asking the simulated wearer for a command, a cell or a sentence, by the user's own names."""

from collections.abc import Sequence

from device.board import store
from device.config import Config
from firmware_sim import wishes
from firmware_sim.hardware import Hardware
from firmware_sim.presser import Press, Presser
from firmware_sim.talker import Talker
from firmware_sim.wearer import Wearer
from protocols.aac.pages import ON_HELP, ON_MESSAGE, Page
from protocols.errors import BadInput
from protocols.model import Model

_MOST_LISTED = 30


class Asking:
    """The giver of wishes to a simulated wearer. Only the hardware's thread may use it."""

    def __init__(self, hardware: Hardware, config: Config, model: Model) -> None:
        self._hardware, self._config, self._model = hardware, config, model
        self._pages: Sequence[Page] = store.in_use(config).reading.pages if config.board else ()
        if isinstance(wearer := hardware.scene, Wearer) and config.board:
            hardware.talker = Talker(wearer, model)
        elif isinstance(wearer, Wearer):
            hardware.presser = Presser(wearer, model.kind.act == "beats")

    @property
    def wearer(self) -> Wearer:
        if not isinstance(self._hardware.scene, Wearer):
            raise BadInput(
                "A recording cannot be asked for anything unless it is spliced. Splice it."
            )
        return self._hardware.scene

    @property
    def is_busy(self) -> bool:
        return any(user.wishes for user in self._hardware.users)

    def give_up(self) -> None:
        for user in self._hardware.users:
            user.wishes.clear()

    def choose(self, name: str, deliberate: bool | None = None) -> None:
        """Ask for a command, an item of the scan, or a cell (by its label or its command)."""
        if self.wearer and (presser := self._hardware.presser):
            presser.wishes.append(self._press(name, deliberate))
        else:
            self._talker.wish([self._cell(name)])

    def say(self, sentence: str) -> None:
        talker = self._talker
        if lacking := wishes.lacking_keys(sentence, self._pages):
            raise BadInput(f"The board has no key for '{lacking[0]}'. Choose another sentence.")
        if not wishes.plain(sentence):
            raise BadInput("That sentence has no letters to spell.")
        talker.wish([wishes.Sentence(sentence, self._pages)])

    @property
    def _talker(self) -> Talker:
        if not (self.wearer and self._hardware.talker):
            raise BadInput("The wearer can spell only if the configuration has [board].")
        return self._hardware.talker

    def _press(self, name: str, deliberate: bool | None) -> Press:
        config, commands = self._config, self._model.commands
        waking = (config.wake and config.wake.command) or commands[0]
        own = [each for each in config.outputs if each.command == name]
        is_held = any(each.mode == "hold" for each in own)
        items = config.scan.items if config.scan else ()
        if config.scan and name in items:
            return Press(name, config.scan.command, waking, is_held=is_held)
        known = [each.command for each in config.outputs]
        known += [config.sleep.command] if config.sleep else []
        if name not in known:
            raise _unknown(name, [*known, *items])
        if deliberate is None:
            deliberate = bool(own) and all(each.deliberate for each in own)
        return Press(name, name, waking, deliberate, is_held)

    def _cell(self, name: str) -> wishes.Wish:
        """Find a cell by its label, or else by its command. `help` and `message` need no cell."""
        cells = {
            (page, position): cell
            for page, each in enumerate(self._pages)
            for position, cell in enumerate(each.cells)
        }
        found = [at for at, cell in cells.items() if cell.label == name]
        if not found and name.lower() == ON_HELP:
            return wishes.Call()
        found += [at for at, cell in cells.items() if cell.works == name]
        if name == ON_MESSAGE:
            found += [at for at, cell in cells.items() if cell.says and not cell.actions]
        if not found:
            raise _unknown(name, [cell.label for cell in cells.values()])
        return wishes.Place(*found[0], self._pages)


def _unknown(name: str, known: Sequence[str]) -> BadInput:
    names = [*dict.fromkeys(known)]
    listed = ", ".join(names[:_MOST_LISTED]) + ", and more" * (len(names) > _MOST_LISTED)
    return BadInput(f"This device has nothing called {name!r}. It has {listed}.")
