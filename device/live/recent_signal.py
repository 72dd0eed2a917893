"""The last seconds of one source, and what they show of its contacts."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import trio

from device.live import contact
from device.live.contact import Contact
from protocols.arrays import Array
from protocols.messages import EegLayout, Gap, Layout, Modality, Samples
from protocols.sensors.channels import canonical

FRESH_S = 1.0

_WAITING = "waiting for the signal"
_JUDGE_EVERY_S = 1.0
_ENOUGH_S: dict[Modality, float] = {"eeg": 1.0, "nirs": 5.0}
_TRACE_POINTS, _MAX_TRACES = 200, 64


class RecentSignal:
    """A buffer of one source's latest blocks, for grading contacts and drawing traces."""

    def __init__(self) -> None:
        self.trouble = _WAITING
        self.lost = 0  # samples, in losses short enough to bridge
        self._blocks: deque[Samples] = deque()
        self._contacts: list[Contact] = []
        self._judged_s = -np.inf

    def hear(self, message: Samples | Gap) -> None:
        if isinstance(message, Gap):
            self.trouble = message.reason
            return
        if self._blocks and self._blocks[-1].layout != message.layout:
            self._blocks.clear()
        self._blocks.append(message)
        self.lost += message.lost
        oldest_s = message.times_s[-1] - contact.WINDOW_S[message.layout.modality]
        while self._blocks[0].times_s[-1] < oldest_s:
            self._blocks.popleft()

    def forget(self) -> None:
        """Drop the blocks of a device that has gone, so that they do not look like live signal."""
        self._blocks.clear()
        self.trouble, self._judged_s = _WAITING, -np.inf

    @property
    def layout(self) -> Layout | None:
        return self._blocks[-1].layout if self._blocks else None

    @property
    def blocks(self) -> list[Samples]:
        return list(self._blocks)

    def needs_fitting(self, used: Sequence[str]) -> bool:
        """Return whether the signal is missing, or one of these contacts is off."""
        names = set(map(canonical, used))
        own = (each for each in self.contacts() if canonical(each.name) in names)
        return not self.is_live or any(map(contact.is_off, own))

    @property
    def is_live(self) -> bool:
        return bool(self._blocks) and self._blocks[-1].times_s[-1] > trio.current_time() - FRESH_S

    def contacts(self) -> list[Contact]:
        """Return the graded contacts, or an empty list if there is too little signal to judge."""
        if not self.is_live:
            return []
        first, last = self._blocks[0], self._blocks[-1]
        if trio.current_time() > self._judged_s + _JUDGE_EVERY_S:
            enough = last.times_s[-1] - first.times_s[0] >= _ENOUGH_S[last.layout.modality]
            self._contacts = contact.judge(last.layout, self._values()) if enough else []
            self._judged_s = trio.current_time()
        return self._contacts

    def traces(self) -> list[list[int]]:
        """Return traces as `[channel][time]`, from -100 to 100.

        EEG is in microvolts, and NIRS is each pair's scaled pulse.
        """
        if not self.is_live:
            return []
        layout, values = self._blocks[-1].layout, np.nan_to_num(self._values().astype(float))
        if not isinstance(layout, EegLayout):
            values = values[:, layout.per_pair - 1 :: layout.per_pair]
        half_second = max(1, round(layout.rate_hz / 2))
        step = max(1, round(contact.WINDOW_S[layout.modality] * layout.rate_hz / _TRACE_POINTS))
        sums = np.pad(values[:, :_MAX_TRACES], ((half_second, 0), (0, 0)), "edge").cumsum(axis=0)
        recent = (sums[half_second:] - sums[half_second - step : -step]) / step
        baseline = (sums[half_second:] - sums[:-half_second]) / half_second
        shown = (recent - baseline)[::-step][::-1]
        if not isinstance(layout, EegLayout):
            shown = 35 * shown / (shown.std(axis=0) + 1e-30)
        return list(shown.clip(-100, 100).round().astype(int).T.tolist())

    def _values(self) -> Array:
        return np.concatenate([block.values for block in self._blocks])
