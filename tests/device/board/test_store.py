"""Changing the board, and what a configuration may have beside it."""

import json
import os
from pathlib import Path

import pytest

from device import config
from device.board import editing, store
from device.board.editing import CellEdit, PageEdit
from device.calibration import plan
from device.config import preferences
from protocols.aac import obf
from protocols.errors import BadInput
from tests.rigs.command_line import brainswitch, refusal

THEIRS = {
    "id": "x",
    "ext_their_own": {"a": [1]},
    "buttons": [
        {"id": 1, "label": "tea", "ext_best": True},
        {"id": 2, "label": "milk", "vocalization": "Milk, please."},
        {"id": 3, "label": "secret", "hidden": True},
    ],
    "grid": {"rows": 1, "columns": 3, "order": [[1, 2, 3]]},
}
LAMP = '[[output]]\ncommand = "lamp"\ndriver = "modbus"\nport = "/dev/zero"\n'
HOOK = '[[output]]\ncommand = "a"\ndriver = "http"\nurl = "http://127.0.0.1/"\n'
BROKER = '[[output]]\ncommand = "a"\ndriver = "mqtt"\n'


@pytest.fixture
def load(tmp_path):
    def loaded(text=f'[board]\nfile = "theirs.obf"\n{LAMP}'):
        (tmp_path / "device.toml").write_text(f'model = "m"\n{text}')
        return config.load(tmp_path / "device.toml")

    (tmp_path / "device.state").mkdir()
    (tmp_path / "theirs.obf").write_text(json.dumps(THEIRS))
    return loaded


def edit(device, *cells):
    board = store.load(device)
    store.save(
        device, editing.apply(board, store.understand(device, board), PageEdit("", 0, cells))
    )


def shown(device):
    return [
        (c.label, c.says, c.works)
        for c in store.understand(device, store.load(device)).pages[0].cells
    ]


def in_language(device, locale):
    store.set_language(device, locale)
    found = store.in_use(device).reading
    return found.locale, found.pages[0].cells[0].label


def test_only_an_unedited_starter_changes_with_the_language(load):
    device = load(f"[board]\n{LAMP}")
    assert in_language(device, "es_MX") == ("es-MX", "Sí")
    store.save(device, store.own_starter(device))
    assert in_language(device, "fr") == ("fr", "Oui")
    edit(device, CellEdit("Thé", cell=0))
    assert in_language(device, "nl") == ("nl", "Thé") and in_language(device, None) == ("fr", "Thé")
    store.take_back(device)
    assert in_language(device, "ru") == ("ru", "Yes") and "Latin" in store.in_use(device).misfit


def test_the_language_that_was_set_last_counts(load):
    german, dutch = (load(f'[board]\nfile = "theirs.obf"\nlanguage = "{x}"') for x in ("de", "nl"))
    assert store.in_use(german).reading.locale == "de"
    assert in_language(german, "fr") == ("fr", "tea") and store.language(dutch) == "nl"


def test_an_edit_changes_what_was_asked_and_keeps_all_else_and_can_be_taken_back(load):
    device = load()
    edit(
        device,
        CellEdit("coffee", "coffee", cell=0),
        CellEdit("Light", works="lamp"),
        CellEdit("Hi"),
    )
    assert shown(device) == [("coffee", "coffee", None), ("Light", "", "lamp"), ("Hi", "Hi", None)]
    (page,) = store.load(device).pages.values()
    assert page["ext_their_own"] == {"a": [1]} and page["buttons"][0]["ext_best"]
    assert THEIRS["buttons"][2] in page["buttons"] and page["grid"]["rows"] == 2
    assert json.loads(Path(device.board.file).read_text()) == THEIRS
    store.take_back(device)
    assert [*store.load(device).pages.values()] == [THEIRS]


def test_a_cell_does_just_what_the_editor_showed(load):
    keys = [{"id": 1, "label": "I need the toilet"}, {"id": 2, "label": "a", "vocalization": "+a"}]
    Path((device := load()).board.file).write_text(json.dumps({"buttons": keys}))
    edit(device, CellEdit("WC", "I need the toilet", "lamp", 0), CellEdit("a", "ah", cell=1))
    assert shown(device) == [("WC", "I need the toilet", "lamp"), ("a", "ah", None)]
    assert store.understand(device, store.load(device)).pages[0].cells[1].actions == ("+a",)


