"""A researcher's own classifier, and the features and scores as arrays."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC, LinearSVC

import brainswitch
from actors.decoding.covariances import vectors_of
from device.judging import scoring
from device.training import estimators
from firmware_sim import person
from protocols import model as model_file

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def made():
    return brainswitch.simulated_calibration("switch", strength=3, trials=6)


@pytest.fixture(scope="module")
def eeg(made):
    return replace(made, nirs=None)


@pytest.fixture(scope="module")
def table(eeg):
    return brainswitch.features(eeg, "switch")


def blobs(count):
    classes = np.arange(90) % count
    return 5 + np.random.default_rng(0).normal(size=(90, 6)) + np.eye(6)[classes], classes


@pytest.mark.parametrize("count", [2, 3])
def test_a_linear_pipeline_becomes_weights_that_give_its_own_scores(count):
    pipeline, (rows, classes) = make_pipeline(StandardScaler(), PCA(4), LinearSVC()), blobs(count)
    linear = estimators.as_linear(estimators.fitted(pipeline, rows, classes, count), rows)
    assert not hasattr(pipeline[-1], "coef_")
    theirs = pipeline.fit(rows, classes).decision_function(10 * rows)
    wanted = theirs[:, None] if count == 2 else theirs[:, 1:] - theirs[:, :1]
    assert 10 * rows @ linear.weights + linear.bias == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize(
    "classifier",
    [
        SVC(),
        RandomForestClassifier(5),
        KNeighborsClassifier(),
        make_pipeline(MinMaxScaler(clip=True), LinearSVC()),  # linear only on its own examples
    ],
)
def test_what_is_not_linear_gives_no_weights(classifier):
    rows, classes = blobs(2)
    assert estimators.as_linear(estimators.fitted(classifier, rows, classes, 2), rows) is None


@pytest.mark.long
@pytest.mark.parametrize("paradigm", ["switch", "motor", "ssvep"])
def test_a_linear_classifier_is_stored_as_weights_and_works_on_another_run(paradigm, tmp_path):
    trials = 6 * len(person.COMMANDS[paradigm])
    taught = brainswitch.simulated_calibration(paradigm, strength=3, trials=trials)
    sensors = "both" if paradigm == "switch" else "eeg"
    model = brainswitch.train(taught, paradigm, sensors=sensors, classifier=LogisticRegression())
    brainswitch.save_model(model, tmp_path / "own.model")
    model = brainswitch.load_model(tmp_path / "own.model")
    plan = person.schedule(person.COMMANDS[paradigm], seed=5)
    later = person.Person(paradigm, plan, strength=3).record(150)
    sheet = scoring.ScoreSheet(later.markers, (0, later.end_s), 4.0)
    tally = scoring.count([sheet], [brainswitch.replay(later, model)])
    assert model.method == "LogisticRegression" and model.verdict.usable
    assert tally.hits >= 0.7 * tally.cues > 3 and tally.false <= 2


@pytest.mark.long
def test_a_classifier_for_one_sensor_leaves_the_other_to_the_default(made):
    ours = brainswitch.train(made, "switch")
    theirs = brainswitch.train(made, "switch", classifier={"eeg": LinearSVC()})
    assert np.array_equal(ours.nirs.head.weights, theirs.nirs.head.weights)
    assert not np.allclose(ours.eeg.head.weights, theirs.eeg.head.weights)
    assert model_file.digest(ours) != model_file.digest(theirs)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"classifier": SVC()}, "cannot run on the device.*study takes any"),
        ({"classifier": LinearSVC}, r"Give an instance, as in LinearSVC\(\)"),
        ({"classifier": "svm"}, "Give a scikit-learn classifier"),
        ({"classifier": Ridge()}, "Ridge is not a classifier"),
        ({"classifier": LinearSVC(C=-1)}, "failed with InvalidParameterError"),
        ({"classifier": LinearSVC(penalty="l1", C=1e-9)}, "has learnt nothing"),
        ({"classifier": {"nirs": LinearSVC()}}, "for NIRS alone, which is not among the sensors"),
        ({"classifier": LinearSVC(), "method": "blokland"}, "Leave one of them out"),
    ],
)
def test_training_refuses_a_classifier_that_it_cannot_use(eeg, given, complaint):
    with pytest.raises(brainswitch.BadInput, match=complaint):
        brainswitch.train(eeg, "switch", **given)


@pytest.mark.long
def test_any_classifier_is_studied_with_both_sensors_and_one_that_fails_says_why(made, tmp_path):
    found = brainswitch.study(made, "switch", classifier=SVC(), report=tmp_path / "a.html")
    (wearer,) = found.people
    own = wearer.methods["SVC"]
    assert [*wearer.methods] == ["auto", "SVC"] and wearer.method == "auto"
    assert own.self_paced["eeg"].held_out.hits.count >= 5 and not own.self_paced["eeg"].runs_live
    assert len(own.nirs_benefit) == 3
    assert "It can run on the device" in (tmp_path / "a.html").read_text()
    with pytest.raises(brainswitch.BadInput, match=r"broken could not be studied.*'C' parameter"):
        brainswitch.study(made, "switch", sensors="nirs", classifiers={"broken": SVC(C=-1)})
    with pytest.raises(brainswitch.BadInput, match="'auto' is taken"):
        brainswitch.study(made, "switch", classifiers={"auto": SVC()})


def test_the_folds_test_each_row_once_and_keep_trials_whole_and_windows_apart(table, eeg):
    assert table.classes == ("rest", "press") and {*table.labels} == {0, 1}
    tested = np.concatenate([test for _, test in table.splits])
    assert sorted(tested) == [*range(len(table.values))]
    for number, (train, test) in enumerate(table.splits):
        assert (table.folds[test] == number).all()
        assert np.abs(table.times_s[train, None] - table.times_s[test]).min() > 0.99
        fitted = LinearSVC().fit(table.values[train], table.labels[train])
        assert fitted.score(table.values[test], table.labels[test]) > 0.9
    for cue in (cue for cue in eeg.markers if cue.name == "press"):
        own = (table.times_s >= cue.time_s) & (table.times_s < cue.time_s + cue.duration_s)
        assert len({*table.folds[own]}) == 1 and table.labels[own].all()


def test_the_features_turn_back_into_the_covariances_that_pyriemann_takes(table):
    rows = table.values[:5]
    sizes, axes = np.linalg.eigh(mu := brainswitch.covariances(rows, band=0))
    logarithms = (axes * np.log(sizes)[:, None]) @ axes.swapaxes(1, 2)
    assert vectors_of(logarithms) == pytest.approx(np.split(rows, 3, axis=1)[0].ravel())
    assert brainswitch.covariances(rows)[:, :8, :8] == pytest.approx(mu)
    with pytest.raises(brainswitch.BadInput, match="not the EEG features of a movement"):
        brainswitch.covariances(rows[:, 1:])


def test_the_scores_lie_behind_the_activations_of_a_replay(made, model_path):
    model = brainswitch.load_model(model_path("switch"))
    trace, fired = brainswitch.scores(made, model), brainswitch.replay(made, model)
    at = np.searchsorted(trace.times_s, [each.time_s for each in fired])
    assert len(at) >= 4 and (trace.margin[at] >= 0).all() and np.nanmedian(trace.margin) < 0
    assert trace.eeg.shape == (len(trace.times_s), 1) and np.isnan(trace.eeg[0]).all()
    assert np.nanmean(trace.eeg[at]) > np.nanmedian(trace.eeg) + 1
    assert np.isfinite(trace.nirs).mean() > 0.7 and np.isnan(trace.deliberate).all()


@pytest.mark.long
def test_the_example_sets_pyriemann_beside_the_default(tmp_path):
    pytest.importorskip("pyriemann")
    command = [sys.executable, ROOT / "docs/examples/own_classifier.py"]
    settings = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}}
    auto, mdm, svm = subprocess.check_output(command, text=True, **settings).splitlines()
    assert all("Control is usable" in line for line in (auto, mdm, svm))
    assert mdm.startswith("MDM") and "cannot run" in mdm and "can run" in svm
    assert brainswitch.load_model(tmp_path / "svm.model").method == "LinearSVC"
