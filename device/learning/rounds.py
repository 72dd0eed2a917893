"""One round of learning, in a process of its own: train on the lessons, and examine the model."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

from msgspec import Struct, structs

from device.calibration import worker
from device.calibration.folder import Calibration
from device.config import Config
from device.learning import offer, record, stretches, syllabus
from device.learning.record import Outcome, Round
from device.learning.syllabus import Syllabus
from device.live import preflight
from protocols import model as model_file
from protocols import recordings
from protocols.errors import BadInput
from protocols.files import history, lessons
from protocols.model import Model
from protocols.troubles import cause

log = logging.getLogger(__name__)


class Job(Struct, frozen=True):
    config: Config
    model: bytes  # the file of the model in use


def learn(job: Job, progress: Callable[[float], None] = lambda _: None) -> Round | None:
    """Run a round, and return its result, or None if too few choices are final yet.

    A better model is saved as an offer. Nothing else is changed.
    """
    config, old = job.config, model_file.decode(job.model, "the model")
    known, rival = record.read(folder := offer.folder_of(config)), lessons.name_of(old)
    try:
        settled = history.settled(history.folder_in(Path(config.state)))
    except OSError as error:
        raise BadInput(f"The device cannot read its history: {error.strerror}.") from error
    if (plan := syllabus.of(lessons.found_in(folder), known, rival, settled)) is None:
        return None
    last, beats = plan.tested[-1].path.name, syllabus.beats_in(plan.taught)
    begun = Round(time.time(), last, rival, known.origin(rival), len(plan.taught), beats)
    try:
        return _examined(config, old, plan, begun, progress)
    except BadInput as error:
        return structs.replace(begun, why=cause(error))


def _examined(
    config: Config, old: Model, plan: Syllabus, begun: Round, progress: Callable[[float], None]
) -> Round:
    from device.learning import exam
    from device.training import trainer
    from device.training.methods import METHODS
    from device.training.training_set import Options

    if old.method not in METHODS:
        raise BadInput(
            "The model has a researcher's own classifier, which the device cannot train."
        )
    taught, later = (stretches.of(each, old.sensors) for each in plan)
    if not (taught and later):
        raise BadInput("The recent choices lack some of the signals that the model uses.")
    found = Calibration.behind(config, begun.origin)
    calibration = [recordings.load(str(run)) for run in (found.runs() if found else ())]
    first = model_file.load(found.model_path) if found else old  # a lost electrode may be back
    options = Options(
        old.paradigm,
        old.false_per_minute,
        channels=first.sensors.get("eeg", ()),
        reference=old.eeg.reference if old.eeg else "recorded",
        age_years=config.calibration.age_years,
        false_per_hour=old.require_deliberate("[board]").setting.false_per_hour,
        sensors="both" if old.eeg and old.nirs else old.lead,
    )
    # This is no top-up, which is judged by its quick presses. The exam says how it does today.
    new = trainer.train([*taught, *calibration], options, old.method, progress)
    new = structs.replace(new, tasks=old.tasks)
    compared = exam.compare(old, new, later)
    if compared is None:
        raise BadInput('The recent choices have too few answers of "yes", or of "no".')
    outcome: Outcome
    if not compared.is_better:
        outcome = "no-better"
    elif not _is_usable(config, old, new):
        outcome = "unusable"
    elif not exam.keeps_budget(old, new, later, calibration):
        outcome = "false"
    elif not exam.wakes_as_soon(old, new, later):
        outcome = "slower"
    else:
        outcome = "better"
        offer.keep(config, new)
    marks = {"tested": compared.tested, "old": compared.old, "new": compared.new}
    return structs.replace(begun, outcome=outcome, model=lessons.name_of(new), **marks)


def _is_usable(config: Config, old: Model, new: Model) -> bool:
    """Return whether the new model fits the device, and loses no way to act that it needs."""
    try:
        preflight.check_model(config, new)
    except BadInput as error:
        log.info("The new model does not fit the device. %s", error)
        return False
    return {*preflight.unusable_ways(config, new)} <= {*preflight.unusable_ways(config, old)}


if __name__ == "__main__":
    worker.serve(Job, learn)
