"""An installation that a wearer has lived with: it has some of everything that a device keeps."""

import os
import shutil
import time
from pathlib import Path

from device import config as configuration
from device.board import starter, store
from device.config import preferences
from device.console import keys
from protocols.aac import obf
from protocols.files import history, sayings
from protocols.files.history import Line

SAMPLES = Path(__file__).parents[1] / "samples"
SAID, LABEL = "Tell Zebedee about the marmalade", "Quokka"
MODEL_DATE = 1_700_000_000


def board_with(label):
    board = starter.board(["lamp"], "en")
    next(iter(board.pages.values()))["buttons"][0] |= {"label": label, "vocalization": label}
    return board


def say(config, text):
    state = Path(config.state)
    history.append(history.folder_in(state), Line(time.time(), "choice", "Speak", said=text))
    with sayings.opened(state):
        pass


def lived_in(path, model):
    """Fill the folders that the configuration at `path` names, and return that."""
    config = configuration.load(path)
    state, calibration = (
        Path(config.state),
        Path(config.calibration.folder, "0001_2026-12-20_09-30"),
    )
    sitting = calibration / "sittings/000001_2026-12-20_09-30-00"
    for folder in (state, sitting, Path(config.model).parent):
        folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(SAMPLES / "v1.journal", sitting / "000001.journal")
    shutil.copy(SAMPLES / "v1-calibration.toml", calibration / "calibration.toml")
    shutil.copytree(SAMPLES / "v2-state/learning", state / "learning")
    shutil.copy(model, config.model)
    os.utime(config.model, (MODEL_DATE, MODEL_DATE))
    if config.board:
        if config.board.file:
            Path(config.board.file).write_bytes(obf.as_obz(board_with("From the file")))
        store.save(config, board_with(LABEL))
    preferences.change(state, beat_s=12.0, confirmed=("alarm",))
    preferences.agree_to_flicker(state, True)
    keys.of(None, state)
    say(config, SAID)
    return config


def files_of(folder):
    """Return the bytes of every file within a folder, by its path from there."""
    found = (each for each in folder.rglob("*") if each.is_file())
    return {str(each.relative_to(folder)): each.read_bytes() for each in found}
