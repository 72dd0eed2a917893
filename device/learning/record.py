"""The record of learning in use: what came of each round, and which models were taken."""

import logging
from pathlib import Path
from typing import Annotated, Literal, Self

import msgspec
from msgspec import Meta, Struct, structs

from protocols.errors import BadInput
from protocols.files.disk import read_small, stamp, write_whole
from protocols.troubles import Trouble

log = logging.getLogger(__name__)

VERSION = 1

_NAME = "record.json"
_MOST_ROUNDS, _MOST_BETTER = 20, 100  # the latest rounds, and the latest that gave a better model

Outcome = Literal["better", "no-better", "unusable", "false", "slower", "failed"]


class Marks(Struct, frozen=True):
    """How well one model read the answers of an exam. "Yes" and "no" count equally."""

    bits: float  # for each beat: 0.85 if it is always sure and right, and 0 if it cannot tell
    right: float  # the share of the answers


class Round(Struct, frozen=True, omit_defaults=True):
    """One training, and the exam of its model. Models are identified by `lessons.name_of`."""

    at: float  # Unix time
    last: str  # the file name of its newest lesson. Only later lessons go into the next exam
    rival: str  # the model that was in use
    origin: str  # the model that a person made, from which the rival descends
    choices: int  # how many it learnt from
    taught: int  # beats in those choices
    outcome: Outcome = "failed"
    why: Trouble | None = None  # why it failed
    model: str = ""
    tested: int = 0  # later beats, which neither model had learnt from
    old: Marks | None = None
    new: Marks | None = None
    taken: float | None = None  # Unix time


class Record(Struct, frozen=True):
    """The contents of `record.json`. Only the learner writes it."""

    version: Annotated[int, Meta(ge=1, le=VERSION)] = VERSION
    rounds: tuple[Round, ...] = ()  # the latest last

    def origin(self, name: str) -> str:
        """Return the name of the model, made by a person, from which this one descends."""
        return next((each.origin for each in self.rounds if each.model == name), name)

    def offer(self, in_use: str) -> Round | None:
        """Return the round whose model has beaten the one in use, and is still to be taken."""
        better = next((each for each in self.rounds[::-1] if each.outcome == "better"), None)
        return better if better and better.rival == in_use and better.taken is None else None

    def is_restored(self, in_use: str) -> bool:
        """Return whether a person has put this model back after learning replaced it."""
        return any(each.rival == in_use and each.taken is not None for each in self.rounds)

    def with_round(self, new: Round) -> Self:
        rounds = [*self.rounds, new]
        better = [each for each in rounds if each.outcome == "better"][-_MOST_BETTER:]
        kept = (each for each in rounds if each in better or each in rounds[-_MOST_ROUNDS:])
        return structs.replace(self, rounds=tuple(kept))

    def with_use_of(self, name: str, at: float) -> Self:
        """Return the record with this model marked as taken, by the device or by a person."""
        new = [e for e in self.rounds if (e.outcome, e.model, e.taken) == ("better", name, None)]
        rounds = (structs.replace(each, taken=at) if each in new else each for each in self.rounds)
        return structs.replace(self, rounds=tuple(rounds))


def read(folder: Path) -> Record:
    """Return the record. If it is damaged, learning begins again from the model in use."""
    if not stamp(path := folder / _NAME):
        return Record()
    try:
        return msgspec.json.decode(read_small(path, 1 << 20, "a record of learning"), type=Record)
    except (BadInput, msgspec.MsgspecError, UnicodeDecodeError, RecursionError) as error:
        log.warning("Cannot use %s, so a new record begins: %s", path, error)
        return Record()


def write(folder: Path, record: Record) -> None:
    write_whole(folder / _NAME, msgspec.json.format(msgspec.json.encode(record)) + b"\n")
