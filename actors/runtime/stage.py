"""A pure stage, and the thin actor that feeds it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from types import GenericAlias
from typing import Any, Generic, TypeVar

from msgspec import Struct

from actors.runtime.actor import Listener
from actors.runtime.mailbox import Mailbox, Outlet
from protocols import arrays
from protocols.files.journal import ANY_ENTRY, Entry, Restart, Step

S = TypeVar("S", bound=Struct)


class Stage(ABC, Generic[S]):
    """One step of the pipeline: messages in, messages out. It reads no clock and does no I/O.

    All that it remembers is in `state`, so a journal can store it and a replay resume from it.
    Arrays in the state are replaced, never changed in place: restored ones are read-only.
    """

    state: S

    @abstractmethod
    def handle(self, message: Any) -> Sequence[Entry]: ...

    def restart(self) -> Sequence[Entry]:
        """Start clean after a failure, and tell the next stage. Some have nothing to forget."""
        return []


class _Nothing(Struct):
    """The state of a stage that remembers nothing."""


class Idle(Stage[_Nothing]):
    """A placeholder for a stage that the model does not use."""

    state = _Nothing()

    def handle(self, message: Any) -> Sequence[Entry]:
        return []


class StageActor(Listener):
    """An actor that feeds a stage from a mailbox, and posts the stage's output."""

    def __init__(self, name: str, stage: Stage[Any], inbox: Mailbox, steps: Outlet) -> None:
        """`steps` gets a note of each message handled, so that a replay can repeat the order."""
        self.name = name
        super().__init__()
        self.stage = stage
        self.inbox = inbox
        self._steps = steps

    def hear(self, message: Entry) -> None:
        outputs = self.stage.handle(message)
        self._steps.post(Step(self.name))
        self._post(outputs)

    def step(self) -> None:
        self.hear(self.inbox.take())

    def restart(self) -> None:
        self._steps.post(Restart(self.name, self.save()))
        self._post(self.stage.restart())

    def save(self) -> bytes:
        return arrays.pack((self.stage.state, self.inbox.contents()))

    def restore(self, saved: bytes) -> None:
        kind = GenericAlias(tuple, (type(self.stage.state), list[bytes]))
        self.stage.state, unread = arrays.unpack(saved, kind)
        for data in unread:  # it comes from a file, and a mailbox trusts what it holds
            arrays.unpack(data, ANY_ENTRY)
        self.inbox.replace(unread)

    def _post(self, messages: Sequence[Entry]) -> None:
        for message in messages:
            self.outlet.post(message)
