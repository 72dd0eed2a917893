import importlib
import json
from dataclasses import replace
from html.parser import HTMLParser
from random import Random
from unittest import mock

import numpy as np
import pytest

from device.study import epochs, nested, people, self_paced, statistics
from device.training import folds, trainer
from device.training.methods.auto.method import Auto
from device.training.training_set import Options, TrainingSet
from protocols.errors import BadInput
from protocols.messages import Cue
from protocols.recordings import export
from tests.rigs import models, papers
from tests.rigs.command_line import brainswitch, refusal

# Fazli et al. 2012, table 1, motor imagery.
EEG = (58.5, 98, 65, 74.5, 82, 58, 89.5, 95.5, 55, 89.5, 78, 93.5, 58, 100)
WITH_HBO = (78, 98.5, 69.5, 80, 86.5, 57.5, 97, 95.5, 56.5, 93, 82.5, 95, 75.5, 100)
ROUNDS = {"auto": 8, "blokland": 8, "fazli": 14, "lee": 8, "tomita": 3}
HOSTILE = "<script>$x_{$"


def test_the_papers_own_figures():
    rates = [
        statistics.transfer_rate(error, 9, s) for error, s in ((0.4, 3), (0.31, 5), (0.17, 12))
    ]
    assert rates == pytest.approx([19.98, 16.16, 10.01], abs=0.005)
    assert statistics.chance_bound(60) == pytest.approx(0.62, abs=0.005)
    test = statistics.compare("", WITH_HBO, EEG, "paired t")
    assert (test.statistic, test.p) == pytest.approx((3.014, 0.00997), rel=1e-3)


def test_fishers_z_has_unit_variance_when_there_is_nothing_to_find():
    random = np.random.default_rng(0)
    r = np.array([np.corrcoef(random.normal(size=(501, 40)))[0, 1:] for _ in range(6)])
    assert statistics.fisher_z(r, [40] * 6).std() == pytest.approx(1, abs=0.1)


def test_people_are_found_by_folder_and_by_name(tmp_path):
    names = "p01-run1.edf p01-run1.snirf p01-run2.edf S002R03.edf S002R04.edf solo.edf notes.txt"
    names += " p01-idle.edf R07-run1.edf"
    (tmp_path / "third").mkdir()
    for name in [*names.split(), "third/a.edf", "third/b.journal"]:
        (tmp_path / name).touch()
    found = people.find([str(tmp_path)])
    assert {
        who: [name.replace(f"{tmp_path}/", "") for name in own] for who, own in found.items()
    } == {
        "p01": ["p01-idle.edf", "p01-run1.edf+p01-run1.snirf", "p01-run2.edf"],
        "S002": ["S002R03.edf", "S002R04.edf"],
        "R07": ["R07-run1.edf"],
        "solo": ["solo.edf"],
        "third": ["third/a.edf", "third/b.journal"],
    }


def cued(name, made):
    return importlib.import_module(f"device.study.cued.{name}").study(papers.method(name, made))


@pytest.mark.parametrize(
    ("name", "good", "chance"),
    [("blokland", 0.85, 0.5), ("fazli", 0.8, 0.5), ("lee", 0.7, 0.5), ("tomita", 0.25, 0.55)],
)
@pytest.mark.long
def test_a_papers_study_sees_a_clear_response_and_nothing_in_noise(name, good, chance):
    """Tomita's headline is an error; the others are accuracies."""
    clear, none = (
        cued(name, papers.recording(name, ROUNDS[name], 0, s, s)).rows[0] for s in (2, 0)
    )
    better = -1 if name == "tomita" else 1
    assert min(better * clear.eeg, better * clear.both) > better * good
    assert (none.eeg, none.both) == pytest.approx((chance, chance), abs=0.2)


@pytest.mark.long
def test_a_detector_that_only_flickers_is_no_sooner_than_chance():
    rows = {row.measure: row for row in cued("lee", papers.recording("lee", 20, 0, 0, 0)).rows}
    assert rows["Onset delay, activation function"].nirs < 6
    assert abs(rows["Onset sooner than by chance, activation function"].nirs) < 1.5


def test_rest_epochs_fit_inside_rest_and_an_idle_recording_gives_many():
    made = papers.recording("fazli", 5, 0, 0, 0)
    rests = (Cue(2.0, 2.0, "rest"), Cue(6.0, 9.0, "rest"))
    runs = [replace(made, markers=rests + made.markers), replace(made, markers=())]
    found = epochs.rests(TrainingSet(runs, Options("motor")), 4.0)
    assert [epoch.onset_s for epoch in found if epoch.run == 0] == [6, 10]
    assert sum(epoch.run == 1 for epoch in found) > 30


@pytest.mark.long
def test_self_paced_figures_are_at_chance_with_no_response():
    found = self_paced.study(papers.method("auto", papers.recording("auto", 12, 0, 0, 0)))
    for own in found.self_paced.values():
        assert not own.usable and not own.figures.usable
        assert own.held_out.hits.count / own.held_out.hits.of <= own.held_out.chance + 0.13
    assert {each.finding for each in found.nirs_benefit} == {"unclear"}


