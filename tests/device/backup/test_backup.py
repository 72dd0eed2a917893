"""`backup` and `restore` carry a wearer to a new card, and lose nothing on the way."""

import errno
import json
import os
import random
import shutil
import zipfile
from pathlib import Path

import pytest
from click.testing import CliRunner

from device import cli
from device import config as configuration
from device.board import store
from device.calibration import model_store
from device.calibration.folder import Calibration
from device.config import preferences
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files import lockouts, sayings
from protocols.messages import Cue, Status
from tests.rigs import models
from tests.rigs.command_line import brainswitch, refusal
from tests.rigs.manual import Shell, examples
from tests.rigs.virtual import Virtual
from tests.rigs.wearers import LABEL, MODEL_DATE, SAID, SAMPLES, files_of, lived_in

TEXT = """\
# The chair's own comment
model = "{model}"  # it's "{model}"
{state}
[eeg]
driver = "cyton"
port = "eeg.port"
channels = ["C3", "C4", "Oz"]

[board]
file = '{board}'
voice = ["{voice}", "--fast"]

[console]

[calibration]
folder = "{calibrations}"
"""
WITHIN = {"model": "wearer.model", "state": "", "board": "words.obz", "voice": "./say"}


def run(*words):
    """Run a command in this process, which is quicker. Bad input raises."""
    done = CliRunner().invoke(cli.brainswitch, [*map(str, words)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def installed(folder, **paths):
    folder.mkdir()
    text = TEXT.format_map(WITHIN | {"calibrations": "calibrations"} | paths)
    (path := folder / "chair.toml").write_text(text)
    config = lived_in(path, SAMPLES / "v4-auto-switch.model")
    Path(config.board.voice[0]).touch(mode=0o755)
    return path


@pytest.fixture
def chair(tmp_path):
    return installed(tmp_path / "old")


@pytest.fixture
def saved(chair, tmp_path):
    run("backup", chair, "--out", tmp_path / "saved.zip")
    return tmp_path / "saved.zip"


def check_wearer(path):
    config = configuration.load(path)
    state = Path(config.state)
    (kept,) = model_store.kept(config)
    assert (kept.is_in_use, kept.made) == (True, MODEL_DATE)
    assert Calibration.latest(config).trials() == 1
    board = store.in_use(config)
    assert (board.reading.pages[0].cells[0].label, board.edits, board.trouble) == (LABEL, 1, None)
    assert preferences.load_or_defaults(state).beat_s == 12
    with sayings.opened(state, saves=False) as found:
        assert [(each.text, each.times) for each in found] == [(SAID, 1)]
    assert os.access(config.board.voice[0], os.X_OK)


def test_all_of_the_wearer_is_carried_and_nothing_that_belongs_to_the_old_card(chair, tmp_path):
    (chair.parent / "journal").mkdir()
    (chair.parent / "journal/000001.journal").write_text("large")
    (chair.parent / "holiday.jpg").write_text("not ours")
    before, new = files_of(chair.parent), tmp_path / "a/new card"
    run("backup", chair, "--out", out := tmp_path / "saved.zip")
    assert files_of(chair.parent) == before
    said = run("restore", out, "--dir", new)
    after = files_of(new)
    assert before.keys() - after.keys() == {
        "journal/000001.journal",
        "holiday.jpg",
        *(f"chair.state/{name}" for name in ("token", "token.copy", "v1-flicker-agreed")),
    }
    changed = {Path(name).name for name in after if after[name] != before[name]}
    assert changed == {"preferences.json", "preferences.copy.json"}
    assert preferences.load_or_defaults(new / "chair.state").confirmed == ()
    assert not any(each.stat().st_mode & 0o077 for each in (out, new, *new.rglob("*")))
    assert f"brainswitch pair '{new}/chair.toml'" in said and "eeg.port" in said
    check_wearer(new / "chair.toml")


@pytest.mark.parametrize(
    "model", ["{}/wearer.model", "../away/x", "{}/../old/x", "\\u002e./away/x"]
)
def test_what_lay_outside_the_folder_is_restored_within_it(tmp_path, model):
    (away := tmp_path / "away").mkdir()
    (away / "boards").mkdir()
    paths = {"state": f'state = "{away}/state"', "calibrations": "../away/calibrations"}
    paths |= {"model": model.format(away), "board": f"{away}/boards/x", "voice": "../away/say"}
    run("backup", installed(tmp_path / "old", **paths), "--out", tmp_path / "saved.zip")
    for folder in (away, tmp_path / "old"):
        shutil.rmtree(folder)
    run("restore", tmp_path / "saved.zip", "--dir", tmp_path / "new")
    check_wearer(tmp_path / "new/chair.toml")
    assert {each.name for each in tmp_path.iterdir()} == {"saved.zip", "new"}
    has_comment = "own comment" in (tmp_path / "new/chair.toml").read_text()
    assert has_comment == ("\\" not in model)


def test_a_stop_is_carried(chair, tmp_path):
    lockouts.keep(chair.with_suffix(".state"), "stop")
    run("backup", chair, "--out", tmp_path / "saved.zip")
    assert "was stopped" in run("restore", tmp_path / "saved.zip", "--dir", tmp_path / "new")
    assert "It will start stopped" in run("status", tmp_path / "new/chair.toml")


def test_a_folder_may_hold_other_things_but_nothing_in_it_is_replaced(saved, tmp_path):
    for at, name in enumerate(["chair.toml", "words.obz", "chair.state/x", "calibrations/x"]):
        (path := tmp_path / str(at) / name).parent.mkdir(parents=True)
        path.write_text("somebody's")
        with pytest.raises(BadInput, match="exists already"):
            run("restore", saved, "--dir", tmp_path / str(at))
        assert files_of(tmp_path / str(at)) == {name: b"somebody's"}
    run("restore", saved, "--dir", saved.parent)
    check_wearer(saved.parent / "chair.toml")


def test_a_restore_that_fails_at_the_last_moment_leaves_nothing(saved, tmp_path, monkeypatch):
    def rename(source, target, real=Path.rename):
        if target == tmp_path / "a/new/chair.toml":
            raise OSError(errno.EIO, "Input/output error")
        return real(source, target)

    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(BadInput, match="Input/output error"):
        run("restore", saved, "--dir", tmp_path / "a/new")
    assert not (tmp_path / "a").exists()


def test_a_damaged_backup_is_refused_or_else_restored_exactly(saved, tmp_path):
    run("restore", saved, "--dir", tmp_path / "whole")
    whole, data, chance, refused = (
        files_of(tmp_path / "whole"),
        saved.read_bytes(),
        random.Random(0),
        0,
    )
    places = [*chance.sample(range(len(data)), 8), *chance.sample(range(len(data))[-1500:], 16)]
    for at in places:
        flipped = data[:at] + bytes([data[at] ^ 0xFF]) + data[at + 1 :]
        saved.write_bytes(flipped if at % 4 else data[:at])
        try:
            run("restore", saved, "--dir", new := tmp_path / str(at))
        except BadInput:
            refused += not new.exists()
        else:
            assert files_of(new) == whole
    assert refused == len(places) - len([*tmp_path.glob("[0-9]*")]) > 8


def altered(saved, change):
    """Rewrite a backup. `change` is given its manifest and its other members."""
    with zipfile.ZipFile(saved) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(manifest := json.loads(members.pop("backup.json")), members)
    with zipfile.ZipFile(saved, "w") as archive:
        for name, data in (members | {"backup.json": json.dumps(manifest)}).items():
            archive.writestr(name, data)


def escaping(manifest, members):
    manifest["files"].append({"name": "../../escaped", "modified_ns": 0})
    members["files/../../escaped"] = b""


def pointing_away(_, members):
    members["files/chair.toml"] = members["files/chair.toml"].replace(b'"wearer', b'"../wearer')


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda manifest, _: manifest.update(version=2, files=7), "version 2. Update"),
        (lambda _, members: members.pop("files/wearer.model"), "is damaged"),
        (lambda _, members: members.update({"files/chair.toml": b"new = 1"}), "Update"),
        (escaping, "is damaged"),
        (pointing_away, "outside its own folder"),
    ],
)
def test_a_backup_that_is_not_as_we_made_it_is_refused(saved, tmp_path, change, why):
    altered(saved, change)
    with pytest.raises(BadInput, match=why):
        run("restore", saved, "--dir", tmp_path / "new")
    assert {each.name for each in tmp_path.iterdir()} == {"old", "saved.zip"}


