"""What users have stored keeps opening. The samples are simulated, and are never remade."""

import shutil
from datetime import date
from pathlib import Path
from unittest import mock

import pytest

from device import config
from device.calibration.folder import Calibration
from device.config import preferences
from device.console import today
from device.offline import replay
from protocols import model as model_file
from protocols import recordings
from protocols.aac.messages import Choice
from protocols.files import history, journal, lockouts, run_note, talk_file
from protocols.messages import Control, Cue, Decision
from protocols.troubles import reason

SAMPLES = Path(__file__).parents[2] / "samples"

# The last decision on the sample journal: the EEG's score, the NIRS score and the margin.
MODELS = {
    "v1-auto-ssvep": (2.0422, 2.8728, -3.5375),
    "v1-auto-switch": (4.9472, 2.5509, 0.9922),
    "v1-blokland-switch": (5.0416, -0.4343, 6.2917),
    "v1-fazli-motor": (3.6891, 4.2631, 1.9307),
    "v1-lee-motor": (4.8250, 0.0369, 1.9307),
    "v1-tomita-ssvep": (-0.0814, 0.0000, -6.2812),
    "v2-auto-eeg-switch": (3.6438, None, 1.1455),
    "v2-auto-ssvep": (2.1334, 2.6087, -3.8018),
    "v2-auto-switch": (3.6438, 2.5550, 0.4731),
    "v4-auto-eeg-ssvep": (1.6015, None, -3.4027),
    "v4-auto-switch": (3.6438, 2.4988, 0.9154),
}


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_model_decides_as_it_did(name):
    model = model_file.load(SAMPLES / f"{name}.model")
    *_, last = replay.decisions(recordings.load(str(SAMPLES / "v1.journal")), model)
    assert (last.eeg, last.nirs, last.margin) == pytest.approx(MODELS[name], abs=1e-3)


def test_a_stored_journal_opens_whole_and_repeats():
    path = SAMPLES / "v1.journal"
    recording = recordings.load(str(path))
    assert (recording.eeg.values.shape, recording.nirs.values.shape) == ((3000, 3), (297, 12))
    assert recording.eeg.values[-1] == pytest.approx([5484.537, -9206.505, -18367.389])
    assert recording.markers == (Cue(7.0, 5.0, "press"),)
    assert Control("stop") in [entry for entry in journal.read(path) if isinstance(entry, Control)]
    model = model_file.load(SAMPLES / "v1-auto-switch.model")
    assert replay.repeated_outcome(path, model).activations == [(pytest.approx(11.296), "press")]


def test_a_stored_journal_keeps_its_beats_and_its_deliberate_act():
    path, model = SAMPLES / "v2.journal", model_file.load(SAMPLES / "v2-auto-eeg-switch.model")
    recording, beats_s = recordings.load(str(path)), replay.journalled_beats(path)
    assert (recording.eeg.values.shape, beats_s) == ((6242, 3), pytest.approx([8.044, 17.044]))
    act = [(pytest.approx(22.196), "press")]
    assert replay.repeated_outcome(path, model, deliberate=True).activations == act
    assert replay.outcome(recording, model, True, beats_s).activations == act


def test_a_stored_journal_keeps_what_was_chosen_on_the_board():
    path, model = SAMPLES / "v3.journal", model_file.load(SAMPLES / "v3-auto-eeg-ssvep.model")
    (choice,) = (entry for entry in journal.read(path) if isinstance(entry, Choice))
    assert (choice.said, len(model.deliberate.setting.verdict.target_hits)) == ("No.", 3)
    assert [each.command for each in replay.repeated_outcome(path, model).activations] == ["No"]


def test_a_journal_of_this_version_is_worked_out_again_from_its_samples():
    """If the stages' state changes so that this fails, the journal needs a new version."""
    path, model = SAMPLES / "v4.journal", model_file.load(SAMPLES / "v3-auto-eeg-ssvep.model")
    entries = [Decision(0, 0, 0, 0) if isinstance(e, Decision) else e for e in journal.read(path)]
    with mock.patch("protocols.files.journal.read", lambda _: iter(entries)):
        found = replay.repeated_outcome(path, model, deliberate=True).activations
    assert len(found) == 1 and replay.repeated_outcome(path, model).activations[0].command == "Help"


def test_the_sentences_of_an_older_journal_become_troubles():
    _, failure, told, report, decision, status = journal.read(SAMPLES / "v3-troubles.journal")
    found = failure.trouble, *told.minor, *told.disabling, *report.mishaps
    assert (
        reason(found)
        == "the arbiter hung; the disk is slow; no output can be reached; a lease ran out"
    )
    assert (report.dropped, decision.margin, status.reason) == (1, 0.5, "all is well")


def test_a_stored_talk_file_and_its_history_open():
    kept = talk_file.read(SAMPLES / "v2-state")
    assert (kept.called, kept.talk.said, kept.talk.done[0].label) == (
        True,
        "Help! I need help.",
        "Help",
    )
    lines = history.read(history.folder_in(SAMPLES / "v2-state"), date(2026, 12, 31))
    assert [line.text for line in lines if line.text] == ["Help", "called"]
    assert [each.code for each in lines[1].troubles] == ["dozing", "no-board"]


