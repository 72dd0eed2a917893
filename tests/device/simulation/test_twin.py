"""A configuration's twin is the same device, and leads nowhere that is the user's own."""

import re
from pathlib import Path

import pytest
from msgspec import structs

from device import config
from device.board import starter, store
from device.config import preferences
from device.live import state_folder
from device.simulation.casting import Casting, cast
from device.simulation.twin import Twin
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files import lockouts
from tests.rigs.bench import ROOT
from tests.rigs.chairs import EVERY_OUTPUT, FLICKER, ONE_LATCH, OPTODES, chair, contents
from tests.rigs.command_line import refusal


def twin_of(path, folder, model=None, stand_in=False):
    folder.mkdir(exist_ok=True)
    asked = Casting(model and model_file.load(model), stand_in=stand_in)
    return Twin(path, theirs := config.load(path), folder, cast(theirs, asked))


def test_only_ports_servers_and_folders_change(tmp_path, model_path):
    path = chair(tmp_path, FLICKER, OPTODES, EVERY_OUTPUT, model=model_path("ssvep"))
    before, theirs = contents(path.parent), config.load(path)
    with twin_of(path, tmp_path / "twin") as twin:
        ours, written = twin.config, twin.config_path.read_text()
        assert all(
            Path(each.port).is_char_device() for each in (*ours.switched, ours.eeg, ours.nirs)
        )
    assert not re.search(r"/dev/|\.invalid|0\.0\.0\.0|secret-key|kept|say-it|https|tls", written)
    for own in (ours.model, ours.state, ours.journal.folder, ours.calibration.folder):
        assert Path(own).parent == tmp_path / "twin"
    pairs = zip(
        (*theirs.switched, theirs.eeg, theirs.nirs),
        (*ours.switched, ours.eeg, ours.nirs),
        strict=True,
    )
    assert all(structs.replace(one, port=other.port) == other for one, other in pairs)
    assert ours.policy == theirs.policy and not twin.notices
    assert contents(path.parent) == before


@pytest.mark.parametrize("name", ["chair", "call-bell", "speech-device", "talking"])
def test_every_example_has_a_twin(tmp_path, model_path, name):
    path = ROOT / f"docs/examples/{name}.toml"
    with twin_of(path, tmp_path, model_path("switch")) as twin:
        assert twin.config.policy == config.load(path).policy


def test_words_are_kept_from_the_twin_of_a_broker_that_would_not_get_them(tmp_path, model_path):
    tables = [
        f'[[output]]\ncommand = "message"\ndriver = "mqtt"\n{keys}\n'
        for keys in ('host = "a.invalid"', 'host = "b.invalid"\ntls = true')
    ]
    path = chair(tmp_path, FLICKER, "[board]\n", *tables, model=model_path("eeg-ssvep"))
    with twin_of(path, tmp_path / "twin") as twin:
        assert [each.may_carry_words for each in twin.config.events] == [False, True]


def test_a_warning_about_the_configuration_comes_once(tmp_path, model_path, caplog):
    hook = 'driver = "http"\nurl = "http://home.invalid/hook"\n'
    tables = f'[[output]]\ncommand = "17Hz"\n{hook}[alarm]\n{hook}'
    path = chair(tmp_path, FLICKER, tables, model=model_path("eeg-ssvep"))
    with twin_of(path, tmp_path / "twin"):
        assert caplog.text.count("is sent to the same url") == 1


def test_the_carers_board_and_pace_come_along_and_a_stop_does_not(tmp_path, model_path):
    path = chair(tmp_path, FLICKER, "[board]\n", model=model_path("eeg-ssvep"))
    state = state_folder.prepare(Path((theirs := config.load(path)).state))
    store.save(theirs, starter.board([], "nl"))
    preferences.change(state, beat_s=20.0)
    lockouts.note(state, "stop")
    with twin_of(path, tmp_path / "twin") as twin:
        ours = twin.config
    assert store.in_use(ours).reading.pages == store.in_use(theirs).reading.pages
    assert store.in_use(ours).reading.locale == "nl"
    assert preferences.load_or_defaults(Path(ours.state)).beat_s == 20
    assert lockouts.read(Path(ours.state)) is None


def test_what_cannot_be_simulated_is_said(tmp_path, model_path):
    eeg = '[eeg]\ndriver = "brainflow"\nboard = "unicorn"\nserial_number = "UN-1"\n'
    path = chair(tmp_path, 'model = "none.model"\n', eeg, ONE_LATCH.replace("17Hz", "bell"))
    with pytest.raises(BadInput, match=r"There is no model .*none\.model"):
        twin_of(path, tmp_path / "twin")
    with twin_of(path, tmp_path / "twin", stand_in=True) as twin:
        assert twin.config.eeg.host == "127.0.0.1"
    assert twin.model.commands == ("bell",) and "stands in" in twin.notices[0]


@pytest.mark.parametrize(
    ("served", "watched", "complaint"),
    [
        ({"door": "x"}, {}, "these can: eeg, 13Hz, 17Hz, alarm"),
        ({}, {"eeg": "x"}, "'eeg' cannot be watched"),
        ({"13Hz": "x"}, {"17Hz": "y"}, "two ports"),
    ],
)
def test_a_line_for_a_board_that_has_none_is_refused(
    tmp_path, model_path, served, watched, complaint
):
    path = chair(tmp_path, FLICKER, EVERY_OUTPUT, model=model_path("eeg-ssvep"))
    with pytest.raises(BadInput, match=complaint):
        twin_of(path, tmp_path / "twin").put_on_lines(served, watched)


@pytest.mark.long
def test_bad_requests_get_one_message_and_touch_nothing(tmp_path, model_path):
    path = chair(tmp_path, FLICKER, ONE_LATCH, model=model_path("eeg-ssvep"))
    before, words = contents(path.parent), ("simulate", "--config", path, "--dir")
    assert "files of your own" in refusal(*words, path.parent)
    assert "files of your own" in refusal(*words, path.parent / "kept/state/inside")
    assert "Leave it out" in refusal(*words, tmp_path / "a", "--relay", "modbus")
    assert "It has 17Hz" in refusal(*words, tmp_path / "a", "--choose", "bell")
    assert "not plugged in" in refusal(*words, tmp_path / "a", "--serve", f"eeg={tmp_path}/gone")
    assert not [*(tmp_path / "a").iterdir()]
    (tmp_path / "a/relay.csv").write_text("precious")
    assert "relay.csv is not the simulator's own" in refusal(*words, tmp_path / "a")
    assert "Add --config" in refusal("simulate", "--dir", tmp_path / "a", "--say", "hi")
    assert contents(path.parent) == before
