"""One session of a calibration: it follows the device, cues the wearer, and records."""

import logging
import math
import random
from pathlib import Path

import trio

from actors.recorder.recorder import Recorder
from actors.recorder.store import Store
from device.calibration import plan
from device.calibration.feedback import Feedback, has_feedback
from device.calibration.folder import Calibration
from device.calibration.sequencer import DROPPED, CueSequencer
from device.config import Config, preferences
from device.judging.scoring import REST
from device.live import contact, control_client
from device.live.recent_signal import RecentSignal
from protocols import arrays
from protocols.errors import DeviceFault
from protocols.files import lockouts
from protocols.files.journal import Checkpoint, Entry
from protocols.ipc.requests import Prompt
from protocols.messages import Control, Cue, EegLayout, Samples, Status

log = logging.getLogger(__name__)

_TICK_S = 0.02
_SILENT_S = 2.0
_DISK_PATIENCE_S = 1800.0  # a whole session can wait in memory
_DISK_SLOW_S = 5.0
_UNSAVED = "The disk is full or too slow. The trials that were not saved will be asked for again."
_LABELS = {"settle": REST, "ignore": REST, "rest": REST, "idle": REST}


class Session:
    """A calibration session.

    The caller shows its cues, and passes all the device's messages to `hear`.
    """

    def __init__(self, config: Config, calibration: Calibration, request: plan.PlanRequest) -> None:
        chance, now_s = random.Random(), trio.current_time()
        beat_s = preferences.load_or_defaults(Path(config.state)).beat_s
        steps = plan.steps(request, calibration.commands, chance, beat_s)
        self.calibration = calibration
        self.sequencer = CueSequencer(steps, self._mark, now_s, chance)
        self.feedback: Feedback | None = None
        self.changed = trio.Event()  # set at each new phase
        self.is_stopped = False  # paused by a person, so only a person may go on
        self._with_feedback = request.feedback and has_feedback(
            request.paradigm, calibration.notes.tasks
        )
        self._state = Path(config.state)
        self._silent_s = dict.fromkeys(config.sources, 0.0)
        self._signals = {modality: RecentSignal() for modality in config.sources}
        self._recorder = Recorder(Store(calibration.runs_folder), _DISK_PATIENCE_S)
        self._recorder.outlet.connect(self._recorder.inbox, Checkpoint)  # no stage fills them in
        self._prompts, self._to_prompt = trio.open_memory_channel[Cue](100)
        self._cues: list[Cue] = []
        self._drops: list[Cue] = []
        self._outputs_off = False
        self._status: Status | None = None
        # requests for practice that were heard, minus this session's own
        self._others_practices = 0

    def hear(self, message: Entry | None) -> None:
        self._others_practices += message == Control("practise")
        if message == Control("stop"):
            self.stop()
        if message is None or isinstance(message, Status):
            self._status = message
        if isinstance(message, Status):
            off = message.state in ("practice", "uncalibrated")
            if self._outputs_off and not off:
                self.stop("The device was stopped or armed.")
            self._outputs_off = off
        if not isinstance(message, Samples):
            return
        self._silent_s[message.layout.modality] = 0.0
        self._signals[message.layout.modality].hear(message)
        if self.sequencer.phase.kind not in ("paused", "done"):
            self._recorder.inbox.put(arrays.pack(message))
        if self._with_feedback and isinstance(message.layout, EegLayout):
            if self.feedback is None or self.feedback.layout != message.layout:
                notes = self.calibration.notes
                self.feedback = Feedback(message.layout, notes.commands, notes.tasks)
                self._teach(keep=False)
            self.feedback.feed(message.values)

    def stop(self, reason: str = "STOP was pressed.") -> None:
        self.sequencer.pause(trio.current_time(), reason)
        self.is_stopped = True

    async def resume(self) -> None:
        self.is_stopped = False
        if self._recorder.is_failing:  # it would throw away the drops below
            return
        await self._switch_outputs_off()
        for drop in self._drops:  # the disk may have lost them, along with the dropped trials
            self._recorder.inbox.put(arrays.pack(drop))
        if not self.is_stopped:
            self.sequencer.resume(trio.current_time())

    async def run(self) -> None:
        """Run the session to its end. Cancelling keeps the trials so far, as does a power cut."""
        with self.calibration.recording():
            await self._run()

    async def _run(self) -> None:
        was_practising = lockouts.is_practising(self._state)
        try:
            await self._switch_outputs_off()
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._recorder.run)
                nursery.start_soon(self._pass_on_prompts)
                while self.sequencer.phase.kind != "done":
                    await self._lead()
                    await self._await_disk()
                nursery.cancel_scope.cancel()
        finally:
            self.sequencer.finish(trio.current_time())
            await self._recorder.close()
            self._tell()
            if not (self.sequencer.trials or was_practising):
                await self._undo_practice()

    async def _lead(self) -> None:
        sequencer, shown = self.sequencer, None
        while sequencer.phase.kind != "done":
            before_s = trio.current_time()
            await trio.sleep_until(min(sequencer.phase.until_s, before_s + _TICK_S))
            now_s = trio.current_time()
            # a stall of this process does not count as a silent signal
            for modality in self._silent_s:
                self._silent_s[modality] += min(now_s - before_s, 5 * _TICK_S)
            self._repeat_unsaved()
            if sequencer.phase.kind != "paused" and (obstacle := self._obstacle()):
                sequencer.pause(now_s, obstacle)
            sequencer.advance(now_s)
            if sequencer.phase != shown:
                self._teach(keep=shown is not None and now_s >= shown.until_s)
                shown = sequencer.phase
                self._tell()

    def _obstacle(self) -> str | None:
        """Return why a trial would be worthless now, or None if nothing is wrong."""
        for modality, signal in self._signals.items():
            settling = self.sequencer.phase.kind == "settle"
            if self._silent_s[modality] > _SILENT_S and not settling:
                return f"There is no {modality.upper()} signal."
            if contact.are_mostly_off(signal.contacts()):
                return f"Most {modality.upper()} contacts are bad. Is the cap on?"
        layout = self._signals["eeg"].layout if self.calibration.notes.flicker else None
        if layout and (misfit := plan.flicker_misfit(layout.names)):  # a stream names its channels
            return misfit
        return _UNSAVED if self._recorder.is_failing else None

    def _repeat_unsaved(self) -> None:
        lost_s, self._recorder.lost_after_s = self._recorder.lost_after_s, math.inf
        if lost_s < math.inf and not self.sequencer.is_cut_short:
            self.sequencer.repeat_after(lost_s, trio.current_time(), _UNSAVED)

    async def _await_disk(self) -> None:
        """Wait for the recorder: a trial counts only once it is on the disk."""
        sequencer, end_s, told = self.sequencer, trio.current_time(), False
        while sequencer.phase.kind == "done" and not sequencer.is_cut_short:
            await trio.sleep(_TICK_S)
            saved_s = self._recorder.saved_s
            self._repeat_unsaved()
            if saved_s >= end_s:
                return
            if trio.current_time() > end_s + _DISK_SLOW_S and not told:
                log.warning("The disk is slow. Waiting for it to take the last trials.")
                told = True

    async def _undo_practice(self) -> None:
        """End this session's practice, so that a mistaken start does not leave the outputs off."""
        if self._status and self._status.state == "practice" and self._others_practices <= 0:
            with trio.CancelScope(shield=True):
                await trio.to_thread.run_sync(control_client.end_practice, self._state)

    def _tell(self) -> None:
        self.changed.set()
        self.changed = trio.Event()

    def _teach(self, keep: bool) -> None:
        if self.feedback:
            phase = self.sequencer.phase
            self.feedback.begin(phase.command or _LABELS.get(phase.kind), keep)

    def _mark(self, cue: Cue) -> None:
        self._recorder.inbox.put(arrays.pack(cue))
        if cue.name != DROPPED:
            self._cues.append(cue)
            self._prompts.send_nowait(cue)
            return
        self._drops.append(cue)
        for each in self._cues:
            whole = each.time_s + each.duration_s <= trio.current_time()
            if self.feedback and whole and 0 <= each.time_s - cue.time_s < cue.duration_s:
                self.feedback.forget(each.name)

    async def _pass_on_prompts(self) -> None:
        async for cue in self._to_prompt:
            try:
                await trio.to_thread.run_sync(control_client.ask, self._state, Prompt(cue))
            except DeviceFault as fault:
                self.sequencer.pause(trio.current_time(), str(fault))

    async def _switch_outputs_off(self) -> None:
        """Put the device in practice, or each cued attempt would work an output."""
        self._others_practices -= 1
        await trio.to_thread.run_sync(control_client.practise, self._state)
        self._outputs_off = True