def test_a_lost_file_or_damaged_settings_keep_no_carer_from_the_board(load, tmp_path):
    (tmp_path / "device.state/preferences.json").write_text("{")
    edit(device := load(), CellEdit("coffee", cell=0))
    Path(device.board.file).unlink()
    edit(device, CellEdit("coffee", cell=0), CellEdit("cake"))
    assert [label for label, *_ in shown(device)] == ["coffee", "cake"]
    assert (tmp_path / "device.state/preferences.json.unread").read_text() == "{"


def test_a_changed_file_takes_over_from_the_edits_which_stay_on_the_disk(load, tmp_path):
    edit(device := load(), CellEdit("coffee", cell=0))
    Path(device.board.file).write_text(json.dumps(THEIRS).replace("tea", "juice"))
    assert shown(device)[0][0] == "juice" and store.in_use(device).have_edits_lapsed
    edit(device, CellEdit("water", cell=0))
    assert len([*tmp_path.glob("device.state/boards/*")]) == 2


def relabel(device, *labels):
    for label in labels:
        edit(device, CellEdit(label, cell=0))


def zero(*paths):
    for path in paths:
        path.write_bytes(bytes(path.stat().st_size))


def files(device):
    return sorted(Path(device.state, "boards").iterdir())


def test_a_damaged_edit_gives_way_to_the_newest_whole_one(load):
    relabel(device := load(), "a", "b", "c", "d")
    zero(*files(device)[2:])
    found = store.in_use(device)
    assert (found.reading.pages[0].cells[0].label, found.trouble.code) == ("b", "older-board")
    relabel(device, "e")
    assert (shown(device)[0][0], store.in_use(device).trouble) == ("e", None)
    store.take_back(device)
    assert (shown(device)[0][0], store.in_use(device).trouble) == ("b", None)
    assert [path.name for path in files(device)] == ["000001.obz", "000002.obz", "edit.obz.unread"]


def test_taking_back_a_damaged_edit_keeps_the_one_that_stood_in(load):
    relabel(device := load(), "a", "b")
    zero(files(device)[-1])
    store.take_back(device)
    assert (shown(device)[0][0], store.in_use(device).trouble) == ("a", None)
    zero(files(device)[0])
    assert (shown(device)[0][0], store.in_use(device).trouble.code) == ("tea", "older-board")


@pytest.mark.parametrize(
    ("damaged", "code"), [("preferences.json", "older-settings"), ("pref*.json", "lost-settings")]
)
def test_damaged_settings_cost_no_edit(load, damaged, code):
    relabel(device := load(), "a", "b", "c")
    store.take_back(device)
    zero(*(state := Path(device.state)).glob(damaged))
    assert [each.code for each in preferences.load(state)[1]] == [code]
    assert shown(device)[0][0] == "b"
    preferences.change(state, beat_s=9)
    assert preferences.load(state)[1] == () and shown(device)[0][0] == "b"
    Path(device.board.file).write_text(json.dumps(THEIRS).replace("tea", "juice"))
    os.utime(device.board.file, (files(device)[-1].stat().st_mtime + 1,) * 2)
    assert shown(device)[0][0] == "juice"


def test_no_file_stays_that_nothing_leads_back_to(load):
    relabel(device := load(), "a", "b")
    for _ in range(3):
        relabel(device, "c")
        store.take_back(device)
    assert len(files(device)) == 2
    Path(device.state, "boards/000009.obz").write_bytes(files(device)[0].read_bytes())  # by a kill
    Path(device.board.file).write_text(json.dumps(THEIRS).replace("tea", "juice"))
    relabel(device, *"defghijklmnopqrstuvwxyz")
    labels = [store.understand(device, obf.load(f)).pages[0].cells[0].label for f in files(device)]
    assert labels == [*"bghijklmnopqrstuvwxyz"]  # the last of the lapsed edits, and twenty more


