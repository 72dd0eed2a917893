"""Which reader of answers a model gets, on the board and in a replay."""

from actors.answers.hybrid import HybridReader
from actors.answers.reader import AnswerReader
from actors.answers.waking import WakingReader
from protocols.model import Model


def reader_for(model: Model) -> AnswerReader:
    return HybridReader(model) if model.answers else WakingReader(model)
