"""The arbiter's state, which a journal stores."""

from msgspec import Struct, field

from actors.arbiter.beat_signal import BeatSignal
from actors.arbiter.choosing.chooser import ChooserState
from actors.arbiter.deliberate import DeliberateState
from actors.arbiter.hindrance import Hindrance
from actors.arbiter.intent import IntentState
from actors.arbiter.permission import Permission
from actors.arbiter.scanning import Scanner
from protocols.messages import Offer, Status, Troubles


class ArbiterState(Struct):
    """All that the arbiter remembers."""

    permission: Permission
    output_faults: tuple[str | None, ...]  # one for each output
    intent: IntentState = field(default_factory=IntentState)
    obstacle: str | None = "waiting for signals"  # why nothing can be decided
    handicaps: tuple[str, ...] = ()
    nirs_gap: str = "no signal"
    started: bool = False
    time_s: float = 0.0
    status: Status | None = None
    scanner: Scanner = field(default_factory=Scanner)
    deliberate: DeliberateState = field(default_factory=DeliberateState)
    signal: BeatSignal = field(default_factory=BeatSignal)
    hindrance: Hindrance = field(default_factory=Hindrance)
    around: Troubles = field(default_factory=Troubles)
    at_guard: Troubles = field(default_factory=Troubles)
    board: ChooserState = field(default_factory=ChooserState)
    offer: Offer | None = None
    calls: int = 0  # for help
