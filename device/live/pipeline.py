"""The path of a sample, from a source's stamp to the arbiter's decision.

    Samples --> EEG conditioning ---> EEG classifier --+
                                                       +--> arbiter --> Lease, Decision, Status
    Samples --> NIRS conditioning --> NIRS detector ---+

The live device and a replay run these same actors. They differ only in who hands the
messages on.
"""

from typing import Any

from actors.arbiter.arbiter import Arbiter
from actors.arbiter.permission import Permission, Policy
from actors.arbiter.standby import Standby
from actors.arbiter.state import ArbiterState
from actors.decoding.classifier import Classifier
from actors.eeg.conditioning import EegConditioning
from actors.eeg.features import EegFeatureExtractor
from actors.nirs.conditioning import NirsConditioning
from actors.nirs.features import NirsFeatureExtractor
from actors.runtime.mailbox import Mailbox, Outlet
from actors.runtime.stage import Stage, StageActor
from protocols import arrays
from protocols.files.journal import Checkpoint
from protocols.ipc.guard_link import Report
from protocols.messages import AnyMessage, Control, Failure, Frame, Gap, Modality, Samples, Troubles
from protocols.model import Model

_CAPACITY = 256


class Pipeline:
    """The stages of one model as actors, with their mailboxes connected."""

    def __init__(
        self, model: Model | None, policy: Policy, permission: Permission, outputs: int
    ) -> None:
        self.policy = policy
        self.steps = Outlet()
        self.controls = Outlet()  # from people, the guard and the supervisor
        self.inlets: dict[Modality, Outlet] = {"eeg": Outlet(), "nirs": Outlet()}
        self.chains: dict[Modality, list[StageActor]] = {}

        state = ArbiterState(permission, ("the guard is starting",) * outputs)
        behind = Failure("the arbiter fell behind")
        decider = Arbiter(model, policy, state) if model else Standby(permission)
        self.arbiter = self._actor("arbiter", decider, behind)
        self.controls.connect(self.arbiter.inbox, Control, Failure, Report, Troubles)
        if model and (eeg := model.eeg):
            conditioning = EegConditioning(eeg.filters, eeg.norms, eeg.reference, eeg.is_steered)
            classifier = Classifier(
                EegFeatureExtractor(eeg.filters, eeg.features, eeg.usual_swing), eeg.head
            )
            self._chain("eeg", {"EEG conditioning": conditioning, "EEG classifier": classifier})
        if model and (nirs := model.nirs):
            haemoglobin = NirsConditioning(nirs.filters, nirs.norms)
            detector = Classifier(NirsFeatureExtractor(nirs.filters, nirs.features), nirs.head)
            self._chain("nirs", {"NIRS conditioning": haemoglobin, "NIRS detector": detector})
        stages = [actor for chain in self.chains.values() for actor in chain]
        self.actors = {actor.name: actor for actor in (*stages, self.arbiter)}

    def at_once(self, message: Samples | Gap) -> list[AnyMessage]:
        """What the arbiter says once a message has gone through every stage, with no mailbox."""
        modality = message.modality if isinstance(message, Gap) else message.layout.modality
        messages: list[AnyMessage] = [message]
        for actor in (*self.chains[modality], self.arbiter):
            messages = [out for each in messages for out in actor.stage.handle(each)]
        return messages

    def checkpoint(self) -> Checkpoint:
        saved = {name: actor.save() for name, actor in self.actors.items()}
        return Checkpoint(arrays.pack(self.policy), saved)

    @classmethod
    def resumed(cls, model: Model, checkpoint: Checkpoint) -> "Pipeline":
        pipeline = cls(model, arrays.unpack(checkpoint.policy, Policy), Permission(False), 0)
        for name, actor in pipeline.actors.items():
            actor.restore(checkpoint.actors.get(name, b""))
        return pipeline

    def _chain(self, modality: Modality, stages: dict[str, Stage[Any]]) -> None:
        outlet = self.inlets[modality]
        self.chains[modality] = []
        for name, stage in stages.items():
            actor = self._actor(name, stage, Gap(modality, f"the {name} fell behind"))
            self.chains[modality].append(actor)
            outlet.connect(actor.inbox, Samples, Frame, Gap)  # and never a Cue
            outlet = actor.outlet
        outlet.connect(self.arbiter.inbox)

    def _actor(self, name: str, stage: Stage[Any], overflow: Gap | Failure) -> StageActor:
        return StageActor(name, stage, Mailbox(_CAPACITY, overflow), self.steps)
