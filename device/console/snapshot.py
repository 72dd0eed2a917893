"""Everything that a page shows, as plain values. The page never treats their texts as HTML."""

import math
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

import trio
from msgspec.structs import replace

from actors.alarm.timer import is_excused
from actors.decoding.deliberate import RISING
from actors.guard.output import Output
from device.calibration import model_store, plan, wording
from device.calibration.folder import Notes
from device.calibration.morning import MorningCheck
from device.config import Config
from device.console import language
from device.console.controller import Controller
from device.console.screens import WEARERS
from device.judging import description, expectation
from device.learning import offer, record
from device.live import preflight
from protocols.aac.languages import spoken_in
from protocols.errors import BadInput
from protocols.ipc.guard_link import SILENCE_S
from protocols.messages import Modality
from protocols.model import Model
from protocols.model.gate import HYSTERESIS
from protocols.paradigms import PARADIGMS
from protocols.sensors import montage
from protocols.tasks import KINDS
from protocols.troubles import CARER, for_carer, sentences
from protocols.troubles.alarm import alarm_words

Values = dict[str, Any]

_BEAT_LATE_S = 1.0
_CHECK_HOLDS_S = 1800.0  # so that yesterday's "good to go" is not taken for today's


def common(controller: Controller) -> Values:
    """Return the values that both the carer's page and the wearer's screen show."""
    config, status = controller.config, controller.monitor.status
    is_expected = status and not (is_excused(status) or controller.setup.simulated)
    now_s = trio.current_time()
    return {
        "simulated": controller.setup.simulated,
        "state": status.state if status else "restarting",
        "reason": sentences(status.troubles, CARER)
        if status
        else "The device's program is starting or stuck.",
        "stopped": bool(status and status.lockout == "stop"),
        "inControl": bool(status and status.in_control),
        "hasBoard": bool(config.board),
        "alarm": {
            "why": alarm_words(status) if status and status.alarm else None,
            # After so long without the device, a page raises it by itself.
            "afterSeconds": config.alarm.after_s if config.alarm and is_expected else None,
            "silenceSeconds": SILENCE_S,
        },
        "unheard": [
            {
                "at": choice_s,
                "text": text,
                "locale": spoken_in(text, controller.locale),
                "seconds": (now_s - choice_s) / controller.setup.speed,
            }
            for choice_s, text in controller.monitor.outcome.unheard
        ],
        "deliberate": _deliberate(controller),
        "cue": _practice_cue(controller),
        "flickerWarning": wording.FLICKER_WARNING,
        "flickerAgreed": controller.consent.is_given,
        "flickerStops": controller.consent.withdrawals,
    }


def snapshot(controller: Controller, view: str) -> Values:
    monitor, config, status = controller.monitor, controller.config, controller.monitor.status
    model = controller.model
    return common(controller) | {
        "board": controller.board and controller.board.version,
        "language": language.view(controller) if view == "words" else None,
        "wearerShows": controller.screens.showing([WEARERS], flickers=False) == "yes",
        "wearerFlickers": controller.screens.showing([WEARERS], flickers=True) == "yes",
        "keepsHistory": controller.preferences.keeps_history,
        "check": controller.morning and _check(controller.morning),
        "pace": _pace(controller),
        "signals": {name: _signal(controller, name, view == "fit") for name in config.sources},
        "outputs": _outputs(controller),
        "scan": config.scan and {"items": config.scan.items, "offer": status and status.on_offer},
        "activations": [each._asdict() for each in monitor.activations],
        "evidence": _evidence(controller),
        "model": controller.model and _model(controller.model, controller),
        "canRestore": model_store.previous_path(config).exists(),
        "choices": _choices(config, controller.preferences.beat_s),
        "request": controller.setup.request,
        "likeliest": _likeliest(controller),
        "tasksSoFar": known.tasks if (known := _known(controller)) else (),
        "topUp": model and model.paradigm in controller.calibrating.can_top_up and model.paradigm,
        "session": session(controller),
        "calibration": _calibration(controller),
    }


def models(config: Config) -> list[Values]:
    """Return every model that can be restored. This reads their files."""
    learnt = {each.model for each in record.read(offer.folder_of(config)).rounds}
    return [
        {
            "name": each.name,
            "made": each.made,
            "inUse": each.is_in_use,
            "learnt": each.name in learnt,
            "paradigm": each.model.paradigm,
            "tasks": [task.title for task in each.model.tasks],
            "trials": each.model.verdict.cues,
            "usable": not preflight.unusable_ways(config, each.model),
            "conclusion": expectation.conclusion(each.model),
        }
        for each in model_store.kept(config)
    ]


