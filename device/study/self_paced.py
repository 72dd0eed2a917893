"""One method in free use, with each choice of sensors.

The verdicts are training's own, so `train` and `study` cannot disagree. The counts beside them
come from the outer folds.
"""

from device.judging import expectation
from device.study import benefit, nested, presses, statistics
from device.study.nested import Observed
from device.study.presses import Presses
from device.study.results import SENSORS, HeldOut, MethodResult, SelfPaced
from device.training import folds, trainer
from device.training.methods.method import Method
from device.training.pairing import PairedScores
from device.training.trainer import Fitted
from protocols.errors import BadInput
from protocols.messages import Sensors
from protocols.model import Model, Verdict

_ANY_COMMAND = "NIRS alone cannot say which command is meant, so no model can use it alone."


def study(method: Method) -> MethodResult:
    """Return the verdicts and the held-out counts, and whether NIRS helps if there are both."""
    training_set, observed = method.training_set, trainer.observe(method)
    fitted = trainer.fit(method, training_set, *observed)
    # This comes first, so that what cannot be trained on is refused in training's own words.
    whole = nested.model_of(method, *fitted, is_tunable=True)
    outer, result = nested.outer_folds(method, observed), MethodResult(dict.fromkeys(SENSORS))
    pressed = {
        sensors: presses.held_out(training_set, outer, sensors) for sensors in outer[0].gates
    }
    for sensors, own in pressed.items():
        try:
            is_all = sensors == "both" or len(pressed) == 1
            judged = whole if is_all else _alone(method, observed, fitted, sensors)
        except BadInput as error:
            result.trouble.append(f"{SENSORS[sensors]} cannot be trained. {error}")
            continue
        heads = (each.head for each in nested.only(sensors, *fitted) if each)
        runs_live = not any(isinstance(head, folds.Opaque) for head in heads)
        result.self_paced[sensors] = _summary(judged, own, runs_live)
    if "both" in pressed:
        quick = pressed["eeg"].tally, pressed["both"].tally
        result.nirs_benefit, notes = benefit.study(method, outer, *quick)
        result.trouble += notes
    return result


def _alone(
    method: Method, observed: Observed, fitted: tuple[Fitted | None, Fitted | None], sensor: Sensors
) -> Model | Verdict:
    """Return what training gives with one of two sensors.

    Where NIRS alone cannot be trained, it is judged by whether any command is pressed.
    """
    training_set, (eeg, nirs) = method.training_set, fitted
    if sensor == "eeg":
        return nested.model_of(method.on(training_set.without_nirs()), eeg, None, True)
    if training_set.options.kind.needs_eeg:
        assert nirs is not None
        paired = PairedScores(training_set.as_switch(), None, nirs.scores)
        budgets = [training_set.options.false_per_minute]
        return trainer.settings_of(method, paired, None, budgets)[0].verdict
    # Its runs begin, end and have gaps where the NIRS does, so its folds differ from the EEG's.
    method = method.on(training_set.without_eeg())
    return nested.model_of(method, *trainer.fit(method, method.training_set, [], observed[1]), True)


def _summary(judged: Model | Verdict, own: Presses, runs_live: bool) -> SelfPaced:
    tally, model = own.tally, judged if isinstance(judged, Model) else None
    hits, figures = statistics.counted(tally.hits, tally.cues), own.figures
    return SelfPaced(
        usable=model is not None and expectation.is_usable(model),
        conclusion=expectation.conclusion(model) if model else _ANY_COMMAND,
        figures=judged.verdict if isinstance(judged, Model) else judged,
        deliberate=model.deliberate.setting.verdict if model and model.deliberate else None,
        answers_right=model.answers.right if model and model.answers else None,
        runs_live=runs_live,
        held_out=HeldOut(
            hits, tally.wrong, figures.chance, tally.delay_s, tally.false, figures.idle_minutes
        ),
        repeats=tally.repeats / tally.cues,
        names_commands=model is not None,
        trade_off=own.trade_off,
        timeline=own.timeline,
    )
