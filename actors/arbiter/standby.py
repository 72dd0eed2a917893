"""What stands in the arbiter's place while there is no model. It never leases an output."""

from collections.abc import Sequence

from actors.arbiter.state import ArbiterState
from actors.runtime.stage import Stage
from protocols.ipc.guard_link import Lease, Report
from protocols.messages import Control
from protocols.notices import Pace, Refit, Standing


class Standby(Stage[ArbiterState]):
    def __init__(self, state: ArbiterState) -> None:
        self.state = state

    def handle(self, message: object) -> Sequence[Lease | Standing]:
        state, permission, off = self.state, self.state.permission, []
        match message:
            case Report():
                state.faulty = message.faulty("command")
            case Pace():
                state.pace = message
            case Refit():
                off = [Lease()]
            case Control("stop"):
                permission.stop()
                off = [Lease(stop=True)]
            case Control("arm"):  # a model that comes later has to be armed in its turn
                permission.lockout = None
            case Control(action):
                permission.practising = action == "practise"
        standing = Standing("uncalibrated", (), permission.lockout, permission.listening)
        return [*off, *state.news(standing)]