def _outputs(controller: Controller) -> list[Values]:
    config, report = controller.config, controller.monitor.report
    on = dict(zip(config.switched, report.on if report else (), strict=False))
    return [
        {
            "command": output.command,
            "on": on.get(output, False) if isinstance(output, Output) else None,
            "motion": output.motion,
            "deliberate": output.deliberate,
        }
        for output in config.outputs
    ]


def _check(check: MorningCheck) -> Values | None:
    if trio.current_time() > check.begun_s + _CHECK_HOLDS_S:
        return None
    seen = [None if each is None else each >= 1 for each in check.strengths]
    facts = {"advice": check.advice, "trouble": check.trouble, "weak": check.weak}
    return facts | {"most": check.total, "seen": seen}


def _pace(controller: Controller) -> Values | None:
    config, chosen, model = controller.config, controller.preferences, controller.model
    if not (model and model.deliberate and config.policy.takes_deliberate):
        return None
    rhythm = model.beat() if model.kind.act == "beats" else None
    return {
        "awakeSeconds": config.wake and chosen.awake_for(config.wake.awake_s),
        "beatSeconds": rhythm and max(rhythm.period_s, chosen.beat_s),
        "quickestSeconds": rhythm and rhythm.period_s,
        "speaksOffers": chosen.speaks_offers,
    }


def _signal(controller: Controller, modality: Modality, with_traces: bool) -> Values:
    signal, source = controller.monitor.signals[modality], controller.config.sources[modality]
    near = {pair.name: pair.near for pair in getattr(source, "pairs", ())}
    return {
        "trouble": None if signal.is_live else signal.trouble,
        "driver": source.__struct_config__.tag,
        "lost": signal.lost,
        "contacts": [
            each._asdict() | {"place": montage.position(near.get(each.name, each.name))}
            for each in signal.contacts()
        ],
        "traces": signal.traces() if with_traces else [],
    }


def _evidence(controller: Controller) -> Values | None:
    """Return the evidence as shares of the threshold. With `auto`, the parts sum to the whole."""
    decision, model = controller.monitor.decision, controller.model
    if decision is None or model is None:
        return None
    if decision.margin is None:
        return {"artefact": True}
    gate = model.fallback if model.fallback and decision.nirs is None else model.gate
    span = (gate.threshold - gate.rest) / HYSTERESIS or 1.0
    scores = {"eeg": decision.eeg, "nirs": decision.nirs}
    weights = {"eeg": gate.fusion.eeg_kernel.sum(), "nirs": gate.fusion.nirs_kernel.sum()}
    parts = {name: s * float(weights[name]) / span for name, s in scores.items() if s is not None}
    return {"whole": 1 + decision.margin / span, **parts}


def _deliberate(controller: Controller) -> Values | None:
    """Return the beat and the evidence so far, or None if the device takes no deliberate acts."""
    monitor, model, now_s = controller.monitor, controller.model, trio.current_time()
    if not (model and model.deliberate and controller.config.policy.takes_deliberate):
        return None
    evidence = monitor.decision.evidence if monitor.decision else None
    by_beats, beat = model.kind.act == "beats", monitor.beat
    until_s = monitor.status and monitor.status.awake_until_s
    period_s = model.beat(controller.preferences.beat_s).period_s if by_beats else -math.inf
    going = beat and now_s < beat.time_s + period_s + _BEAT_LATE_S
    return {
        "byBeats": by_beats,
        "evidence": evidence,
        "rising": evidence is not None and evidence >= RISING,
        "beat": {
            "at": beat.time_s,
            "quiet": beat.quiet,
            "evidence": beat.evidence,
            "attempt": now_s < beat.time_s + beat.attempt_s,
        }
        if beat and going
        else None,
        "awakeSeconds": max(0, round(until_s - now_s)) if until_s else None,
    }


def _practice_cue(controller: Controller) -> Values | None:
    cue = controller.cue
    if cue is None or controller.model is None or trio.current_time() > cue.time_s + cue.duration_s:
        return None
    headline, sentence = wording.asking(cue.name, controller.model.paradigm, controller.model.tasks)
    return {"command": cue.name, "headline": headline, "sentence": sentence}


def _at_pace(model: Model, beat_s: float) -> Model:
    """Return the model with its beat, and the time that an act takes, at the carer's pace."""
    if not (model.deliberate and model.kind.act == "beats"):
        return model
    beat, settings = model.beat(beat_s), []
    for each in model.deliberate.settings:
        beats, seconds = each.verdict.beats, each.verdict.seconds
        if beats and seconds:
            seconds += (beats - 1) * (beat.period_s - model.beat().period_s)
        settings.append(replace(each, verdict=replace(each.verdict, seconds=seconds)))
    return replace(model, deliberate=replace(model.deliberate, rhythm=beat, settings=(*settings,)))


