"""The device's latest messages, as the page needs them."""

import time
from collections import deque
from typing import NamedTuple

import trio

from device.live.recent_signal import FRESH_S, RecentSignal
from protocols.aac.messages import Choice, Offer, Outcome
from protocols.files.journal import Entry
from protocols.ipc.guard_link import Report
from protocols.messages import Beat, Decision, Gap, Modality, Samples, Status


class Activation(NamedTuple):
    """One entry in the page's list of recent activations."""

    number: int
    at: float  # Unix time
    command: str
    practice: bool
    deliberate: bool


class Monitor:
    """The device's latest status, signals, output states, decision and activations."""

    def __init__(self) -> None:
        self.status: Status | None = None  # None while the device cannot be reached
        self.signals: dict[Modality, RecentSignal] = {"eeg": RecentSignal(), "nirs": RecentSignal()}
        self.report: Report | None = None
        self.offer: Offer | None = None
        self.choice: Choice | None = None  # the latest
        self.outcome = Outcome()
        self.activations: deque[Activation] = deque(maxlen=8)
        self.beat: Beat | None = None  # the latest
        self._decision: Decision | None = None

    @property
    def decision(self) -> Decision | None:
        fresh = self._decision and self._decision.time_s > trio.current_time() - FRESH_S
        return self._decision if fresh else None

    def hear(self, message: Entry | None) -> None:
        match message:
            case None:
                self.status = self.report = self.offer = None
                self.outcome, self.beat = Outcome(), None
                for signal in self.signals.values():
                    signal.forget()
            case Samples():
                self.signals[message.layout.modality].hear(message)
            case Gap():
                self.signals[message.modality].hear(message)
            case Status():
                self.status = message
            case Report():
                self.report = message
            case Offer():
                self.offer = message
            case Outcome():
                self.outcome = message
            case Choice():
                self.choice, self.beat = message, None
                self._note(message.label, practice=False, deliberate=False)
            case Beat():
                self.beat = message
            case Decision():
                self._decision = message
                if command := message.activation or message.rehearsed:
                    self._note(command, message.activation is None, deliberate=False)
                if message.deliberate:
                    practice = self.status is not None and self.status.state == "practice"
                    self._note(message.deliberate, practice, deliberate=True)
                    self.beat = None

    def forget_choices(self) -> None:
        self.choice = None
        self.activations.clear()

    def _note(self, command: str, practice: bool, deliberate: bool) -> None:
        number = self.activations[-1].number + 1 if self.activations else 1
        self.activations.append(Activation(number, time.time(), command, practice, deliberate))
