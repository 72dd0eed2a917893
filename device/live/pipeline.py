"""The path of a sample, from a source's stamp to the arbiter's decision.

    Samples --> EEG conditioning ---> EEG classifier --+
                                                       +--> arbiter <--> the wearer's board
    Samples --> NIRS conditioning --> NIRS detector ---+

The live device and a replay run these same actors. They differ only in who hands the
messages on.
"""

from itertools import chain
from typing import Any

from actors.arbiter.arbiter import Arbiter
from actors.arbiter.permission import Permission, Policy
from actors.arbiter.standby import Standby
from actors.arbiter.state import ArbiterState
from actors.board.board import Board
from actors.board.chooser import BoardState
from actors.decoding.classifier import Classifier
from actors.eeg.conditioning import EegConditioning
from actors.eeg.features import EegFeatureExtractor
from actors.nirs.conditioning import NirsConditioning
from actors.nirs.features import NirsFeatureExtractor
from actors.runtime.actor import Listener
from actors.runtime.mailbox import Mailbox, Outlet
from actors.runtime.stage import Idle, Stage, StageActor
from protocols import arrays
from protocols import model as model_file
from protocols.aac.messages import Choice, Forecast, Pages, Pause, Speaking, Stay, Turn, Uses
from protocols.aac.talk import Talk
from protocols.files.journal import Checkpoint, Entry
from protocols.ipc.guard_link import Report
from protocols.ipc.requests import Forget
from protocols.messages import Beat, Control, Frame, Gap, Modality, Samples
from protocols.model import Model, digest
from protocols.notices import Failure, NewModel, Pace, Refit, Undelivered
from protocols.troubles import trouble

_CAPACITY = 256
_NAMES: dict[Modality, tuple[str, str]] = {
    "eeg": ("EEG conditioning", "EEG classifier"),
    "nirs": ("NIRS conditioning", "NIRS detector"),
}
_FOR_ARBITER = Control, Failure, Report, Pace, Refit
_FOR_BOARD = Pace, Refit, Pages, Uses, Forget, Forecast, Speaking
_FROM_ARBITER, _FROM_BOARD = (Turn, Pause), (Choice, Beat, Stay)


