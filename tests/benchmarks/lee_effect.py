"""What Lee's hybrid needs in order to beat EEG alone, on simulated people.

    python -m tests.benchmarks.lee_effect match|matched|unmatched

`match` finds the strengths at which 14 people's EEG and NIRS, each alone, are as good as those of
the paper's 14. It never runs the hybrid. `matched` runs the hybrid on those people, and `unmatched`
on the 8 of `cohorts effects`. Both also try activation functions that SEE THE TRUTH. Those show how
much could be gained, and no decoder can have them. Nor can it have the one that sees the future.
"""

import argparse
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri
from scipy.stats import wilcoxon

from device.study import epochs
from device.study.cued.lee import MEASURES, Fold, Steps
from device.training import binary, csp, folds
from device.training.folds import IDLE, UNKNOWN
from device.training.methods import lee
from device.training.methods.two_hands import BASELINE_S
from tests.benchmarks import cohorts
from tests.rigs import papers

# Lee et al. 2015, people a to n, in per cent. Table 1 gives the mean accuracy of the four EEG
# classifiers and the accuracy of NIRS, on single trials. Table 2 gives the specificity of CSP.
EEG_TRIALS = (64, 97, 72, 86, 84, 69, 90, 90, 62, 84, 89, 95, 72, 97)
NIRS_TRIALS = (94, 87, 72, 87, 90, 80, 91, 92, 79, 88, 93, 98, 82, 96)
EEG_SPECIFICITY = (60, 69, 34, 58, 60, 40, 70, 66, 44, 58, 28, 60, 50, 70)
ONSET_DELAY_S, OFFSET_DELAY_S = 1.25, 4.45  # of the paper's activation function

# What `match` printed. Never adjust these by the hybrid's figures.
EEG_STRENGTHS = (0.26, 1.89, 0.37, 0.82, 0.82, 0.38, 0.97, 1.11, 0.25, 0.64, 0.85, 1.43, 0.37, 2.0)
NIRS_STRENGTHS = (1.54, 1.47, 0.49, 1.29, 1.6, 1.53, 1.43, 2.34, 1.41, 1.33, 2.34, 3.0, 1.22, 2.9)

_RUNGS = ((0.4, 0.6), (0.9, 1.4), (2.0, 3.0))  # the strengths of EEG and NIRS that `match` tries
_TRIAL_FOLDS, _WINDOWS = 10, 5
_NIRS_SPAN_S = (4.0, 6.0)
_IDLE_SCORE, _AHEAD_STEPS = 2, 4
_CUE_S, _MIDDLE_S = 4.0, 0.5


class Scored(NamedTuple):
    """One person's windows: their classes, their scores by CSP, and the time since the last cue."""

    truth: np.ndarray
    folds: list[Fold]
    since_cue_s: np.ndarray


def simulated(seed, eeg_strength, nirs_strength):
    made = papers.recording("lee", cohorts.ROUNDS["lee"], seed, eeg_strength, nirs_strength)
    return Steps(papers.method("lee", made))


def scored(steps):
    fit = partial(csp.fit_heuristic, channels=steps.method.eeg_front.filters.channels)
    onsets_s = [cue.time_s for cue in steps.method.training_set.runs[0].trials]
    return Scored(steps.truth, [*steps.in_folds(fit)], since(onsets_s, steps.each[0]))


def since(onsets_s, times_s):
    return times_s - np.append(onsets_s, -np.inf)[np.searchsorted(onsets_s, times_s, "right") - 1]


def single_trials(steps):
    """The paper's table 1: the accuracies of the four EEG classifiers, and then that of NIRS."""
    method, waves = steps.method, steps.waves
    training_set, (begin_s, end_s) = method.training_set, method.interval_s
    trials = sorted(epochs.trials(training_set) + epochs.rests(training_set, _NIRS_SPAN_S[1]))
    labels, ends_s = epochs.labels_of(trials), np.linspace(begin_s + 1, end_s, _WINDOWS)
    windows = np.stack([waves.features(method.eeg_features, trials, t) for t in ends_s], axis=1)

    def of_eeg(windows, truth):
        right = np.empty(len(truth), bool)
        for test in binary.in_order(truth, _TRIAL_FOLDS):
            groups = np.flatnonzero(~test).repeat(_WINDOWS)
            taught = csp.Examples(np.concatenate(windows[~test]), truth[groups], groups)
            head = csp.fit_heuristic(taught, method.eeg_front.filters.channels)
            scores = folds.scored(head, np.concatenate(windows[test])).reshape(-1, _WINDOWS)
            right[test] = (scores.mean(axis=1) > 0) == truth[test]
        return right.mean()

    moving = labels != IDLE
    found = [of_eeg(windows, labels == label) for label in (1, 0, IDLE)]
    found.append(of_eeg(windows[moving], labels[moving] == 1))
    changes = steps.blood.change(trials, _NIRS_SPAN_S, BASELINE_S).reshape(len(trials), -1)
    scores = binary.held_out(changes, moving, binary.lda, _TRIAL_FOLDS)
    return np.array([*found, ((scores > 0) == moving).mean()])


