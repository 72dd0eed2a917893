"""What the person's responses look like, whatever the method."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage, signal

from device.study import epochs
from device.study.epochs import Epoch, Signal
from device.study.results import Curves, Maps, Overview, TimeFrequency
from device.training import csp, eeg, nirs
from device.training.folds import IDLE
from device.training.training_set import TrainingSet
from protocols.arrays import Array
from protocols.model.eeg import Peaks, Spectrum

_BEFORE_S, _AFTER_S, _BLOOD_AFTER_S = 3.0, 4.0, 12.0
_SHOWN_COMMANDS = 4
_RHYTHMS_HZ = {"mu, 8-13 Hz": (8, 13), "beta, 14-28 Hz": (14, 28)}


def study(training_set: TrainingSet) -> Overview:
    """Describe the responses, using all trials. No decision depends on the result."""
    found, trials, cue_s = Overview(), epochs.trials(training_set), training_set.cue_s
    if training_set.options.kind.tells_movements_apart:
        contrast = [trial for trial in trials if trial.label < 2]
        truth, title = epochs.labels_of(contrast) == 0, " against ".join(training_set.commands[:2])
    else:
        contrast = trials + epochs.rests(training_set, cue_s)
        truth, title = epochs.labels_of(contrast) != IDLE, "attempts against rest"
    comparable = min(truth.sum(), (~truth).sum()) >= 3
    if training_set.has_eeg:
        front = eeg.design(training_set, eeg.BROADBAND_HZ)
        waves, names = epochs.eeg_signal(training_set, front), list(front.filters.channels)
        found.time_frequency = _time_frequency(training_set, waves, names, trials)
        window_s = min(0.8 * cue_s, 30)
        if training_set.frequencies_hz:
            ratios = waves.features(Peaks(window_s, training_set.frequencies_hz), trials, cue_s)
            found.maps.append(_flicker_map(ratios, trials, names, training_set.commands))
        elif comparable:
            features = waves.features(Spectrum(window_s, csp.FREQUENCIES_HZ), contrast, cue_s)
            found.maps += _rhythm_maps(features, truth, names, title)
    if training_set.has_nirs:
        blood_front = nirs.design(training_set, nirs.low_pass(3, 0.2))
        blood = epochs.nirs_signal(training_set, blood_front)
        pairs = blood_front.filters.long
        found.haemoglobin = [_haemoglobin(training_set, blood, pairs, trials)]
        if comparable:
            change = blood.change(contrast, (3.0, cue_s + 3.0), baseline_s=2.0)
            r = dict(zip(("HbO", "HbR"), csp.point_biserial(change, truth).tolist(), strict=True))
            found.maps.append(Maps(f"Correlation of NIRS with {title}", pairs, r, len(truth)))
    return found


def _time_frequency(
    training_set: TrainingSet, waves: Signal, names: Sequence[str], trials: Sequence[Epoch]
) -> list[TimeFrequency]:
    """Return each command's ERD/ERS map, at the Laplacian channel whose power changes most."""
    found, size, cue_s = [], round(waves.rate_hz), training_set.cue_s
    for label, command in enumerate(training_set.commands[:_SHOWN_COMMANDS]):
        own = [trial for trial in trials if trial.label == label]
        cut = waves.cut(own, -_BEFORE_S, cue_s + _AFTER_S)[:, :, 0]
        cut = (cut @ csp.laplacian(names)).swapaxes(1, 2)
        hz, times_s, power = signal.spectrogram(cut, waves.rate_hz, "hann", size, size * 3 // 4)
        times_s, shown = times_s - _BEFORE_S, (hz >= 4) & (hz <= 45)
        logs = np.log(power[:, :, shown] + 1e-20).mean(axis=0)  # [channel, frequency, time]
        power = np.exp(ndimage.gaussian_filter(logs, (0, 0.8, 0.8)))
        ratio = power / power[:, :, times_s <= -0.5].mean(axis=2, keepdims=True)
        during = np.log(ratio[:, :, (times_s > 0) & (times_s <= cue_s)]).mean(axis=2)
        best = int(np.square(during).sum(axis=1).argmax())
        percent = (100 * (ratio[best] - 1)).round(1).tolist()
        title = f"{command}, at {names[best]}"
        found.append(TimeFrequency(title, times_s.tolist(), hz[shown].tolist(), percent, cue_s))
    return found


def _rhythm_maps(features: Array, truth: Array, names: list[str], title: str) -> list[Maps]:
    given = csp.Examples(features, truth, np.arange(len(truth)))
    power, hz, r = given.laplacian_powers(names), np.array(csp.FREQUENCIES_HZ), {}
    for name, (low_hz, high_hz) in _RHYTHMS_HZ.items():
        in_band = power[:, (hz >= low_hz) & (hz <= high_hz)].sum(axis=1)
        r[name] = csp.point_biserial(np.log(in_band + 1e-20), truth).tolist()
    low, high = band = csp.choose_band(given, names)
    patterns = csp.spatial_filters(csp.class_covariances(given), band)[1][:, [0, -1]]
    patterns /= patterns[np.abs(patterns).argmax(axis=0), [0, 1]]
    weakest, strongest = patterns.T.tolist()
    ends = {"weakest in the first": weakest, "strongest in the first": strongest}
    return [
        Maps(f"Correlation of EEG power with {title}", names, r, len(truth)),
        Maps(f"CSP patterns for {title}, {low:g}-{high:g} Hz", names, ends),
    ]


def _flicker_map(
    ratios: Array, trials: Sequence[Epoch], names: list[str], commands: Sequence[str]
) -> Maps:
    logs = np.log(ratios + 1e-20).reshape(len(trials), -1, len(names))
    r = {
        command: csp.point_biserial(logs[:, label], epochs.labels_of(trials) == label).tolist()
        for label, command in enumerate(commands)
        if len(commands) > 1
    }
    return Maps("Correlation of each target's peak with looking at it", names, r, len(trials))


def _haemoglobin(
    training_set: TrainingSet, blood: Signal, pairs: Sequence[str], trials: Sequence[Epoch]
) -> Curves:
    """Return the average HbO and HbR responses, at the pair whose HbO is most consistent."""
    change = blood.change(trials, (3.0, training_set.cue_s + 3.0), baseline_s=2.0)[:, 0]
    best = int((np.abs(change.mean(axis=0)) / (change.std(axis=0) + 1e-30)).argmax())
    cut = blood.cut(trials, -_BEFORE_S, training_set.cue_s + _BLOOD_AFTER_S)[:, :, :, best]
    times_s = np.arange(1, cut.shape[1] + 1) / blood.rate_hz - _BEFORE_S
    cut -= cut[:, (times_s > -2) & (times_s <= 0)].mean(axis=1, keepdims=True)
    groups = {"all": np.ones(len(trials), bool)}
    if training_set.options.kind.tells_movements_apart:
        labels, shown = epochs.labels_of(trials), training_set.commands[:_SHOWN_COMMANDS]
        groups = {name: labels == at for at, name in enumerate(shown)}
    x = times_s.round(2).tolist()
    series = {
        f"{part}, {name}": (x, cut[own, :, at].mean(axis=0).round(5).tolist())
        for name, own in groups.items()
        for at, part in enumerate(("HbO", "HbR"))
    }
    title = f"Average haemoglobin at {pairs[best]}"
    return Curves(title, "Seconds from the cue", "Micromolar", series, training_set.cue_s)
