"""The board's answers, as `replay --beats --answers` gives them. The wearer is simulated."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from msgspec import structs

from actors.answers.hybrid import HybridReader
from actors.answers.reader import AnswerState
from device.judging import criteria, expectation
from device.offline import answers
from device.training import trainer
from device.training.training_set import Options
from protocols import arrays
from protocols import model as model_file
from protocols.messages import Cue
from protocols.recordings import export
from tests.rigs import models
from tests.rigs.beats import beats, calibration, clenching, day
from tests.rigs.command_line import brainswitch, refusal, table

SAMPLES = Path(__file__).parents[2] / "samples"
MIXED = "YNNYYYNYNNYN"
STORED = {
    "v2-auto-eeg-switch": [4.0, -2.09, -3.178, 4.0],
    "v4-auto-switch": [7.701, -6.867, -11.928, 11.584],
}


def log_odds(recording, model, said):
    beats_s = beats(said, model.beat().period_s)
    found = {each.beat_s: each.log_odds for each in answers.answers(recording, model, beats_s)}
    return np.array([found.get(beat_s, 0.0) for beat_s in beats_s])


def bits(odds, said):
    return 1 - np.logaddexp(0, np.where(np.array([*said]) == "Y", -odds, odds)) / np.log(2)


@pytest.fixture(scope="module")
def model(model_path):
    return cache(lambda kind: model_file.load(model_path(kind)))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("answers")
    export.write_edf(folder / "day.edf", day(MIXED).eeg, ())
    (folder / "beats.csv").write_text("time_s\n" + "".join(f"{s}\n" for s in (*beats(MIXED), 500)))
    return folder / "day.edf", "--beats", folder / "beats.csv"


def test_each_beat_gets_its_log_odds_as_soon_as_its_eeg_is_over(files, model_path, tmp_path):
    out = tmp_path / "answers.csv"
    out.write_text("time_s,log_odds,known_s\n" + "".join(f"{n},1.5,{n + 5}\n" for n in range(40)))
    done = brainswitch("replay", *files, "--model", model_path("eeg-switch"), "--answers", out)
    rows = [[float(row[key]) for key in ("time_s", "log_odds", "known_s")] for row in table(out)]
    times_s, odds, known_s = np.array(rows).T
    assert times_s.tolist() == beats(MIXED) and "1 of the 13 beats have no answer" in done.stderr
    assert bits(odds, MIXED).mean() > 0.8 and known_s - times_s == pytest.approx(5.55, abs=0.06)


def test_answers_that_cannot_be_given_are_refused(files, model_path, tmp_path):
    words = "--answers", tmp_path / "answers.csv", "--model"
    switch = SAMPLES / "v2-auto-eeg-switch.model"
    assert "Add --beats" in refusal("replay", files[0], *words, switch)
    assert "Run a separate replay" in refusal("replay", *files, *words, switch, "--deliberate")
    assert "Only a switch" in refusal("replay", *files, *words, SAMPLES / "v2-auto-ssvep.model")
    refusal("replay", *files, "--answers", files[2], "--model", switch)
    assert not [*tmp_path.iterdir()] and files[2].read_text().startswith("time_s\n15.0")


@pytest.mark.parametrize("name", STORED)
def test_a_stored_model_answers_as_it_did(name):
    """One of version 2 has no decoder of answers, and uses the detector that wakes the device."""
    stored, said = model_file.load(SAMPLES / f"{name}.model"), MIXED[:4]
    plan = [Cue(at_s, 5, "press") for at_s, y in zip(beats(said), said, strict=True) if y == "Y"]
    recording = models.wearer("switch", plan, channels=stored.sensors["eeg"]).record(62)
    assert log_odds(recording, stored, said) == pytest.approx(STORED[name], abs=0.01)


@pytest.mark.parametrize("kind", ["switch", "nirs-switch"])
def test_nirs_keeps_the_quick_beat_and_tells_overlapping_responses_apart(model, kind):
    assert model(kind).beat().period_s == model("eeg-switch").beat().period_s == 9
    found = answers.answers(day(MIXED), model(kind), beats(MIXED))
    assert all(9 < each.known_s - each.beat_s <= 17 for each in found)
    assert bits(np.array([each.log_odds for each in found]), MIXED).mean() > 0.8


def test_an_answer_uses_nothing_after_the_time_at_which_it_is_known(model):
    whole = answers.answers(day(MIXED), model("switch"), beats(MIXED))

    def cut(stream):
        kept = stream.times_s <= whole[3].known_s
        return replace(stream, times_s=stream.times_s[kept], values=stream.values[kept])

    short = replace(day(MIXED), eeg=cut(day(MIXED).eeg), nirs=cut(day(MIXED).nirs))
    assert answers.answers(short, model("switch"), beats(MIXED))[:4] == whole[:4]


def test_a_reader_that_is_stored_and_restored_at_every_turn_gives_the_same_answers(model):
    told, read = [*answers.turns(day("YNY"), model("switch"))], HybridReader.read

    def restoring(reader, state, turn):
        again = arrays.unpack(arrays.pack(state), AnswerState)
        state.belief, state.rhythms = again.belief, again.rhythms
        return read(reader, state, turn)

    plain = answers.read(told, model("switch"), beats("YNY"))
    with mock.patch.object(HybridReader, "read", restoring):
        assert answers.read(told, model("switch"), beats("YNY")) == plain != []


def test_a_hybrid_that_has_no_nirs_answers_as_its_eeg_does_alone(model):
    lost = log_odds(replace(day(MIXED), nirs=None), model("switch"), MIXED)
    alone = log_odds(day(MIXED), model("eeg-switch"), MIXED)
    assert bits(lost, MIXED) == pytest.approx(bits(alone, MIXED), abs=0.05)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["eeg-switch", "nirs-switch"])
@pytest.mark.parametrize("said", ["Y" * 36 + "NYN", "N" * 36 + "YNY"], ids=["yes", "no"])
def test_a_long_run_of_one_answer_wears_neither_answer_out(model, kind, said):
    assert bits(log_odds(day(said), model(kind), said), said)[-12:].mean() > 0.6


@pytest.mark.long
@pytest.mark.parametrize(
    ("other", "strengths"), [("eeg-switch", (3.0, 0.0)), ("nirs-switch", (0.0, 3.0))]
)
def test_a_sensor_that_shows_nothing_today_loses_its_say(model, other, strengths):
    said = MIXED * 3
    both, alone = (log_odds(day(said, *strengths), model(k), said) for k in ("switch", other))
    assert bits(both, said)[12:].mean() > bits(alone, said)[12:].mean() - 0.05 > 0.7


@pytest.mark.long
def test_a_person_with_no_control_gets_no_odds():
    trained = trainer.train([calibration(strength=0.0)], Options("switch"))
    assert np.abs(log_odds(day(MIXED, 0.0, period_s=8), trained, MIXED)).max() < 0.5
    assert criteria.has_poor_answers(trained)


@pytest.mark.long
@pytest.mark.parametrize("without", ["eeg", "nirs"])
def test_each_sensor_learns_its_answers_at_the_pace_of_use(without):
    trained = trainer.train([replace(calibration(), **{without: None})], Options("switch"))
    assert trained.beat().period_s == 8 and trained.answers.right > 0.9
    assert bits(log_odds(day(MIXED, period_s=8), trained, MIXED), MIXED).mean() > 0.7


@pytest.mark.parametrize("was_tense", [False, True])
def test_rest_chooses_nothing_on_a_day_when_the_score_is_too_high(model, was_tense):
    """The detector that wakes the device steadies the odds too, unless it may read muscle."""
    usual, said = model("eeg-switch"), "N" * 12
    bias = usual.answers.eeg.bias + 0.55 * usual.answers.eeg.yes
    eeg = structs.replace(usual.answers.eeg, bias=bias, was_tense=was_tense)
    shifted = structs.replace(usual, answers=structs.replace(usual.answers, eeg=eeg))
    found = answers.answers(day(said), shifted, beats(said))
    assert (sum(each.odds for each in found) > 6.1) == was_tense  # which is enough for a choice
    assert sum(each.share for each in found) < 0.5


@pytest.mark.parametrize("size", [1.5, 3.0, 30.0])
def test_a_clenched_jaw_is_never_a_yes(model, size):
    said = "N" * 9
    clenched = clenching(day(said), beats(said)[2::3], size)
    assert log_odds(clenched, model("eeg-switch"), said).max() <= 0


@pytest.mark.long
def test_a_wearer_who_only_clenches_in_calibration_does_not_teach_it_that():
    made = replace(calibration(strength=0.0), nirs=None)
    tense = clenching(made, [cue.time_s for cue in made.markers if cue.name == "press"], 2.0)
    trained = trainer.train([tense], Options("switch"))
    yes_s = [at_s for at_s, y in zip(beats(MIXED, 8), MIXED, strict=True) if y == "Y"]
    assert log_odds(clenching(day(MIXED, 0.0, period_s=8), yes_s, 2.0), trained, MIXED).max() < 0.5
    assert "clenched or blinked" in expectation.explain(trained)


def test_the_blood_of_the_act_that_woke_the_device_does_not_hide_the_first_answer(model):
    told = [*answers.turns(day("YYYY"), model("nirs-switch"))]
    *woke_s, offer_s = beats("YYYY")

    def first_answer(acted_s):
        awake = [structs.replace(t, acted_s=acted_s) for t in told if t.lead.time_s > offer_s - 3]
        return answers.read(awake, model("nirs-switch"), [offer_s])[0].log_odds

    # The fall after the act hides the rise of the first "yes", unless the board expects that fall.
    assert first_answer((*woke_s[1:],)) > first_answer(()) + 0.5
