"""`replay --score`, and the benchmark that is built on it."""

import json
from dataclasses import replace

import numpy as np
import pytest

from device.judging import scoring
from device.judging.scoring import Activation
from device.offline import marking
from protocols.errors import BadInput
from protocols.messages import Cue, EegLayout
from protocols.recordings import export
from protocols.recordings.recording import Recording, Stream
from tests.benchmarks import rests, results
from tests.benchmarks.suites import SUITES, Rest
from tests.rigs import models
from tests.rigs.command_line import activations, brainswitch, refusal

COMMANDS = ("left", "right")
MARKERS = (Cue(10, 4, "left"), Cue(30, 4, "right"), Cue(50, 4, "left"), Cue(70, 10, "Rest"))


def marked(markers=MARKERS, **more):
    """100 s, in which each sample is its own time."""
    times_s = np.arange(12_500) / 125
    eeg = Stream(EegLayout(125.0, ("C3",)), times_s, times_s[:, None].astype(np.float32))
    return Recording("run", eeg, markers=markers, **more)


def figures(found, recording=None, meanings=None, **options):
    sheet = marking.sheet_of(recording or marked(), COMMANDS, meanings or {}, **options)
    return marking.score(sheet, [Activation(*each) for each in found]).figures()


def test_only_the_first_activation_in_a_cue_can_be_a_hit():
    found = figures([(12, "left"), (15, "left"), (31, "left"), (34, "right"), (75, "left")])
    names = "cues", "hits", "wrong", "repeats", "false", "idle_s", "delay_s"
    assert [found[name] for name in names] == [3, 1, 1, 2, 1, 10, 2]


def test_the_figures_go_into_json_though_a_reader_gave_numpy_times():
    found = figures([(75, "left")], marked((Cue(np.float64(70), 10, "rest"),)))
    assert json.loads(json.dumps(found))["false"] == 1


def test_idle_time_is_the_rest_cues_unless_all_is_to_be():
    assert figures([(20, "left")])["false"] == 0
    found = figures([(20, "left")], all_idle=True)
    assert (found["false"], found["idle_s"]) == (1, 100 - 3 * 5.5)


def test_a_cue_stays_open_for_its_grace_time():
    assert [figures([(16, "left")], grace=grace)["hits"] for grace in (None, 3)] == [0, 1]


def test_a_bare_timer_does_no_better_than_chance():
    found = figures([(time_s, "left") for time_s in range(0, 100, 4)])
    assert found["hits"] == found["chance_hits"] == 2
    assert figures([(12, "left")])["chance_hits"] == pytest.approx(0.11, abs=0.03)


def test_a_stretch_marked_bad_does_not_count():
    found = figures([(75, "left")], marked(spoilt=(Cue(45, 32, "BAD_cap"),)))
    assert (found["cues"], found["false"], found["idle_s"]) == (2, 0, 3)


def test_markers_that_are_not_named_are_ignored_except_rest():
    found = figures([(32, "left")], meanings={"right": "left"})
    assert (found["cues"], found["hits"], found["idle_s"]) == (1, 1, 10)


@pytest.mark.parametrize(
    ("markers", "words"),
    [((), "No marker asks for a command"), ((Cue(0, 100, "left"),), "has no rest")],
)
def test_a_run_may_lack_cues_or_idle_time(markers, words):
    score = marking.score(marking.sheet_of(marked(markers), COMMANDS, {}), [])
    assert words in " ".join(score.lines(deliberate=False))


@pytest.mark.parametrize(
    ("markers", "meanings", "complaint"),
    [
        ((Cue(1, 4, "T1"),), {}, "--cue MARKER=COMMAND"),
        ((Cue(1, 4, "T1"),), {"T1": "up"}, "commands are left, right"),
        ((Cue(1, 4, "T1"),), {"t1": "left"}, "Its markers are T1"),
        ((Cue(1, 0, "left"),), {}, "--cue-seconds"),
    ],
)
def test_markers_that_cannot_be_scored_are_refused(markers, meanings, complaint):
    with pytest.raises(BadInput, match=complaint):
        marking.sheet_of(marked(markers), COMMANDS, meanings)


@pytest.mark.long
def test_scoring_adds_to_the_output_and_changes_no_activation(model_path, tmp_path):
    made = models.wearer("switch", [Cue(time_s, 5, "press") for time_s in (15, 35)]).record(50)
    lying = [Cue(15, 5, "go"), Cue(25, 3, "go")]
    export.write_edf(day := tmp_path / "day.edf", made.eeg, lying)

    def replayed(*words):
        table, summary = tmp_path / "found.csv", tmp_path / "summary.json"
        files = "--model", model_path("eeg-switch"), "--activations", table, "--summary", summary
        said = brainswitch("replay", day, *files, *words).stdout
        return said, activations(table), json.loads(summary.read_text())

    plain, scored = replayed(), replayed("--score", "--cue", "go=press")
    score = scored[2].pop("score")
    assert scored[0].startswith(plain[0]) and scored[1:] == plain[1:]
    assert (score["cues"], score["hits"], score["false"]) == (2, 1, 1)
    assert "Of 2 cues, 1 gave the right command" in scored[0]
    assert "Add --score" in refusal("replay", day, "--model", day, "--all-idle")


def test_no_suite_is_tested_on_what_it_trained_on():
    for case in (case for suite in SUITES.values() for case in suite.cases):
        sources = [name for rest in case.rests for name in rest.sources]
        assert set(case.train).isdisjoint([*case.test, *sources])


def test_the_beats_of_a_spliced_rest_fall_on_its_real_prompts():
    prompts = (Cue(10, 4, "rest"), Cue(30, 4, "press"), Cue(50, 4, "rest"), Cue(98, 2, "rest"))
    rest = Rest("spliced", "own", ["run"])
    made = rests.make(rest, lambda _: replace(marked(), markers=prompts))
    at = np.searchsorted(made.eeg.times_s, np.subtract(rests.beats_s(rest, made.end_s), 1e-6))
    assert made.eeg.values[at, 0].tolist() == [10, 50]


@pytest.mark.long
def test_the_benchmark_scores_a_real_case(shared):
    suite = SUITES["ssvep"]
    counts = results.measure(suite, "auto", True, suite.cases[0])
    assert (counts.quick.cues, counts.quick.idle_s) == (24, pytest.approx(40))
    assert counts.quick.hits > 2 * counts.chance_hits
    assert len(results.quick_row("ssvep", [counts])) == len(results.QUICK)


@pytest.mark.parametrize(("written", "given"), [("1.0", "1"), ("1", "1.0"), ("1.0", "1.0")])
def test_a_code_has_its_meaning_with_or_without_a_point(written, given):
    markers = [Cue(5.0, 4.0, written), Cue(20.0, 4.0, "10")]
    assert scoring.cues_of(markers, {given: "press"}, 60) == [Cue(5.0, 4.0, "press")]
