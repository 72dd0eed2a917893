"""Bounded mailboxes of msgpack bytes. Sending never waits, so no actor can hold up another."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import trio

from protocols import arrays
from protocols.files.journal import Entry, decode


class Mailbox:
    """A queue of up to `capacity` messages for one actor.

    When it is full, the backlog is dropped because it is stale, and the message `overflow` takes
    its place. So each input states what a loss means to it, and no loss is silent. The newest
    message of each topic is never dropped, because it describes a state that still holds.
    """

    def __init__(self, capacity: int, overflow: Entry) -> None:
        self._capacity = capacity
        self._overflow = arrays.pack(overflow)
        self._queue: deque[bytes] = deque()
        self._waiters = trio.lowlevel.ParkingLot()
        self.overflows = 0

    def __len__(self) -> int:
        return len(self._queue)

    def put(self, data: bytes) -> None:
        if len(self._queue) >= self._capacity:
            unread = ((decode(each), each) for each in self._queue)
            newest = {(type(m), m.topic): each for m, each in unread if hasattr(m, "topic")}
            self.replace([self._overflow, *newest.values()])
            self.overflows += 1
        self._queue.append(data)
        if self._waiters:
            self._waiters.unpark_all()

    async def wait(self) -> None:
        """Return once there is a message. It takes nothing, so cancellation loses nothing."""
        if self._queue:
            await trio.lowlevel.checkpoint()
        while not self._queue:
            await self._waiters.park()

    def take(self) -> Any:
        return decode(self._queue.popleft())

    def take_all(self) -> Iterator[Any]:
        """Take the messages one by one, so that a failure with one of them loses no other."""
        while self._queue:
            yield self.take()

    def contents(self) -> list[bytes]:
        return list(self._queue)

    def replace(self, contents: Iterable[bytes] = ()) -> list[bytes]:
        """Swap the unread messages for `contents`, and return them still packed."""
        unread, self._queue = self.contents(), deque(contents)
        return unread


class Copies:
    """A substitute for a mailbox, which copies messages to readers that come and go."""

    def __init__(self) -> None:
        self.readers: set[Mailbox] = set()

    def put(self, data: bytes) -> None:
        for reader in self.readers:
            reader.put(data)


class Latest:
    """A substitute for a mailbox, which keeps only the newest message, still packed."""

    def __init__(self) -> None:
        self.data: bytes | None = None

    def put(self, data: bytes) -> None:
        self.data = data

    def get(self, default: Any = None) -> Any:
        return default if self.data is None else decode(self.data)


Reader = Mailbox | Copies | Latest


class Outlet:
    """Where an actor's messages go. It packs each once, and knows nothing of who reads it."""

    def __init__(self) -> None:
        self._routes: list[tuple[Reader, tuple[type, ...]]] = []
        self._readers: dict[type, list[Reader]] = {}  # found once for each kind of message
        self._told: dict[str, Entry] = {}

    def connect(self, mailbox: Reader, *kinds: type) -> None:
        """Deliver messages of these kinds to `mailbox`; all messages, if none is named."""
        self._routes.append((mailbox, kinds or (object,)))
        self._readers.clear()

    def post(self, message: Entry) -> None:
        if (readers := self._readers.get(kind := type(message))) is None:
            readers = [reader for reader, kinds in self._routes if issubclass(kind, kinds)]
            self._readers[kind] = readers
        data = arrays.pack(message) if readers else b""
        for reader in readers:
            reader.put(data)

    def update(self, message: Any) -> bool:
        """Post a message that has a topic, if it has changed. Return whether it was posted."""
        if is_news := self._told.get(message.topic) != message:
            self._told[message.topic] = message
            self.post(message)
        return bool(is_news)
