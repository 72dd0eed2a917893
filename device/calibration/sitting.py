"""One sitting of a calibration: it follows the device, leads the wearer, and records."""

import logging
import random
from functools import partial
from pathlib import Path

import trio

from actors.recorder.recorder import Recorder
from actors.recorder.store import Store
from device import state_folder
from device.calibration import plan
from device.calibration.conductor import DROPPED, Conductor
from device.calibration.feedback import Feedback
from device.calibration.folder import Calibration
from device.config import Config
from device.scoring import REST
from protocols import arrays
from protocols.errors import DeviceFault
from protocols.journal import Checkpoint, Entry
from protocols.messages import Control, Cue, EegLayout, Samples, Status
from protocols.requests import Prompt

log = logging.getLogger(__name__)

_TICK_S = 0.02
_SILENT_S = 2.0
_QUOTA_BYTES = 4 << 30
_LABELS = {"settle": REST, "ignore": REST, "rest": REST, "idle": REST}


class Sitting:
    """Whoever shows its cues calls `hear` with all that the device says."""

    def __init__(self, config: Config, calibration: Calibration, wish: plan.Wish) -> None:
        chance, now_s = random.Random(), trio.current_time()
        steps = plan.steps(wish, calibration.commands, chance)
        self.calibration = calibration
        self.conductor = Conductor(steps, self._mark, now_s, chance)
        self.feedback: Feedback | None = None
        self.changed = trio.Event()  # set at each new phase
        self.is_stopped = False  # paused by a person, so only a person may go on
        self._with_feedback = wish.feedback and wish.paradigm != "ssvep"
        self._state = Path(config.state)
        self._heard_s = dict.fromkeys(config.sources, now_s)
        self._recorder = Recorder(
            Store(calibration.runs_folder, _QUOTA_BYTES, ""), partial(Checkpoint, b"", {})
        )
        self._recorder.keep()
        self._prompts, self._to_prompt = trio.open_memory_channel[Cue](100)
        self._cues: list[Cue] = []
        self._outputs_off = False

    def hear(self, message: Entry | None) -> None:
        now_s = trio.current_time()
        if message == Control("stop"):
            self.stop()
        if isinstance(message, Status):
            off = message.state in ("practice", "uncalibrated")
            if self._outputs_off and not off:
                self.stop("The device was stopped or armed.")
            self._outputs_off = off
        if not isinstance(message, Samples):
            return
        self._heard_s[message.layout.modality] = now_s
        if self.conductor.phase.kind not in ("paused", "done"):
            self._recorder.inbox.put(arrays.pack(message))
        if self._with_feedback and isinstance(message.layout, EegLayout):
            if self.feedback is None or self.feedback.layout != message.layout:
                self.feedback = Feedback(message.layout, self.calibration.commands)
                self._teach(keep=False)
            self.feedback.feed(message.values)

    def stop(self, reason: str = "STOP was pressed.") -> None:
        self.conductor.pause(trio.current_time(), reason)
        self.is_stopped = True

    async def resume(self) -> None:
        self.is_stopped = False
        await self._switch_outputs_off()
        if not self.is_stopped:
            self.conductor.resume(trio.current_time())

    async def run(self) -> None:
        """Until it is done. Cancelling it keeps the trials so far, as does a power cut."""
        try:
            await self._switch_outputs_off()
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._recorder.run)
                nursery.start_soon(self._pass_on_prompts)
                await self._lead()
                nursery.cancel_scope.cancel()
        finally:
            self.conductor.finish(trio.current_time())
            await self._recorder.close()
            self._tell()

    async def _lead(self) -> None:
        conductor, shown = self.conductor, None
        while conductor.phase.kind != "done":
            await trio.sleep_until(min(conductor.phase.until_s, trio.current_time() + _TICK_S))
            now_s = trio.current_time()
            for modality, heard_s in self._heard_s.items():
                if now_s - heard_s > _SILENT_S and conductor.phase.kind != "settle":
                    conductor.pause(now_s, f"There is no {modality.upper()} signal.")
            if self._recorder.is_failing:
                conductor.pause(now_s, "The disk cannot be written. Is it full?")
            conductor.advance(now_s)
            if conductor.phase != shown:
                self._teach(keep=shown is not None and now_s >= shown.until_s)
                shown = conductor.phase
                self._tell()

    def _tell(self) -> None:
        self.changed.set()
        self.changed = trio.Event()

    def _teach(self, keep: bool) -> None:
        if self.feedback:
            phase = self.conductor.phase
            self.feedback.begin(phase.command or _LABELS.get(phase.kind), keep)

    def _mark(self, cue: Cue) -> None:
        self._recorder.inbox.put(arrays.pack(cue))
        if cue.name != DROPPED:
            self._cues.append(cue)
            self._prompts.send_nowait(cue)
            return
        for each in self._cues:
            whole = each.time_s + each.duration_s <= trio.current_time()
            if self.feedback and whole and 0 <= each.time_s - cue.time_s < cue.duration_s:
                self.feedback.forget(each.name)

    async def _pass_on_prompts(self) -> None:
        async for cue in self._to_prompt:
            try:
                await trio.to_thread.run_sync(state_folder.ask, self._state, Prompt(cue))
            except DeviceFault as fault:
                self.conductor.pause(trio.current_time(), str(fault))

    async def _switch_outputs_off(self) -> None:
        """Each attempt that is asked for would otherwise work an output."""
        await trio.to_thread.run_sync(state_folder.practise, self._state)
        self._outputs_off = True
