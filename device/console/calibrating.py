"""The console's calibration: its session, and the training and the report that follow."""

from typing import Literal

import trio

from actors.runtime.lifetime import sole_error
from device.calibration import model_store, plan
from device.calibration.folder import Calibration
from device.calibration.session import Session
from device.console.host import ConsoleSetup
from device.console.screens import Audience, Screens
from protocols.errors import BadInput, DeviceFault
from protocols.files.lessons import name_of
from protocols.model import Model
from protocols.paradigms import PARADIGMS, ParadigmName
from protocols.tasks import Task
from protocols.troubles import for_carer

_LOOK_EVERY_S = 0.5


class Calibrating:
    """The latest calibration, and how far it has come."""

    def __init__(self, setup: ConsoleSetup, nursery: trio.Nursery, screens: Screens) -> None:
        self.latest: Calibration | None = None
        self.trials = 0  # in the latest calibration
        self.damage = ""  # a description of its damaged files
        self.can_top_up: set[ParadigmName] = set()
        self.session: Session | None = None
        self.work: Literal["training", "reporting"] | None = None
        self.progress = 0.0  # of the training
        self.trained: Model | None = None
        self.expected: Model | None = None  # the same, at the sensitivity of the model in use
        self.is_installed = False  # whether that is the model in use
        self.trouble = ""
        self._config, self._nursery, self._screens = setup.config, nursery, screens
        self._working = trio.CancelScope()
        self._tasks: tuple[Task, ...] = ()  # of the model in use

    async def find_latest(self) -> None:
        try:
            self.latest = await trio.to_thread.run_sync(Calibration.latest, self._config)
            await trio.to_thread.run_sync(self._survey)
            await trio.to_thread.run_sync(self._find_top_ups)
        except BadInput as error:
            self.trouble = for_carer(error)

    async def start_afresh(self) -> None:
        """Find the latest calibration again, after others have been added to the folder."""
        self._working.cancel()
        self.trained, self.is_installed, self.trouble, self.work = None, False, "", None
        await self.find_latest()

    async def begin(self, request: plan.PlanRequest) -> None:
        given = self._config, request.paradigm, plan.preset_of(request).tops_up, request.tasks
        self._start_session(await trio.to_thread.run_sync(Calibration.new, *given), request)

    def add_trials(self, request: plan.PlanRequest) -> None:
        if not self.latest or self.latest.notes.paradigm != request.paradigm:
            raise BadInput("The latest calibration is of another kind. Start a new one.")
        if request.tasks is not None:
            raise BadInput(
                "Extra trials keep the same task. To change the task, start a new calibration."
            )
        is_top_up, commands = bool(self.latest.notes.earlier), len(self.latest.commands)
        self._start_session(self.latest, plan.continued(request, is_top_up, self.trials, commands))

    def note_model(self, in_use: Model | None) -> None:
        """Note which model is in use. The device may change it by itself, by learning."""
        if not (in_use and self.trained and name_of(in_use) == name_of(self.trained)):
            self.is_installed = False
        before, self._tasks = self._tasks, in_use.tasks if in_use else ()
        if before != self._tasks:  # a top-up is of the task that the model in use has
            self._nursery.start_soon(trio.to_thread.run_sync, self._find_top_ups)

    def end_flicker(self) -> None:
        if self.session and self.session.calibration.notes.flicker:
            self.session.stop("Somebody stopped the flicker.")

    def train(self) -> None:
        if self.latest is None:
            raise BadInput("There is no calibration yet.")
        self._start_work(self.latest)

    def under_way(self) -> Session:
        if self.session is None:
            raise BadInput("No calibration is under way.")
        return self.session

    def _start_session(self, calibration: Calibration, request: plan.PlanRequest) -> None:
        self.session = Session(self._config, calibration, request)
        self._nursery.start_soon(self._attend, self.session)

    def _start_work(self, calibration: Calibration) -> None:
        self._working.cancel()
        self._working, self.latest = trio.CancelScope(), calibration
        self.trained, self.is_installed, self.trouble, self.work = None, False, "", "training"
        self.progress = 0.0
        self._nursery.start_soon(self._work, calibration, self._working)

    def _survey(self) -> None:
        """Count the latest calibration's trials and find its damage. Call this in a thread."""
        self.trials, troubles = self.latest.survey() if self.latest else (0, ())
        self.damage = " ".join(map(for_carer, troubles))

    def _find_top_ups(self) -> None:
        self.can_top_up = {each for each in PARADIGMS if Calibration.can_top_up(self._config, each)}

    def _note_progress(self, share: float) -> None:
        self.progress = share

    async def _work(self, calibration: Calibration, scope: trio.CancelScope) -> None:
        with scope:
            try:
                await trio.to_thread.run_sync(self._survey)
                model = await calibration.train(self._config, self._note_progress)
                self.expected = await trio.to_thread.run_sync(
                    model_store.tuned_alike, self._config, model
                )
                await trio.to_thread.run_sync(self._find_top_ups)  # they need a trained one
                self.trained = model
                self.work = "reporting"
                await calibration.report(self._config)
            except* (BadInput, DeviceFault) as group:
                why = for_carer(sole_error(group))
                self.trouble = f"There is no report: {why}" if self.trained else why
            self.work = None

    async def _attend(self, session: Session) -> None:
        """Run a session, and then train on it.

        If the session has no trials, the previous calibration and its report are kept.
        """
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._pause_when_unseen, session)
                await session.run()
                nursery.cancel_scope.cancel()
        except* (BadInput, DeviceFault) as group:
            self.trouble = for_carer(sole_error(group))
        self.session = None
        if session.sequencer.trials:
            self._start_work(session.calibration)

    async def _pause_when_unseen(self, session: Session) -> None:
        """Pause the session while no page shows its cues, as the wearer cannot follow them."""
        audience = Audience(self._screens, "calibrate", bool(session.calibration.notes.flicker))
        while True:
            await trio.sleep(_LOOK_EVERY_S)
            if session.sequencer.phase.kind == "paused":
                audience.begin_again()
            elif why := audience.why_lost():
                session.sequencer.pause(trio.current_time(), why)