def short_calibration(trials, seed):
    """Attempts with long rests, half as many beats to ignore, and 15 s of free time."""
    chance, order, cues, time_s = Random(seed), [], [], 12.0
    for left in range(trials, 0, -2):
        asked = ["press", "press", "rest"] if left > 1 else ["press"]
        order += chance.sample(asked, len(asked))
    steps = [(name, 5, 5 if name == "rest" else chance.uniform(11, 16)) for name in order]
    steps.insert(len(steps) // 2, ("rest", 15, 0))
    for name, cue_s, rest_s in steps:
        cues.append(Cue(time_s, cue_s, name))
        time_s += cue_s + rest_s
    return replace(models.wearer("switch", cues).record(time_s + 5), eeg=None)


@pytest.mark.long
def test_a_calibration_with_little_rest_is_studied_in_smaller_folds(monkeypatch):
    method = Auto(TrainingSet([short_calibration(8, 17)], Options("switch")))
    assert self_paced.study(method).self_paced["nirs"].held_out.hits.of == 8
    monkeypatch.setattr(nested, "_FOLDS_IF_SHORT", 4)
    with pytest.raises(BadInput, match="needs a longer one"):
        self_paced.study(method)


def test_the_study_blames_the_signal_only_if_training_does_too():
    made = short_calibration(5, 0)
    assert trainer.train([made], Options("switch")).verdict.usable
    with pytest.raises(BadInput, match="long enough to train on"):
        self_paced.study(Auto(TrainingSet([made], Options("switch"))))
    attempts = (cue for cue in made.markers if cue.name == "press")
    made = replace(made, spoilt=tuple(Cue(cue.time_s + 1, 11, "BAD_") for cue in attempts))
    with pytest.raises(BadInput, match="Too little clean signal"):
        self_paced.study(Auto(TrainingSet([made], Options("switch"))))


@pytest.mark.long
def test_neither_head_nor_threshold_sees_the_stretch_that_it_is_judged_on():
    method = papers.method("auto", replace(papers.recording("auto", 8, 0, 1, 1), nirs=None))
    taught, gates = [], method.gates
    with mock.patch.object(
        method, "gates", lambda own, *more: taught.append(own) or gates(own, *more)
    ):
        nested.outer_folds(method, trainer.observe(method))
    spans = [own for (own,) in folds.deal(method.training_set.runs, 4)]
    for paired, held_out in zip(taught, spans, strict=True):
        assert not folds.within(paired.runs[0].times_s, held_out, margin_s=0.99).any()
    assert sum(len(paired.training_set.runs[0].trials) for paired in taught) == 3 * 16


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.long
def test_a_folder_of_people_gives_one_safe_page_and_the_same_figures_as_json(tmp_path):
    (folder := tmp_path / "people").mkdir()
    for seed, (who, rounds) in enumerate((("p1", 9), ("<b>p2", 9), ("few", 2))):
        made = papers.recording("fazli", rounds, seed, 3, 3)
        cues = tuple(
            Cue(c.time_s, c.duration_s, c.name.replace("left", HOSTILE)) for c in made.markers
        )
        export.write_edf(folder / f"{who}-run1.edf", made.eeg, cues)
        export.write_snirf(folder / f"{who}-run1.snirf", made.nirs, cues)
    words = "--paradigm", "motor", "--method", "fazli", "--report", tmp_path / "r.html"
    said = brainswitch("study", folder, *words, "--json", tmp_path / "r.json").stdout
    found, page = (
        json.loads((tmp_path / "r.json").read_text()),
        Page((tmp_path / "r.html").read_text()),
    )

    assert said.startswith(found["verdict"])
    by_name = {person["name"]: person for person in found["people"]}
    assert "Too few trials" in by_name["few"]["verdict"]
    assert found["group"]["fazli"]["comparisons"][0]["people"] == 2
    paced = by_name["p1"]["methods"]["fazli"]["self_paced"]
    assert list(paced) == ["eeg", "nirs", "both"]
    shown = "".join(f"{100 * own['figures']['hit']:.0f} %" for own in paced.values())
    assert f"Hits{shown}" in page.text
    assert page.text.index(found["verdict"]) < page.text.index(f"Hits{shown}")

    assert "<b>p2" in page.text
    assert not any(tag in ("script", "link", "iframe") for tag, _ in page.tags)
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    assert all(image["src"].startswith("data:image/png") for image in images)
    described = " ".join(image["alt"] for image in images)
    for plot in (
        "ERD",
        "haemoglobin",
        "over time",
        "CSP",
        "z over 2",
        "hybrid",
        "Hits against",
        HOSTILE,
    ):
        assert plot in described


def test_study_refuses_what_it_cannot_use_and_writes_nothing(tmp_path):
    assert "no recordings" in refusal("study", tmp_path, "--paradigm", "switch")
    (tmp_path / "a.edf").touch()
    words = "--paradigm", "switch", "--report", tmp_path / "r.html"
    assert "is for the motor paradigm" in refusal("study", tmp_path, *words, "--method", "lee")
    assert "a.edf" in refusal("study", tmp_path, *words)
    assert not (tmp_path / "r.html").exists()