def test_another_file_is_neither_restored_nor_written_over(chair, tmp_path):
    board, before = chair.with_name("words.obz"), files_of(tmp_path)
    assert "is not a backup" in refusal("restore", board, "--dir", tmp_path / "new")
    for out in (board, chair, chair.with_name("wearer.model")):
        with pytest.raises(BadInput, match="would be lost"):
            run("backup", chair, "--out", out)
    assert files_of(tmp_path) == before


def test_a_backup_that_lacks_something_says_so_and_replaces_no_earlier_one(chair, saved, caplog):
    run("backup", chair, "--out", saved)
    good = saved.read_bytes()
    chair.with_name("wearer.model").write_text("damaged")
    with pytest.raises(BadInput, match="would not be complete"):
        run("backup", chair, "--out", saved)
    assert saved.read_bytes() == good
    run("backup", chair, "--out", rest := saved.with_name("rest.zip"))
    run("restore", rest, "--dir", saved.with_name("new"))
    assert caplog.text.count("wearer.model is damaged") == 2


def test_a_stored_backup_opens(tmp_path):
    run("restore", SAMPLES / "v1-backup.zip", "--dir", tmp_path)
    config = configuration.load(tmp_path / "chair.toml")
    assert model_file.load(Path(config.model)).commands == ("press",)
    assert lockouts.read(Path(config.state)) == "stop"


@pytest.mark.long
def test_a_backup_arms_on_another_installation_with_the_same_activations(tmp_path, model_path):
    def virtual(name):
        (tmp_path / name).mkdir()
        plan = [Cue(time_s, 4.0, "press") for time_s in (25.0, 45.0, 65.0)]
        return Virtual(tmp_path / name, own, models.wearer("switch", plan), state="../state")

    own = tmp_path / "models/own.model"
    own.parent.mkdir()
    model_file.save(model_file.load(model_path("switch")).tuned(0.1), own)
    old, new = virtual("old").run(80), virtual("hardware")
    brainswitch("backup", old.path, "--out", tmp_path / "saved.zip")
    for name in ("old", "models", "state"):
        shutil.rmtree(tmp_path / name)
    brainswitch("restore", tmp_path / "saved.zip", "--dir", tmp_path / "new")
    new.config = configuration.load(tmp_path / "new/device.toml")
    new.model = model_file.load(Path(new.config.model))
    new.run(80)
    assert "armed" in {status.state for _, status in new.messages(Status)}
    assert len(old.closures()) == 3
    assert new.closures() == [(name, *map(pytest.approx, on)) for name, *on in old.closures()]


@pytest.mark.long
def test_the_manuals_examples_run(tmp_path):
    shell = Shell(installed(tmp_path / "old").rename(tmp_path / "old/device.toml").parent)
    for example in examples("docs/engineer/backup.md"):
        shell.run(example)
    assert (shell.folder / "chair/device.toml").exists()
    assert zipfile.is_zipfile(shell.folder / "support.zip")
