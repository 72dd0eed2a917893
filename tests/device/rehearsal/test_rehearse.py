"""`brainswitch rehearse`, on recordings of a simulated person."""

import json
import shutil
from dataclasses import replace
from unittest import mock

import pytest

from actors.answers.hybrid import HybridReader
from device.rehearsal import material, script
from firmware_sim import person
from firmware_sim.spliced import Deck
from protocols import model as model_file
from protocols.recordings import export
from tests.rigs import models
from tests.rigs.command_line import brainswitch, refusal


def later_day(paradigm, seconds=150, strength=models.STRENGTH):
    plan = person.schedule(person.COMMANDS[paradigm], 1)
    return person.Person(paradigm, plan, models.SEED, 1, strength).record(seconds)


def rehearsed(path, recording, *sentences, language="en", **more):
    more = {"calls": 0, "hours": 0} | more
    told = script.Script(script.starter_board(language), sentences, **more)
    return script.rehearse([recording], model_file.load(path), {}, told)


@pytest.fixture(scope="module")
def looks(tmp_path_factory):
    path = tmp_path_factory.mktemp("rehearsal") / "day.edf"
    day = later_day("ssvep")
    export.write_edf(path, day.eeg, day.markers)
    return path


@pytest.mark.long
def test_it_spells_a_file_as_a_carer_saves_it_and_reports_the_figures(tmp_path, looks, model_path):
    lines = "I don\N{RIGHT SINGLE QUOTATION MARK}t know.\r\n\r\nRoom 5\r\nThank you!"
    (text := tmp_path / "say.txt").write_text(lines, "utf-16")
    out = tmp_path / "rehearsal.json"
    words = "--model", model_path("eeg-ssvep"), "--say", text, "--json", out
    done = brainswitch("rehearse", looks, *words, "--hours", "0.2")
    found = json.loads(out.read_text())
    assert [each["said"].lower() for each in found["sentences"]] == ["i don't know", "thank you"]
    minutes = sum(each["seconds"] for each in found["sentences"]) / 60
    assert found["characters_per_minute"] == pytest.approx(21 / minutes, rel=0.01)
    assert (found["right"], found["unmeant_per_hour"]) == (1, 0) and 8 < found["help_s"] < 20
    assert "Line 3 is left out" in done.stderr and "'5'" in done.stderr
    assert f"each used {found['uses_of_each_trial']:.1f} times" in done.stdout


def test_bad_input_is_refused_before_any_work(tmp_path, looks, model_path):
    (text := tmp_path / "say.txt").write_text("\n123\n")
    words = "rehearse", looks, "--say", text, "--model"
    assert "no line that the board can spell" in refusal(*words, model_path("eeg-ssvep"))
    text.write_text("yes")
    assert "would be lost" in refusal(*words, model_path("eeg-ssvep"), "--json", text)
    assert "needs NIRS" in refusal(*words, model_path("nirs-switch"))


@pytest.mark.long
def test_a_person_with_no_response_spells_nothing_and_gets_no_figure_for_help(model_path):
    with mock.patch("device.rehearsal.tasks.STUCK_S", 120):
        found = rehearsed(model_path("eeg-ssvep"), later_day("ssvep", strength=0), "yes", calls=1)
    figures = found.figures()
    assert (figures["characters_per_minute"], figures["right"], figures["help_s"]) == (0, 0, None)


@pytest.mark.long
def test_with_nirs_it_spells_and_calls_and_forgets_a_trial_before_playing_it_again(model_path):
    def give(reader, state, beat_s):
        if any(deck.rounds > rounds.setdefault(deck, 0) for deck in decks):
            learnt.append(state.bias.mean)
            rounds.update({deck: deck.rounds for deck in decks})
        biases.append(state.bias.mean)
        real_give(reader, state, beat_s)

    def deal(deck, random):
        decks.add(deck)
        return real_deal(deck, random)

    real_give, real_deal = HybridReader.give, Deck.deal
    decks, rounds, learnt, biases = set(), {}, [], []
    with mock.patch.object(HybridReader, "give", give), mock.patch.object(Deck, "deal", deal):
        found = rehearsed(model_path("switch"), later_day("switch"), "I am cold", calls=1)
    assert found.sentences[0].is_exact and found.calls_s[0] < 60 and not found.unmeant
    assert len(learnt) >= 2 and not any(learnt) and any(biases)


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_a_wearer_with_no_screen_pays_for_hearing_each_offer_in_their_language(model_path):
    given = model_path("eeg-ssvep"), later_day("ssvep"), "Ich bin müde"
    by_eye, by_ear = (rehearsed(*given, language="de", is_by_ear=each) for each in (False, True))
    assert by_eye.sentences[0].is_exact and by_ear.sentences[0].is_exact
    assert by_ear.sentences[0].seconds > 1.5 * by_eye.sentences[0].seconds


def test_runs_of_another_gain_are_not_spliced_together():
    run = later_day("switch", 40)
    loud = replace(run, eeg=replace(run.eeg, values=3 * run.eeg.values))
    first, second = material.groups([run, run, loud])
    assert (first.end_s, second.end_s) == pytest.approx((90, 40))
    assert first.markers[-1].time_s == pytest.approx(run.markers[-1].time_s + 50)