def _likeliest(controller: Controller) -> str:
    """Return the paradigm that a new calibration is most likely to be of."""
    return known.paradigm if (known := _known(controller)) else _likeliest_for(controller.config)


def _known(controller: Controller) -> Model | Notes | None:
    """Return the model in use, or else the latest calibration's notes, or else None."""
    latest = controller.calibrating.latest
    return controller.model or (latest.notes if latest else None)


_likeliest_for = cache(plan.likeliest)


@dataclass(frozen=True)
class _Same:
    """A cache key for one model object. A model holds arrays, so it has no hash of its own."""

    identity: int
    model: Model = field(compare=False)  # keeping it alive also keeps its identity its own


def _model(model: Model, controller: Controller) -> Values:
    return _described(_Same(id(model), model), controller.config, controller.preferences.beat_s)


@lru_cache(2)  # the model in use, and the one just trained
def _described(same: _Same, config: Config, beat_s: float) -> Values:
    model = _at_pace(same.model, beat_s)
    lacking = preflight.unusable_ways(config, model)
    partly = lacking and expectation.is_usable(model)
    return {
        "paradigm": model.paradigm,
        "commands": model.commands,
        "sensors": list(model.sensors),
        "targets": description.targets(model),
        "budget": model.false_per_minute,
        "settings": [
            {"budget": each.false_per_minute, "words": expectation.in_brief(each.verdict)}
            for each in model.settings
        ],
        "hourlyBudget": model.deliberate and model.deliberate.setting.false_per_hour,
        "hourlySettings": [
            {"budget": each.false_per_hour, "words": expectation.deliberate_in_brief(each.verdict)}
            for each in (model.deliberate.settings if model.deliberate else ())
        ],
        "usable": not lacking,
        "worseToday": expectation.is_worse_today(model),
        "conclusion": expectation.conclusion(model)
        + (" This device also needs the other way." if partly else ""),
        "ways": [way._asdict() for way in expectation.ways(model)],
        "advice": [*map(for_carer, expectation.advice(model))],
    }


@cache
def _choices(config: Config, beat_s: float) -> Values:
    found: Values = {}
    for paradigm, kind in PARADIGMS.items():
        try:
            count = len(commands := plan.commands(config, paradigm))
            rates_hz = plan.flicker_hz(config) if kind.flickers else {}
        except BadInput as error:
            found[paradigm] = {"obstacle": for_carer(error), "flickers": kind.flickers}
            continue
        presets = {
            name: {
                "title": preset.title,
                "trials": plan.trials_of(preset, count),
                "roundSeconds": preset.slowed(beat_s).round_s(count),
                "idleSeconds": preset.idle_s,
            }
            for name, preset in plan.presets_for(paradigm).items()
            if not preset.tops_up
        }
        found[paradigm] = {"presets": presets, "commands": commands, "flickers": kind.flickers}
        found[paradigm]["tasks"] = [] if kind.flickers else [(n, t.title) for n, t in KINDS.items()]
        found[paradigm]["targets"] = list(rates_hz.items())
    return found


def session(controller: Controller) -> Values | None:
    """Return the running calibration session. Its counts include earlier sessions' trials."""
    if (own := controller.calibrating.session) is None:
        return None
    sequencer, notes, feedback = own.sequencer, own.calibration.notes, own.feedback
    before = controller.calibrating.trials * (own.calibration == controller.calibrating.latest)
    phase = sequencer.phase
    headline, sentence = wording.of(phase, notes.paradigm, notes.tasks)
    return {
        "phase": phase.kind,
        "command": phase.command,
        "headline": headline,
        "sentence": sequencer.pause_reason or sentence if phase.kind == "paused" else sentence,
        "trials": before + sequencer.trials,
        "total": before + sequencer.total,
        "secondsLeft": sequencer.left_s(trio.current_time()),
        "canDrop": sequencer.can_drop,
        "bar": feedback.bar if feedback and phase.command else None,
        "targets": [(target.command, target.hz) for target in notes.flicker],
    }


def _calibration(controller: Controller) -> Values | None:
    own = controller.calibrating
    if own.latest is None:
        return {"trouble": own.trouble} if own.trouble else None
    return {
        "started": own.latest.notes.started,
        "paradigm": own.latest.notes.paradigm,
        "trials": own.trials,
        "work": own.work,
        "progress": own.progress,
        "trouble": own.trouble,
        "damage": own.damage,
        "trained": own.trained and own.expected and _model(own.expected, controller),
        "installed": own.is_installed,
        "hasReport": own.latest.report_path.exists(),
    }
