"""Every action that a page can ask for, by its name under `/api/`."""

from device.board.editing import PageEdit
from device.calibration.plan import PlanRequest
from device.console import routine
from device.console.controller import Action, Controller, CueRequest, Sensitivity

ACTIONS = {
    "stop": Action(Controller.stop),
    "silence": Action(Controller.silence),
    "arm": Action(Controller.arm),
    "practise": Action(Controller.practise),
    "prompt": Action(Controller.prompt, CueRequest),
    "tune": Action(Controller.tune, Sensitivity),
    "calibrate": Action(Controller.calibrate, PlanRequest),
    "calibrate-more": Action(Controller.calibrate_more, PlanRequest),
    "pause": Action(Controller.pause),
    "resume": Action(Controller.resume),
    "drop": Action(Controller.drop),
    "finish": Action(Controller.finish),
    "train": Action(Controller.train),
    "install": Action(Controller.install),
    "restore": Action(Controller.restore),
    "restore-model": Action(routine.restore_model, routine.Named),
    "check": Action(routine.check),
    "end-check": Action(routine.end_check),
    "mistake": Action(routine.mark_mistake, routine.Mistake),
    "flicker": Action(routine.agree_to_flicker, routine.Consent),
    "pace": Action(routine.set_pace, routine.Pace),
    "edit-page": Action(routine.edit_page, PageEdit),
    "import-board": Action(routine.import_board, bytes),  # the file itself, and no JSON
    "use-starter": Action(routine.use_starter),
    "take-back": Action(routine.take_back),
}
