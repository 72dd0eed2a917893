"""A device's folders with a calibration and lessons in them, as days of use would leave them."""

import time
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import tomli_w
from msgspec import structs

from actors.arbiter.permission import Permission, Policy, Wake
from actors.recorder.store import Store
from device import config as configuration
from device.calibration.folder import Calibration
from device.learning import offer, record, rounds
from device.learning.record import Marks, Round
from device.live.pipeline import Pipeline
from device.offline import answers
from device.training import trainer
from device.training.training_set import Options
from firmware_sim import person
from firmware_sim.talker import Talker
from protocols import arrays
from protocols import model as model_file
from protocols.aac.messages import Choice, Pages
from protocols.aac.pages import Cell, Page
from protocols.files import history, journal, lessons
from protocols.files.history import Line
from protocols.messages import Beat, Cue, Samples
from protocols.recordings import Recording, Stream

MESSAGES = ("Yes", "No", "Drink", "Toilet", "Pain", "Move me", "Too hot", "Thank you")
BOARD = (Page("Home", tuple(Cell(m, at // 4, f"{m}.") for at, m in enumerate(MESSAGES))),)

_LINES, _RUNS = count(), count(1)


def configured(folder, channels, **tables):
    """Return the configuration of a device with a board, which is never run."""
    eeg = {"driver": "cyton", "port": "eeg.port", "channels": [*channels]}
    eeg["channels"] += [f"X{n}" for n in range(-len(channels) % 8)]
    tables = {"model": "wearer.model", "eeg": eeg, "board": {}} | tables
    (folder / "device.toml").write_text(tomli_w.dumps(tables))
    return configuration.load(folder / "device.toml")


def sit(made, runs):
    """Give a calibration a sitting for each of these recordings."""
    for run in runs:
        (store := Store(made.runs_folder)).rotate()
        for entries in ([*map(arrays.pack, run.markers)], *_batches(run, 0.0, run.end_s, 0.0)):
            store.append(journal.batch(entries))
        store.close()


def calibrate(config, runs, model=None):
    """Leave a calibration of these recordings, and put its model in use."""
    made = Calibration.new(config, "switch")
    sit(made, runs)
    model = model or trainer.train(runs, Options("switch"))
    for path in (made.model_path, Path(config.model)):
        model_file.save(model, path)
    return model


def in_use(config):
    return model_file.load(Path(config.model))


def note(config, kind, text="", **more):
    """Add a line to the history, and return its time."""
    (state := Path(config.state)).mkdir(exist_ok=True)
    line = Line(int(time.time()) + next(_LINES) / 1e6, kind, text, **more)
    history.append(history.folder_in(state), line)
    return line.at


def teach(config, recording, choices, dozes=True):
    """Leave a lesson for each choice, which is a list of cues. Return their lines' times."""
    run, name, found = next(_RUNS), lessons.name_of(in_use(config)), []
    for cues in choices:
        shift_s, last = 1e5 * run, cues[-1]
        choice_s = shift_s + last.time_s + last.duration_s
        found.append(note(config, "choice", "Yes", choice_s=choice_s))
        span = cues[0].time_s - lessons.BEFORE_S, last.time_s + lessons.AFTER_S
        moved = [Cue(cue.time_s + shift_s, cue.duration_s, cue.name) for cue in cues]
        batches = _batches(recording, *span, shift_s)
        lessons.write(offer.folder_of(config), choice_s, str(run), name, moved, batches)
    if dozes:
        note(config, "state", state="dozing")
    return found


def learn(config, takes=True):
    """Do in this process what the learner has its worker do, and then what it does itself."""
    job = rounds.Job(config, Path(config.model).read_bytes())
    if (done := rounds.learn(job)) is None:
        return None
    known = record.read(folder := offer.folder_of(config))
    record.write(folder, known := known.with_round(done))
    if takes and done.outcome == "better":
        offer.install(config)
        record.write(folder, known.with_use_of(done.model, time.time()))
    return done


def leave_on_offer(config):
    """Leave what a round would: a better model that works just as the one in use does."""
    old, known = in_use(config), record.read(folder := offer.folder_of(config))
    verdict = structs.replace(old.verdict, idle_minutes=time.time())
    new = structs.replace(
        old, settings=(*(structs.replace(s, verdict=verdict) for s in old.settings),)
    )
    names = [*map(lessons.name_of, (old, new))]
    done = Round(
        time.time(), "", names[0], known.origin(names[0]), 12, 96, "better", None, names[1]
    )
    done = structs.replace(done, tested=48, old=Marks(0.31, 0.74), new=Marks(0.62, 0.9))
    folder.mkdir(0o700, parents=True, exist_ok=True)
    offer.keep(config, new)
    record.write(folder, known.with_round(done))
    return names


def in_choices(cues, beats=8):
    return [[*cues[at : at + beats]] for at in range(0, len(cues), beats)]


def log_odds(model, recording):
    beats_s = [cue.time_s for cue in recording.markers]
    found = {each.beat_s: each.log_odds for each in answers.answers(recording, model, beats_s)}
    return np.array([found.get(beat_s, 0.0) for beat_s in beats_s])


def by_accident(model, recording):
    """Return choices in which the three of eight beats that look most like a "yes" are one."""
    odds = log_odds(model, recording).reshape(-1, 8)
    is_yes = (odds.argsort(axis=1).argsort(axis=1) >= 5).ravel()
    cues = [
        _cue(model, cue.time_s, yes) for cue, yes in zip(recording.markers, is_yes, strict=True)
    ]
    return in_choices(cues)


def answering(beats, seed, day, strength, drift=0.0, nirs=False):
    """Return a recording of a simulated person who answers "yes" to half of so many beats."""
    random = np.random.default_rng([seed, day])
    names = random.permutation(["press", "rest"] * (beats // 2))
    cues = [Cue(30.0 + 9 * at, person.ATTEMPT_S, str(name)) for at, name in enumerate(names)]
    wearer = person.Person("switch", iter(cues), seed, day, strength, drift=drift)
    whole = wearer.record(cues[-1].time_s + 20)
    return whole if nirs else replace(whole, nirs=None)


def talk(model, wearer, seconds, seed):
    """Have a wearer choose on an open board, through the live stages. Only the EEG is used.

    Return the recording, with a marker for what the wearer did on each beat, and the choices, with
    a cue for what the board took each beat to be. A wrong choice is not undone.
    """
    random, talker = np.random.default_rng(seed), Talker(wearer, model)
    permission = Permission(True)
    pipeline = Pipeline(model, Policy(wake=Wake(86_400), has_board=True), permission)
    permission.awake_until_s = 86_400.0
    talker.hear(pipeline.board.stage.handle(Pages(BOARD))[-1], 0.0)
    layout, blocks, choices, beats = wearer.eeg_layout, [], [], []
    for second in range(seconds):
        talker.wishes[:] = talker.wishes or [str(random.choice(MESSAGES))]
        times_s = second + np.arange(layout.rate_hz) / layout.rate_hz
        blocks.append(Samples(layout, times_s, wearer.eeg(times_s).astype("f4")))
        for said in pipeline.at_once(blocks[-1]):
            talker.hear(said, times_s[-1])
            if isinstance(said, Choice):
                choices.append([_cue(model, *answer) for answer in said.answers])
            elif isinstance(said, Beat):
                beats.append(said.time_s)
    attempts = {cue.time_s for cue in wearer.intents(seconds)}
    truth = [_cue(model, beat_s, beat_s in attempts) for beat_s in beats if beat_s < seconds - 8]
    parts = ([each.times_s for each in blocks], [each.values for each in blocks])
    eeg = Stream(layout, *map(np.concatenate, parts))
    return Recording("a day's talk", eeg, None, tuple(truth)), choices


def _cue(model, beat_s, is_yes):
    return Cue(beat_s, model.beat().attempt_s, model.commands[0] if is_yes else lessons.IGNORED)


def _batches(recording, begin_s, end_s, shift_s):
    for stream in filter(None, (recording.eeg, recording.nirs)):
        times_s = stream.times_s[:]
        rows = slice(*np.searchsorted(times_s, (begin_s, end_s)))
        yield [arrays.pack(Samples(stream.layout, times_s[rows] + shift_s, stream.values[rows]))]
