"""The health actor, the only author of `Status`. It never reports a state as better than it is."""

import logging
import math
from typing import NamedTuple

import trio

from actors.runtime.actor import Listener
from protocols.files.journal import Entry
from protocols.ipc.guard_link import Report
from protocols.ipc.requests import Targets
from protocols.messages import Status
from protocols.notices import Alarm, NewModel, Reach, Standing, Troubles
from protocols.troubles import Trouble, cause, reason, trouble

log = logging.getLogger(__name__)

_TARGETS_S = 5.0  # a page reports its targets every second


class Needs(NamedTuple):
    """What the wearer needs in order to act, according to the configuration."""

    has_board: bool  # a screen has to show the board, or a voice has to speak it
    has_page_targets: bool  # flicker is shown by a page, and not by lamps
    has_switched: bool  # there are switched outputs, which the guard has to reach
    has_events: bool


class Health(Listener):
    """The actor that joins the arbiter's `Standing` with troubles that the arbiter cannot see."""

    name = "health monitor"
    hears = Standing, Report, Troubles, Reach, Alarm, NewModel, Targets

    def __init__(self, needs: Needs) -> None:
        super().__init__()
        self._needs = needs
        self._standing: Standing | None = None
        self._report: Report | None = None
        self._troubles: dict[str, Troubles] = {}
        self._reach, self._alarm, self._model = Reach(), Alarm(), NewModel(None)
        self._targets, self._shown_until_s = Targets(), math.inf  # infinite while none are shown
        self._logged: tuple[str, str] | None = None

    async def run(self) -> None:
        while True:
            with trio.move_on_at(self._shown_until_s):
                await self.inbox.wait()
            self.beat()
            if trio.current_time() >= self._shown_until_s:
                self._shown_until_s = math.inf
                self._tell()
            self.catch_up()

    async def close(self, on_purpose: bool) -> None:
        self.catch_up()

    def hear(self, message: Entry) -> None:
        match message:
            case Standing():
                self._standing = message
            case Report():
                self._report = message
            case Troubles():
                self._troubles[message.topic] = message
            case Reach():
                self._reach = message
            case Alarm():
                self._alarm = message
            case NewModel():
                self._model = message
            case Targets():
                self._targets, self._shown_until_s = message, trio.current_time() + _TARGETS_S
        self._tell()

    def _tell(self) -> None:
        status = self._status(self._standing) if self._standing else None
        if status is None or not (status.troubles or status.state == "armed"):
            return  # the guard has reported a mended output, and the arbiter has yet to answer
        if self.outlet.update(status):
            before, self._logged = self._logged, (status.state, status.reason)
            if before != self._logged:
                log.info("%s: %s.", status.state.capitalize(), status.reason)

    def _status(self, standing: Standing) -> Status:
        report, alarm, parts = self._report, self._alarm, self._troubles.values()
        faults = tuple(dict.fromkeys(filter(None, report.faults))) if report else ()
        disabling = [each for part in parts for each in part.disabling]
        if self._model.file:
            disabling += filter(None, [self._unseen() or self._unreachable()])
        others = [*disabling, *(each for part in parts for each in part.minor), *map(cause, faults)]
        if report:
            others += report.mishaps
        elif self._needs.has_switched:
            others.append(trouble("guard-starting"))
        troubles = *standing.troubles, *others, *(each for part in parts for each in part.warnings)
        return Status(
            "degraded" if standing.state == "armed" and others else standing.state,
            reason(troubles),
            standing.lockout,
            faults,
            standing.on_offer,
            standing.awake_until_s,
            standing.in_control and not (disabling or (report and report.crippled)),
            alarm.is_ringing,
            alarm.is_called,
            self._reach.messages,
            alarm.rings,
            alarm.calls,
            troubles,
            alarm.is_tested,
        )

    def _unseen(self) -> Trouble | None:
        """Return why the wearer cannot follow the targets or the board, if they cannot."""
        needs, is_shown = self._needs, self._shown_until_s < math.inf
        if self._model.flickers and needs.has_page_targets:
            if not is_shown:
                return trouble("no-cells") if needs.has_board else trouble("no-targets")
            return trouble("slow-targets") if self._targets.too_slow else None
        is_missing = needs.has_board and not (is_shown or self._reach.offers)
        return trouble("no-board") if is_missing else None

    def _unreachable(self) -> Trouble | None:
        """Return a trouble if no output works. The arbiter cannot tell that if some are events."""
        if self._needs.has_board or not self._needs.has_events or self._reach.any_command:
            return None
        is_cut_off = not self._report or all(self._report.faulty("command"))
        return trouble("no-output") if is_cut_off else None
