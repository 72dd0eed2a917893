"""A whole rehearsal: the sentences, some calls for help, and some hours of a day."""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from operator import add
from typing import NamedTuple

from actors.prediction.forecaster import Forecaster
from device.board import starter
from device.rehearsal import material
from device.rehearsal.stage import Stage
from device.rehearsal.tasks import EVERY_S, Rehearsal, Results
from device.rehearsal.voice import Voice
from firmware_sim import fitting, wishes
from firmware_sim.spliced import Spliced
from protocols.aac import reading
from protocols.aac.messages import Pages
from protocols.errors import BadInput
from protocols.model import Model
from protocols.recordings import Recording

log = logging.getLogger(__name__)


class Script(NamedTuple):
    """What the wearer has to do."""

    board: Pages
    sentences: Sequence[str]
    calls: int = 11
    hours: float = 2.0
    is_by_ear: bool = False  # the wearer has no screen, and waits for the voice
    seed: int = 0


def starter_board(language: str) -> Pages:
    found = reading.read(starter.board([], language), [])
    return Pages(found.pages, found.locale)


def spellable(lines: Sequence[str], board: Pages, name: str) -> list[str]:
    """Return the lines that the board has all the keys for, and warn of the others."""
    found = []
    for number, line in enumerate(lines, 1):
        if lacking := wishes.lacking_keys(line, board.pages):
            log.warning(
                "Line %d is left out, as the board has no key for '%s'.", number, lacking[0]
            )
        elif wishes.plain(line):
            found.append(line)
    if not found:
        raise BadInput(
            f"{name} has no line that the board can spell. Write one sentence on each line, "
            "and give their language with --language."
        )
    return found


def rehearse(
    runs: Sequence[Recording],
    model: Model,
    cues: Mapping[str, str],
    script: Script,
    progress: Callable[[float], None] = lambda _: None,
) -> Results:
    """Runs that cannot be spliced together each get their share of the tasks."""
    model.require_deliberate("rehearse")
    groups, forecaster = material.groups(runs), Forecaster(script.board.locale)
    wearers = [_wearer(each, model, cues, script.seed) for each in groups]
    tasks: list[Sequence[Callable[[Rehearsal], None]]] = [
        [partial(Rehearsal.spell, text=text) for text in script.sentences],
        [Rehearsal.call] * script.calls,
        [Rehearsal.pass_time] * round(3600 * script.hours / EVERY_S),
    ]
    found, done = [], 0
    for number, wearer in enumerate(wearers):
        listen = Voice(script.board.locale).seconds if script.is_by_ear else None
        it = Rehearsal(Stage(model, wearer, forecaster.forecast, listen), script.board, script.seed)
        for task in (each for own in tasks for each in own[number :: len(wearers)]):
            task(it)
            progress((done := done + 1) / sum(map(len, tasks)))
        found.append(it.results())
    return reduce(add, found)


def _wearer(recording: Recording, model: Model, cues: Mapping[str, str], seed: int) -> Spliced:
    fitting.check_recording(recording, model)
    if model.nirs and not recording.nirs:
        log.warning("%s has no NIRS, so the model decides from EEG alone.", recording.name)
    meanings = material.meanings_of(recording, model.paradigm, cues, model)
    sensors = model.sensors.get("eeg", ()), model.sensors.get("nirs", ())
    return material.spliced(
        recording, meanings, model.paradigm, model.commands, sensors, iter(()), seed
    )