def match():
    """Print each person's strengths, interpolated between chance and a few that were tried."""
    strengths = np.transpose([(0.0, 0.0), *_RUNGS])
    for seed, targets in enumerate(np.transpose([EEG_TRIALS, NIRS_TRIALS]) / 100):
        tried = [single_trials(simulated(seed, *rung)) for rung in _RUNGS]
        accuracies = [(0.5, 0.5), *((own[:4].mean(), own[4]) for own in tried)]
        curves = ndtri(np.maximum.accumulate(accuracies).clip(max=0.99)).T
        found = map(np.interp, ndtri(targets), curves, strengths)
        print("EEG {:.2f}, NIRS {:.2f}".format(*found), flush=True)


def with_specificity(person, share):
    """The same person, with the EEG's idle score shifted until EEG alone has this specificity."""
    idle = np.concatenate([fold.eeg[fold.test & (person.truth == IDLE)] for fold in person.folds])
    shift = np.quantile(idle[:, :_IDLE_SCORE].max(axis=1) - idle[:, _IDLE_SCORE], share)
    shifts = shift * (np.arange(idle.shape[1]) == _IDLE_SCORE)
    return person._replace(folds=[fold._replace(eeg=fold.eeg + shifts) for fold in person.folds])


def with_function(person, active):
    """The same person, with an activation function that is on in the `active` windows."""
    nirs = np.where(active[:, None], np.ones(person.folds[0].nirs.shape), -1)
    return person._replace(folds=[fold._replace(nirs=nirs) for fold in person.folds])


def perfect(person):
    return with_function(person, person.truth >= 0)


def late(onset_s, offset_s, person):
    """A function that never errs, but turns on and off this long after the cue does."""
    since_s = person.since_cue_s - _MIDDLE_S
    return with_function(person, (since_s >= onset_s) & (since_s < _CUE_S + offset_s))


def ahead(person):
    """The person's own function, as it will be 2 s later."""
    moved = [fold._replace(nirs=np.roll(fold.nirs, -_AHEAD_STEPS, 0)) for fold in person.folds]
    return person._replace(folds=moved)


def unrelated(person):
    """The control: the person's own function, played backwards, so that it tells nothing."""
    return person._replace(folds=[fold._replace(nirs=fold.nirs[::-1]) for fold in person.folds])


FUNCTIONS = {
    "from NIRS": lambda person: person,
    "unrelated to the cues": unrelated,
    "perfect (sees the truth)": perfect,
    "as late as the paper's (sees the truth)": partial(late, ONSET_DELAY_S, OFFSET_DELAY_S),
    "late only in turning off (sees the truth)": partial(late, 0.0, OFFSET_DELAY_S),
    "from NIRS, 2 s ahead (sees the future)": ahead,
}


def eeg_alone(person):
    """The AUC, accuracy, sensitivity and specificity."""
    decisions, known = np.full(len(person.truth), IDLE), person.truth != UNKNOWN
    for eeg, nirs, test, _ in person.folds:
        decisions[test] = lee.decide(lee.EEG_ALONE, eeg[test], nirs[test])
    return [of(decisions[known], person.truth[known]) for of in MEASURES.values()]


def hybrid(person):
    """The AUC, and the shares of attempts and of idle time in which the chosen function is on."""
    truth, known = person.truth, person.truth != UNKNOWN
    decisions, active = np.full(len(truth), IDLE), np.zeros(len(truth), bool)
    for eeg, nirs, test, validation in person.folds:
        rule, merits = lee.choose(eeg[validation], nirs[validation], truth[validation])
        decisions[test] = lee.decide(rule, eeg[test], nirs[test])
        active[test] = nirs[test, lee.FUNCTIONS[max(merits, key=merits.get)[1]]] > 0
    auc = lee.auc(decisions[known], truth[known])
    return auc, active[truth >= 0].mean(), active[truth == IDLE].mean()


def compare(title, people):
    alone = np.array([eeg_alone(person) for person in people])
    words = (f"{name} {mean:.3f}" for name, mean in zip(MEASURES, alone.mean(axis=0), strict=True))
    print(f"{title}. EEG alone:", ", ".join(words))
    for name, given in FUNCTIONS.items():
        aucs, in_attempts, in_idle = np.transpose([hybrid(given(person)) for person in people])
        gains = aucs - alone[:, 0]
        print(
            f"  With a function {name}: AUC {aucs.mean():.3f} ({gains.mean():+.3f}, "
            f"{(gains > 0).sum()} of {len(gains)} gain, p = {wilcoxon(gains).pvalue:.2g}); on in "
            f"{in_attempts.mean():.2f} of attempts and {in_idle.mean():.2f} of idle time"
        )


def cohort(eeg_strengths, nirs_strengths):
    people, accuracies = [], []
    for seed, strengths in enumerate(zip(eeg_strengths, nirs_strengths, strict=True)):
        steps = simulated(seed, *strengths)
        people.append(scored(steps))
        accuracies.append(single_trials(steps))
    print("Single trials (right, left, idle, side, NIRS):", np.mean(accuracies, axis=0).round(3))
    return people


def matched():
    people = cohort(EEG_STRENGTHS, NIRS_STRENGTHS)
    compare("Matched to table 1", people)
    shares = np.divide(EEG_SPECIFICITY, 100)
    compare("And to table 2's specificity", [*map(with_specificity, people, shares)])


def unmatched():
    compare("Not matched", cohort(*cohorts.strengths(8)))


def main():
    questions = {"match": match, "matched": matched, "unmatched": unmatched}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("question", choices=questions)
    questions[parser.parse_args().question]()


if __name__ == "__main__":
    main()
