"""What stands in the arbiter's place while there is no model. It never leases an output."""

from collections.abc import Sequence

from actors.arbiter.permission import Permission
from actors.stage import Stage
from protocols.guard_link import Report
from protocols.messages import Control, Failure, Status


class Standby(Stage[Permission]):
    def __init__(self, permission: Permission) -> None:
        self.state = permission
        self._status: Status | None = None

    def handle(self, message: Control | Failure | Report) -> Sequence[Status]:
        faults = self._status.output_faults if self._status else ()
        if isinstance(message, Report):
            faults = tuple(dict.fromkeys(filter(None, message.faults)))
        elif message == Control("stop"):
            self.state.stop()
        elif message == Control("arm"):
            self.state.hold = None  # but a model that comes later has to be armed in its turn
        elif message == Control("practise"):
            self.state.practising = True
        reason = "; ".join(["the outputs stay off until a calibration is done", *faults])
        before, self._status = self._status, Status("uncalibrated", reason, self.state.hold, faults)
        return [] if before == self._status else [self._status]

    def restart(self) -> Sequence[Status]:
        return []
