"""Choosing the settings of the board's answers with people left out.

    python -m tests.benchmarks.answers_left_out

It scores the suites of the shared `answers.py` as that does, with the defaults and with each of
`CHOICES` changed by itself. For each person in turn, every setting then takes the value that is
best for the mean of the other people, over all suites. That person is scored with those together.
The person of `days` is in no other suite. `eeg` and `nirs` are the halves of the hybrid's model.
"""

import logging
import os
import pickle
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest import mock

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from msgspec import structs

from device.offline import answers
from device.training import answers as learning
from device.training import methods, response, trainer
from device.training.training_set import Options, TrainingSet
from device.training.tuning import Tuning
from protocols import recordings
from tests.benchmarks import splicing

# The other values that were tried. Names with a dot are those of `actors.answers`.
CHOICES = {
    "answer_late_s": [(1.75, 0.5), (1.25, 1.0)],
    "answer_from_before": [0.0, 0.4],
    "answer_shrinkage": [0.7, 0.95],
    "answer_between_channels": [1.0],
    "answer_across_bands": [0.0],
    "answer_loudest": [(5.0, 2.0)],
    "response_knots": [7],
    "blood_shrinkage": [0.05],
    "belief._EEG_TAIL": [12.0],
    "belief._SHARE_CHANGE": [0.05],
    "hybrid._WEIGHTS": [(1.0, 0.0), (0.85, 0.25), (0.6, 0.55)],
}


def prepare(folder, job):
    """Run the live stages over a case once, and keep what they found."""
    number, (suite, person, write) = job
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        taught, later = write(Path(scratch))
        given = TrainingSet([recordings.load(str(each)) for each in taught], Options("switch"))
        method = methods.serving("auto", "switch")(given)
        fitted = trainer.fit(method, given, *trainer.observe(method))
        model = trainer.assemble(method, "auto", *fitted)
        runs = [([*answers.turns(recordings.load(str(r)), model)], b) for r, b in later]
    details = [each.details if each else () for each in fitted]
    (folder / str(number)).write_bytes(pickle.dumps((model, given.runs, details, runs)))
    return suite, (suite == "days", person), folder / str(number)


def answered(job):
    """Return `splicing.shared.figures`' rows for one case, by its suite and its settings."""
    (suite, person, path), all_settings = job
    model, taught, (eeg, nirs), runs = pickle.loads(path.read_bytes())
    attempt_s, found = model.beat().attempt_s, defaultdict(list)
    for settings in all_settings:
        tuning = Tuning(**{name: value for name, value in settings if "." not in name})
        if nirs:
            blood = response.fit(taught, nirs, attempt_s, tuning)
            model = structs.replace(model, nirs=structs.replace(model.nirs, response=blood))
        learnt = learning.fit(taught, eeg, model.response, attempt_s, tuning)
        model = structs.replace(model, answers=learnt)
        with ExitStack() as stack:
            for name, value in settings:
                if "." in name:
                    stack.enter_context(mock.patch(f"actors.answers.{name}", value))
            for name, own in (splicing.halves(model) if nirs else {suite: model}).items():
                for told, beats in runs:
                    read = answers.read(told, own, [at_s for at_s, _ in beats])
                    odds = {each.beat_s: each.log_odds for each in read}
                    found[settings, name] += [(a == "press", odds.get(s, 0), 0) for s, a in beats]
    return person, found


def scores(pool, jobs):
    """Return bits a minute by settings, suite and person."""
    rows = defaultdict(list)
    for person, found in pool.map(answered, jobs):
        for key, own in found.items():
            rows[*key, person] += own
    figures = splicing.shared.figures
    return {key: figures(own, splicing.BEAT_S)["bits_a_minute"] for key, own in rows.items()}


def chosen(tried, left_out):
    def worth(settings):
        return np.mean([b for (s, _, p), b in tried.items() if s == settings and p != left_out])

    options = ([(), *(((name, value),) for value in values)] for name, values in CHOICES.items())
    return sum((max(each, key=worth) for each in options), ())


def main():
    suites = "grasp", "learnt", "days", "hybrid"
    listed = [(suite, *case) for suite in suites for case in splicing.cases_of(suite)]
    changed = [(), *(((name, value),) for name, values in CHOICES.items() for value in values)]
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        cases = [*pool.map(partial(prepare, Path(folder)), enumerate(listed))]
        # `learnt` has the people and the runs of `grasp`, so it has no say of its own.
        tried = scores(pool, [(c, [()] if c[0] == "learnt" else changed) for c in cases])
        saying = {key: bits for key, bits in tried.items() if key[1] != "learnt"}
        theirs = {person: chosen(saying, person) for _, person, _ in cases}
        final = scores(pool, [(case, [theirs[case[1]]]) for case in cases])
    print(*(f"{person}: {dict(settings)}" for person, settings in theirs.items()), sep="\n")
    for suite in dict.fromkeys(suite for _, suite, _ in final):
        defaults = [bits for key, bits in tried.items() if key[:2] == ((), suite)]
        unseen = [bits for key, bits in final.items() if key[1] == suite]
        print(f"{suite:<7} defaults {np.median(defaults):.2f}; left out {np.median(unseen):.2f}")


if __name__ == "__main__":
    main()
