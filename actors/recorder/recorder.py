"""The recorder actor. It gathers entries on the event loop, and only a thread touches the disk."""

import logging
import math
import queue
import threading
from itertools import pairwise
from typing import NamedTuple

import trio

from actors.recorder import quota
from actors.recorder.store import Cued, Store
from actors.recorder.tray import Tray
from actors.runtime.actor import TICK_S, Actor, next_tick
from actors.runtime.mailbox import Latest, Mailbox
from protocols import arrays
from protocols.files import journal
from protocols.files.journal import Checkpoint, Dropped, End
from protocols.ipc.requests import Forget
from protocols.messages import Cue
from protocols.notices import Preferred, Troubles
from protocols.troubles import trouble

log = logging.getLogger(__name__)

_WRITE_EVERY_S = 0.4
_RETRY_S = 30.0
_LAST_WRITE_S = 3.0
_FORGET = arrays.pack(Forget())


class _Write(NamedTuple):
    record: bytes
    model: str | None  # the model of the segment that this write begins, if any
    cues: list[Cued]
    made_s: float
    until_s: float  # this write holds everything that came before this time


class Recorder(Actor):
    """The actor that writes every message to the journal, in batches.

    Each `Checkpoint` begins a segment. When the recorder needs a new segment, it posts a blank
    `Checkpoint` to ask for one.
    """

    name = "recorder"
    hears = *journal.KINDS, *journal.TOLD, Forget
    dispensable = True

    def __init__(self, store: Store, patience_s: float = 20.0) -> None:
        """Keep up to `patience_s` of entries in memory, in case the disk stalls."""
        super().__init__()
        self.inbox = Tray()
        # A second copy of each cue that a person gave. All other cues count as triggers.
        self.cues = Mailbox(1024, overflow=Dropped("the recorder fell behind"))
        self.preferred = Latest()  # the journal holds the wearer's words, as the history does
        # Entries are missing from this time on. The code that acts on this resets it.
        self.lost_after_s = math.inf
        self._segment_bytes = store.segment_bytes
        self._writer = _Writer(store, round(patience_s / _WRITE_EVERY_S))
        self._gap: list[bytes] | None = []  # notes of a gap, while there is no segment to add to
        self._written_bytes = self._overflows = 0
        self._retry_s = 0.0

    @property
    def saved_s(self) -> float:
        """Return the time up to which entries are on the disk, unless they were lost."""
        return self._writer.saved_s

    @property
    def is_failing(self) -> bool:
        return self._retry_s > 0

    @property
    def _is_on(self) -> bool:
        return bool(self.preferred.get(Preferred()).keeps_history)

    async def run(self) -> None:
        while True:
            is_full = self._written_bytes >= self._segment_bytes
            if (is_full or self._gap is not None) and self._is_on and not self._retry_s:
                self.outlet.post(Checkpoint())
            for _ in range(round(_WRITE_EVERY_S / TICK_S)):
                self.beat(TICK_S)
                await next_tick()
            self._flush()
            why = self._writer.why_not
            warnings = (trouble("not-recording", why=why),) if why else ()
            self.outlet.update(Troubles(self.name, warnings=warnings))

    async def close(self, on_purpose: bool = True) -> None:
        """Give the disk a moment to write the remaining entries, even when cancelled."""
        self.inbox.put(arrays.pack(End(on_purpose)))
        self._flush()
        with trio.CancelScope(shield=True):
            await trio.to_thread.run_sync(self._writer.finish)

    def _flush(self) -> None:
        if self._writer.failure is not None:
            self._writer.failure, self._retry_s = None, trio.current_time() + _RETRY_S
            self._note_gap("the disk could not be written")
        if self._overflows != self.inbox.overflows:
            self._overflows, self._written_bytes = self.inbox.overflows, self._segment_bytes
            self.lost_after_s = min(self.lost_after_s, self.saved_s)
        entries, given = self.inbox.replace(), self.cues.replace()
        if _FORGET in entries or not self._is_on:
            self._note_gap("the history was erased or switched off")
            return
        if self._retry_s:
            self._retry_s = self._retry_s if trio.current_time() < self._retry_s else 0.0
            return
        starts = [at for at, entry in enumerate(entries) if journal.is_checkpoint(entry)]
        for begin, end in pairwise([0, *starts, len(entries)]):
            until_s = trio.current_time() if end == len(entries) else -math.inf
            self._write(entries[begin:end], given, until_s)

    def _write(self, entries: list[bytes], given: list[bytes], until_s: float) -> None:
        model = None
        if entries and journal.is_checkpoint(entries[0]):
            model = arrays.unpack(entries[0], Checkpoint).model
            entries, self._gap, self._written_bytes = (self._gap or []) + entries, None, 0
        if self._gap is None:
            self._written_bytes += len(record := journal.batch(entries))
            cues = [_cued(entry, entry in given) for entry in entries if journal.is_cue(entry)]
            if not self._writer.offer(_Write(record, model, cues, trio.current_time(), until_s)):
                self._note_gap("the disk was too slow")

    def _note_gap(self, why: str) -> None:
        self._gap = [arrays.pack(Dropped(why))]
        self.lost_after_s = min(self.lost_after_s, self.saved_s)


def _cued(entry: bytes, by_person: bool) -> Cued:
    return Cued(quota.CUED if by_person else quota.TRIGGERED, arrays.unpack(entry, Cue).duration_s)


class _Writer:
    """The thread that writes to the `Store`. After a failure it waits for a new segment."""

    def __init__(self, store: Store, most_waiting: int) -> None:
        self.failure: str | None = None
        self.saved_s = -math.inf
        self._most_waiting = most_waiting
        self._store = store
        self._writes: queue.SimpleQueue[_Write | None] = queue.SimpleQueue()
        self._slow = False
        self._stopped_by: str | None = None  # the last failure, until a write succeeds
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
        self._thread.start()

    @property
    def why_not(self) -> str | None:
        """Return why nothing is being recorded now, or None if recording works."""
        return self._stopped_by or ("the disk is too slow" if self._slow else None)

    def offer(self, write: _Write) -> bool:
        slow = self._writes.qsize() >= self._most_waiting
        if slow and not self._slow:
            log.warning("The disk is too slow, so the journal will have a gap.")
        self._slow = slow
        if not slow:
            self._writes.put(write)
        return not slow

    def finish(self) -> None:
        self._writes.put(None)
        self._thread.join(_LAST_WRITE_S)
        if self._thread.is_alive():
            log.warning("The disk is too slow, so the end of the journal is missing.")

    def _run(self) -> None:
        while (write := self._writes.get()) is not None:
            if self._stopped_by and write.model is None:
                continue
            try:
                if write.model is not None:
                    self._store.rotate(write.model)
                self._store.keep_around(write.cues, write.made_s)
                self._store.append(write.record)
            except OSError as error:
                why = error.strerror or str(error)
                if not self._stopped_by:
                    log.warning("Recording has stopped, but the device keeps working: %s.", why)
                self.failure = self._stopped_by = why
            else:
                if self._stopped_by:
                    log.info("Recording has resumed.")
                self._stopped_by, self.saved_s = None, max(self.saved_s, write.until_s)
        self._store.close()
