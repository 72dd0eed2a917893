"""Parts of the published methods, measured on real recordings.

    python -m tests.benchmarks.real_signals csp|detectors|regression

The recordings are found through BRAINSWITCH_DATA, by default ../shared.
"""

import argparse
from collections import defaultdict
from statistics import fmean, median

import mne
import numpy as np
from msgspec import structs
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

from device.study import epochs, nested, presses
from device.study.cued import fazli as fazli_study
from device.training import binary, trainer
from device.training.methods import serving
from device.training.training_set import Options, TrainingSet
from protocols import recordings
from tests.benchmarks.cases import DATA, TAPPING_S, homer

HANDS = {"T0": "rest", "T1": "left", "T2": "right"}
_FIELDS = ("hit", "chance", "false_per_minute")


def csp():
    """Fazli's cued accuracy beside MNE's CSP with LDA, on the same channels, interval and folds."""
    mne.set_log_level("error")
    figures = []
    for person in (1, 2, 3):
        for task, runs in (("executed", (3, 7, 11)), ("imagined", (4, 8, 12))):
            paths = [DATA / f"recordings/motor/S{person:03}R{run:02}.edf" for run in runs]
            training_set = TrainingSet(
                [recordings.load(str(path)) for path in paths], Options("motor", cues=HANDS)
            )
            method = serving("fazli", "motor")(training_set)
            raw = mne.concatenate_raws([mne.io.read_raw_edf(path, preload=True) for path in paths])
            wanted = {name.lower() for name in method.eeg_front.filters.channels}
            raw.pick([name for name in raw.ch_names if name.strip(".").lower() in wanted])
            events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
            cut = mne.Epochs(raw.filter(8, 30), events, None, *method.interval_s, baseline=None)
            data, truth = cut.get_data(), cut.events[:, 2] == 2
            right = np.empty(len(truth), bool)
            for test in binary.in_order(truth, fazli_study.FOLDS):
                peer = make_pipeline(mne.decoding.CSP(6, log=True), LinearDiscriminantAnalysis())
                right[test] = peer.fit(data[~test], truth[~test]).predict(data[test]) == truth[test]
            figures.append((fazli_study.study(method).rows[0].eeg, right.mean()))
            print(f"person {person}, {task}: ours {figures[-1][0]:.2f}, MNE {figures[-1][1]:.2f}")
    print("mean: ours {:.3f}, MNE {:.3f}".format(*np.mean(figures, axis=0)))


def nirs_people():
    for person in (2, 4, 7, 8, 12):
        paths = (DATA / f"recordings/nirs/p{person:02}-run{run}.snirf" for run in (1, 2))
        yield "imagery", [recordings.load(str(path)) for path in paths]
    yield "tapping", [homer(1), homer(2)]


def nirs_only(name, loaded, **options):
    """A method's NIRS detector by itself. Fazli's is left out, as it is the same kind as Lee's."""
    training_set = TrainingSet(loaded, Options("switch", **options))
    if name == "lee":
        training_set.commands = (*training_set.commands, "the other hand")
    if name == "tomita":
        training_set.frequencies_hz = (10.0,)
    method = serving(name, {"lee": "motor", "tomita": "ssvep"}.get(name, "switch"))(training_set)
    training_set.commands, training_set.frequencies_hz = training_set.commands[:1], ()
    return method


def held_out(method):
    outer = nested.outer_folds(method, trainer.observe(method))
    return presses.held_out(method.training_set, outer, "nirs").figures


def report(figures):
    for label, own in figures.items():
        delays_s = [each.delay_s for each in own if each.delay_s] or [np.nan]
        means = (fmean(getattr(each, field) for each in own) for field in _FIELDS)
        shown = "  ".join(f"{field} {mean:.2f}" for field, mean in zip(_FIELDS, means, strict=True))
        print(f"{label:<32} {shown}  delay {median(delays_s):.1f} s")


def detectors():
    """Self-paced figures of each NIRS detector alone, by nested cross-validation."""
    figures = defaultdict(list)
    variants = {name: (name, {}) for name in ("auto", "blokland", "lee")}
    variants |= {
        f"tomita, {x}": ("tomita", {"method_options": {"onset_extremum": x}})
        for x in ("maximum", "minimum")
    }
    for data, loaded in nirs_people():
        for label, (name, options) in variants.items():
            figures[f"{data}: {label}"].append(held_out(nirs_only(name, loaded, **options)))
    report(figures)


def regression():
    """What the short pairs buy on the tapping data: the response against its noise, and control."""
    figures, loaded = {}, [homer(1), homer(2)]
    for kind in ("none", "fixed", "recursive"):
        method = nirs_only("blokland", loaded)
        front = method.nirs_front
        method.nirs_front = front._replace(filters=structs.replace(front.filters, regression=kind))
        blood, trials = (
            epochs.nirs_signal(method.training_set, method.nirs_front),
            epochs.trials(method.training_set),
        )
        change = blood.change(trials, (3.0, TAPPING_S + 3.0), baseline_s=5.0)[:, 0]
        spread, ratios = change.std(axis=0), np.abs(change.mean(axis=0)) / change.std(axis=0)
        print(f"{kind}: HbO varies by {np.median(spread):.3f} uM between trials (median pair);")
        print(f"  the best pair's response is {ratios.max():.2f} times its own spread")
        figures[f"blokland, regression {kind}"] = [held_out(method)]
    report(figures)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (csp, detectors, regression)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
