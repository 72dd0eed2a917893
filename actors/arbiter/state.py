"""The arbiter's state, which a journal stores."""

from msgspec import Struct, field

from actors.arbiter.beat_signal import BeatSignal
from actors.arbiter.hindrance import Hindrance
from actors.arbiter.intent import IntentState
from actors.arbiter.permission import Permission
from actors.arbiter.scanning import Scanner
from actors.decoding.deliberate import DeliberateState
from protocols.notices import Pace, Standing
from protocols.troubles import Trouble, trouble


class ArbiterState(Struct):
    """All that the arbiter remembers. The first three fields outlast a change of model."""

    permission: Permission
    faulty: tuple[bool, ...]  # for each command's output that the guard switches
    pace: Pace = Pace()
    intent: IntentState = field(default_factory=IntentState)
    obstacle: Trouble | None = field(default_factory=lambda: trouble("waiting"))  # to any decision
    handicaps: tuple[Trouble, ...] = ()  # of the signals, which still work
    nirs_gap: str = "no signal"
    started: bool = False  # the signals have been good once
    time_s: float = 0.0
    fresh_until_s: float = 0.0  # when a lease that is given now ends
    standing: Standing | None = None
    scanner: Scanner = field(default_factory=Scanner)
    deliberate: DeliberateState = field(default_factory=DeliberateState)
    signal: BeatSignal = field(default_factory=BeatSignal)
    hindrance: Hindrance = field(default_factory=Hindrance)
    gives_turns: bool = False  # to the board, since the device last woke

    def afresh(self) -> "ArbiterState":
        """Return the state with which another model begins. It has to be woken anew."""
        self.permission.doze()
        return ArbiterState(self.permission, self.faulty, self.pace)

    def news(self, standing: Standing) -> list[Standing]:
        """Return the standing, if it has changed."""
        before, self.standing = self.standing, standing
        return [] if standing == before else [standing]
