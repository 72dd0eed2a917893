"""The recorder's inbox, which adds the times and summaries that a timeline needs."""

import time

import trio

from actors.runtime.mailbox import Latest, Mailbox
from protocols import arrays
from protocols.files import journal
from protocols.files.journal import Clock, Dropped, Recap
from protocols.ipc.guard_link import Report
from protocols.messages import Status

_UNTIMED = journal.marks(*journal.UNTIMED)
_STATUS, _REPORT = journal.marks(Status, Report)


class Tray(Mailbox):
    """A mailbox that puts a `Clock` before untimed entries, and a `Recap` after a `Checkpoint`.

    It does this as they are posted, so the times are right however late the recorder is.
    """

    def __init__(self) -> None:
        super().__init__(8192, overflow=Dropped("the recorder fell behind"))
        self._status, self._report = Latest(), Latest()

    def put(self, data: bytes) -> None:
        if data.startswith(_UNTIMED, 1):
            self._stamp()
        super().put(data)
        if data.startswith(_STATUS, 1):
            self._status.put(data)
        elif data.startswith(_REPORT, 1):
            self._report.put(data)
        elif journal.is_checkpoint(data):
            self.put(arrays.pack(Recap(self._status.get(), self._report.get())))

    def _stamp(self) -> None:
        unix_s = time.time()
        clock = Clock(trio.current_time(), unix_s, time.localtime(unix_s).tm_gmtoff)
        super().put(arrays.pack(clock))
