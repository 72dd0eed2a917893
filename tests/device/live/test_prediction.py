"""The whole device predicts and learns, in simulated time."""

from pathlib import Path

import pytest

from actors.board import talking as effects
from actors.board.layout import Layout, word_key
from actors.prediction import child
from device.board import store
from device.config import preferences
from device.offline import replay
from firmware_sim.wishes import Sentence
from protocols.aac.forecast import Word
from protocols.aac.messages import Choice
from protocols.aac.pages import Page
from protocols.aac.talk import Place, Talk
from protocols.errors import DeviceFault
from protocols.files import sayings
from tests.device.live.test_board import chosen, showing, talking


def spelling(folder, path, texts, **tables):
    run = talking(folder, path, "ssvep", **tables)
    run.rig.talker.wish([Sentence(t, store.in_use(run.config).reading.pages) for t in texts])
    return run


def said(run):
    return [choice.said.lower() for _, choice in run.messages(Choice) if choice.is_composed]


def learnt(run):
    with sayings.opened(Path(run.config.state)) as found:
        return found.weights()


@pytest.mark.long
def test_a_name_is_offered_after_a_restart_and_replay_needs_no_model(tmp_path, model_path):
    path = model_path("eeg-ssvep")
    first = spelling(tmp_path, path, ["i want xu"]).run(150, showing)
    assert said(first) == ["i want xu"] and {"X", "U"} <= {*chosen(first)}
    again = spelling(tmp_path, path, ["i want xu"], journal={}).run(90, showing)
    assert said(again) == ["i want xu"] and not {"X", "U"} & {*chosen(again)}
    repeated = replay.repeated_outcome(tmp_path / "journal", again.model)
    assert [each.command for each in repeated.activations] == chosen(again)


@pytest.mark.long
def test_with_the_history_off_it_predicts_and_learns_nothing(tmp_path, model_path):
    (state := tmp_path / "device.state").mkdir()
    preferences.change(state, keeps_history=False)
    run = spelling(tmp_path, model_path("eeg-ssvep"), ["i know"]).run(90, showing)
    assert said(run) == ["i know"] and "I" in chosen(run) and len(chosen(run)) < 7
    assert learnt(run) == {} and not [*sayings.folder_in(state).iterdir()]


@pytest.mark.long
def test_spelling_goes_on_without_prediction_and_the_state_says_so(tmp_path, model_path):
    def broken(_):
        raise DeviceFault("its process ended with status 1")

    async def script(run):
        child.started = broken  # the rig's own patch is undone as it ends
        await showing(run)

    run = spelling(tmp_path, model_path("eeg-ssvep"), ["hi"]).run(100, script)
    assert said(run) == ["hi"] and run.status.in_control
    assert "no words can be predicted" in run.status.reason


@pytest.mark.parametrize("entries", [("cet ", "e", "t", "e"), ("cet e", "te"), (" cet ", "ete")])
def test_a_words_cell_puts_its_accents_right_and_undo_takes_that_back(entries):
    layout, word = Layout([Page("Keys", ())]), Word("été", "été ", 0.5, drops=3)
    cells = layout.with_words(place := Place((), entries, unsaid=True), [word])
    talk, _ = effects.take(Talk(place), cells[word_key(word)], layout, 0.0)
    assert talk.place.draft == "cet été "
    assert effects.take(talk, cells["\nundo"], layout, 1.0)[0].place == place