class Pipeline(Listener):
    """The stages as actors, with their mailboxes connected.

    The pipeline is their parent. It does the two things that must happen to all stages at the same
    moment: it gives them a `NewModel`, and it fills in a `Checkpoint`.
    """

    name = "pipeline"
    hears = NewModel, Checkpoint

    def __init__(
        self, model: Model | None, policy: Policy, permission: Permission, talk: Talk | None = None
    ) -> None:
        super().__init__()
        self.policy, self._model, self._wanted = policy, model, model
        self.steps = Outlet()
        self.inlets = {modality: Outlet() for modality in _NAMES}
        self.chains: dict[Modality, list[StageActor]] = {}
        self.actors: dict[str, StageActor] = {}

        pace = Pace(policy.wake.awake_s if policy.wake else 0.0)
        self.arbiter = self._actor("arbiter", Failure(trouble("behind", part="arbiter")))
        self.arbiter.stage = Standby(ArbiterState(permission, (True,) * policy.guarded, pace))
        self.board = self._actor("board", Pause("fault")) if policy.has_board else None
        if self.board:
            self.board.stage = Board(None, BoardState(talk or Talk(), pace))
            self.arbiter.outlet.connect(self.board.inbox, *_FROM_ARBITER)
            self.board.outlet.connect(self.arbiter.inbox, *_FROM_BOARD)
        for modality, names in _NAMES.items():
            first, second = (self._actor(n, Gap(modality, f"the {n} fell behind")) for n in names)
            self.inlets[modality].connect(first.inbox, Samples, Gap)  # and never a Cue
            first.outlet.connect(second.inbox, Frame, Gap)
            second.outlet.connect(self.arbiter.inbox)
            self.chains[modality] = [first, second]
        self._fit(model, is_retuned=False)

    def listen_to(self, outlet: Outlet) -> None:
        """Have the arbiter and the board hear whichever of the `INPUTS` concern them."""
        outlet.connect(self.arbiter.inbox, *_FOR_ARBITER)
        if self.board:
            outlet.connect(self.board.inbox, *_FOR_BOARD)

    def hear(self, message: Entry) -> None:
        if isinstance(message, NewModel):
            self._wanted = model_file.decode(message.file, "the model") if message.file else None
            self.restart()
        else:
            self.outlet.post(self.checkpoint())

    def restart(self) -> None:
        """Switch to the wanted model, unless it is already in use.

        Each model gets its own journal.
        """
        old, new = self._model, self._wanted
        if _digest(old) == _digest(new):
            return
        while busy := [actor for actor in self.actors.values() if actor.inbox]:
            busy[0].step()  # what the old model has made would mean nothing to the new one
        is_retuned = _digest(old and old.untuned) == _digest(new and new.untuned)
        self._fit(new, is_retuned)
        self.outlet.post(self.checkpoint())
        self.outlet.post(Refit(is_retuned))

    async def close(self, on_purpose: bool) -> None:
        for message in self.arbiter.inbox.take_all():
            if isinstance(message, Choice) and message.commands:
                refused = trouble("refused", label=message.label)
                self.outlet.post(Undelivered(refused, message.time_s))

    def at_once(self, message: Samples | Gap) -> list[Entry]:
        """Run a message through the stages without mailboxes, and return what the last ones send.

        The last stages are the arbiter and the board.
        """
        modality = message.modality if isinstance(message, Gap) else message.layout.modality
        messages: list[Entry] = [message]
        for actor in self.chains[modality]:
            messages = [out for each in messages for out in actor.stage.handle(each)]
        return [out for each in messages for out in self.exchange(each)]

    def exchange(self, message: Entry, is_for_board: bool = False) -> list[Entry]:
        """Give a message to the arbiter or the board, and pass their replies between the two."""
        actor = self.board if self.board and is_for_board else self.arbiter
        said, passed = actor.stage.handle(message), _FROM_BOARD if is_for_board else _FROM_ARBITER
        answers = (self.exchange(out, not is_for_board) for out in said if isinstance(out, passed))
        return [*said, *chain.from_iterable(answers)] if self.board else [*said]

    def checkpoint(self) -> Checkpoint:
        saved = {name: actor.save() for name, actor in self.actors.items()}
        return Checkpoint(arrays.pack(self.policy), saved, _digest(self._model))

    @classmethod
    def resumed(cls, model: Model, checkpoint: Checkpoint) -> "Pipeline":
        pipeline = cls(model, arrays.unpack(checkpoint.policy, Policy), Permission(False))
        pipeline.listen_to(pipeline.outlet)
        for name, actor in pipeline.actors.items():
            actor.restore(checkpoint.actors.get(name, b""))
        return pipeline

    def _fit(self, model: Model | None, is_retuned: bool) -> None:
        """Give the stages a model.

        If only its sensitivity has changed, that affects only the arbiter and the board.
        """
        state = self.arbiter.stage.state if is_retuned else self.arbiter.stage.state.afresh()
        self.arbiter.stage = Arbiter(model, self.policy, state) if model else Standby(state)
        if self.board:
            self.board.stage = Board(model, self.board.stage.state, self.policy.is_by_ear)
        for modality, actors in () if is_retuned else self.chains.items():
            for actor, stage in zip(actors, _stages(model, modality, self.policy), strict=True):
                actor.stage, actor.dispensable = stage, not (model and model.lead == modality)
        self._model = model

    def _actor(self, name: str, overflow: Entry) -> StageActor:
        self.actors[name] = StageActor(name, Idle(), Mailbox(_CAPACITY, overflow), self.steps)
        return self.actors[name]


def _stages(
    model: Model | None, modality: Modality, policy: Policy
) -> tuple[Stage[Any], Stage[Any]]:
    if modality == "eeg" and model and (eeg := model.eeg):
        conditioning = EegConditioning(eeg.filters, eeg.norms, eeg.reference, eeg.is_steered)
        features = EegFeatureExtractor(eeg.filters, eeg.features, eeg.usual_swing)
        detailed = policy.has_board and model.answers is not None
        return conditioning, Classifier(features, eeg.head, detailed)
    if modality == "nirs" and model and (nirs := model.nirs):
        shapes = NirsFeatureExtractor(nirs.filters, nirs.features)
        detailed = policy.takes_deliberate and nirs.response is not None
        return NirsConditioning(nirs.filters, nirs.norms), Classifier(shapes, nirs.head, detailed)
    return Idle(), Idle()


def _digest(model: Model | None) -> str:
    return digest(model) if model else ""