@pytest.mark.parametrize(
    ("cells", "complaint"),
    [
        ((), "has no cells"),
        ((CellEdit(" ", cell=0),), "needs a word"),
        ((CellEdit("a", cell=5),), "no such"),
    ],
)
def test_a_refused_edit_changes_nothing(load, cells, complaint):
    with pytest.raises(BadInput, match=complaint):
        edit(device := load(), *cells)
    assert [*store.load(device).pages.values()] == [THEIRS]


def test_a_board_alone_is_a_device_that_dozes_and_can_be_calibrated(load):
    device = load('[board]\ntargets = 4\n[eeg]\ndriver = "lsl"')
    assert device.wake and plan.commands(device, "switch") == ("press",)
    assert [*plan.flicker_hz(device).values()] == [13, 15, 17, 21]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (f"[board]\n{LAMP}motion = true", "may never move anything"),
        (f'[board]\n{LAMP}mode = "hold"', "worked by choosing a cell"),
        ('[board]\n[sleep]\ncommand = "press"', "needs quick presses"),
        ("[board]\nvoice = []", "neither hear nor see"),
        ('[board]\nlanguage = "German"', 'such as "de"'),
        ('[board]\nvoice = "espeak-ng -v de"', "expected a list"),
        (f"{HOOK}motion = true", "may not move anything"),
        (f'{HOOK}mode = "latch"', "leave out `mode`"),
        (HOOK.replace("127.0.0.1/", "me:hunter2@host:port/"), "`url` must be like"),
        (HOOK.replace("http:", "file:"), "`url` must be like"),
        (f'{HOOK}headers = ["A: hunter2\\r\\nB: c"]', "each of `headers`"),
        (f'{BROKER}host = "mqtt://me:hunter2@host"', "`host` must be"),
        (f'{BROKER}password = "hunter2"', "needs a `username`"),
        (f'{BROKER}username = "a"\npassword = "hunter2"\n{BROKER}', "same username"),
        (
            f'{HOOK}[alarm]\ndriver = "http"\nurl = "http://a/"\nreverse = true',
            "reverse = true needs",
        ),
        (f'{HOOK}[alarm]\ndriver = "mqtt"\nhots = "a"', "Did you mean `host`"),
        (f'{HOOK}[wake]\n[beat]\ndriver = "speech"', "do not know the value"),
    ],
)
def test_what_cannot_work_is_refused_and_no_password_is_repeated(load, text, complaint):
    with pytest.raises(BadInput, match=complaint) as refused:
        load(text)
    assert "hunter2" not in str(refused.value)


@pytest.mark.parametrize(
    ("output", "alarm", "warns"),
    [
        (HOOK, 'driver = "http"\nurl = "http://me:hunter2@127.0.0.1:80"', True),
        (HOOK, 'also = [{ driver = "http", url = "http://127.0.0.1/", body = "on" }]', True),
        (HOOK, 'driver = "http"\nurl = "http://127.0.0.1/?alarm"', False),
        (HOOK.replace('"a"', '"help"'), 'driver = "http"\nurl = "http://127.0.0.1/"', False),
        (f'{BROKER}topic = "door"', 'driver = "mqtt"\nname = "other"\ntopic = "door"', True),
        (f'{BROKER}topic = "door"', 'driver = "mqtt"\ntopic = "bell"', False),
        (BROKER, 'driver = "mqtt"', False),
    ],
)
def test_an_alarm_that_may_work_a_command_is_warned_of(load, caplog, output, alarm, warns):
    assert load(f"[board]\n{output}\n[alarm]\n{alarm}").alarm_events
    assert ("same url or topic as the output" in caplog.text) == warns
    assert "hunter2" not in caplog.text


def test_the_command_lists_and_converts_a_board(load, tmp_path):
    said = brainswitch("board", tmp_path / "theirs.obf", "--out", tmp_path / "out.obz").stdout
    assert 'says "Milk, please."' in said and "secret" not in said
    assert [*obf.load(tmp_path / "out.obz").pages.values()] == [THEIRS]
    assert "Use .obz" in refusal("board", "--out", tmp_path / "theirs.obf")
    assert json.loads((tmp_path / "theirs.obf").read_text()) == THEIRS