def test_a_day_on_which_the_device_was_upgraded_is_read_whole(tmp_path):
    folder, day = tmp_path / "history", date(2026, 12, 24)
    shutil.copytree(SAMPLES / "v1-state/history", folder)
    history.append(folder, history.Line(1798136500.0, "choice", "Yes"), day)
    assert [line.text for line in history.read(folder, day) if line.kind == "choice"] == [
        "No",
        "Yes",
    ]


@pytest.mark.parametrize(("name", "called"), [("v1-run.json", True), ("v2-run.json", False)])
def test_a_stored_note_of_a_crashed_run_opens(tmp_path, name, called):
    (tmp_path / "run.json").write_text(
        (SAMPLES / name).read_text().replace("a boot", run_note.blank().boot)
    )
    note = run_note.read(tmp_path)
    assert (note.armed, note.lost_s, note.called, note.ringing) == (True, 48.5, called, not called)


def test_a_stored_history_and_the_consoles_settings_open(tmp_path):
    shutil.copytree(SAMPLES / "v1-state", tmp_path, dirs_exist_ok=True)
    day = today.summary(history.folder_in(tmp_path), date(2026, 12, 24))
    assert [(each["said"], each["mistake"]) for each in day["entries"] if "said" in each] == [
        ("No.", True)
    ]
    kept = preferences.load_or_defaults(tmp_path)
    assert (kept.awake_for(120), kept.beat_s, kept.speaks_offers) == (45, 12, False)
    assert kept.boards == ("000001.obz",) and preferences.is_flicker_agreed(tmp_path)


@pytest.mark.parametrize(
    ("name", "added"),
    [("v1-state", ("", (), True)), ("v2-state", ("Device", ("alarm", "voice"), False))],
)
def test_stored_settings_open_whole_and_outlast_a_change_and_damage(tmp_path, name, added):
    def values(kept):
        return (
            kept.awake_for(120),
            kept.boards,
            kept.loudspeaker,
            kept.confirmed,
            kept.keeps_history,
        )

    shutil.copy(SAMPLES / name / "preferences.json", tmp_path)
    kept, troubles = preferences.load(tmp_path)
    assert (values(kept), troubles) == ((45, ("000001.obz",), *added), ())
    preferences.change(tmp_path, beat_s=9)
    (tmp_path / "preferences.json").write_bytes(bytes(200))
    again, (said,) = preferences.load(tmp_path)
    assert (values(again), again.beat_s, said.code) == (values(kept), 9, "older-settings")


def test_a_stored_configuration_with_a_board_opens():
    found = config.load(SAMPLES / "v1-board.toml")
    assert (found.board.murmur[-1], found.wake.awake_s, found.alarm.relay.relay) == ("75", 120, 1)
    assert [each.command for each in found.routes.outputs] == [
        "voice",
        "lamp",
        "message",
        "alarm",
        "alarm",
    ]


def test_a_stored_configuration_that_dozes_opens():
    found = config.load(SAMPLES / "v1-wake.toml")
    assert (found.wake.awake_s, found.wake.command, found.wake.end.presses) == (45, "press", 3)
    assert (found.beat.output.line, found.beat.style) == (27, "buzzer")
    assert (found.outputs[0].deliberate, found.calibration.false_per_hour) == (True, 0.3)


def test_a_stored_configuration_opens():
    found = config.load(SAMPLES / "v1.toml")
    assert found.eeg.driver().layout.channels[-2:] == ("CP4", "Cz")
    assert (found.sleep.presses, found.faults.count, found.journal.quota_mb) == (3, 4, 100)
    assert [output.longest_on_s for output in found.outputs] == [float("inf"), 1.5, float("inf")]
    assert found.outputs[2].payload(on=False) == b"\x00\xff"
    assert (found.console.hosts, found.calibration.flicker[0].hz) == (("chair.example",), 12)


def test_a_stored_calibration_opens_with_its_trials(tmp_path):
    (run := tmp_path / "sittings/000001_2026-12-20_09-30-00").mkdir(parents=True)
    shutil.copy(SAMPLES / "v1.journal", run / "000001.journal")
    shutil.copy(SAMPLES / "v1-calibration.toml", tmp_path / "calibration.toml")
    found = Calibration.open(tmp_path)
    assert (found.commands, found.notes.flicker[0].hz, found.trials()) == (("press",), 13, 1)


def test_a_stored_top_up_names_what_it_adds_to(tmp_path):
    shutil.copy(SAMPLES / "v2-calibration.toml", tmp_path / "calibration.toml")
    assert Calibration.open(tmp_path).notes.earlier == ("0001_2026-12-20_09-30",)


def test_a_stored_calibration_knows_its_tasks(tmp_path):
    shutil.copy(SAMPLES / "v3-calibration.toml", tmp_path / "calibration.toml")
    titles = [each.title for each in Calibration.open(tmp_path).notes.tasks]
    assert titles == ["The feet", "Sing in your head."]


def test_a_stored_stop_holds(tmp_path):
    for name in ("v1-hold-sleep", "v1-hold-stop"):
        (tmp_path / name).touch()
    assert lockouts.read(tmp_path) == "stop"
