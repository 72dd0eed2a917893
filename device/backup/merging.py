"""Adding a backup to a device that has a configuration of its own, and may be running.

Nothing is lost. The model and the board are replaced in a way that can be undone, and the rest is
added. Each step can be repeated, so after a failure it is enough to try again.
"""

import shutil
from collections.abc import Iterable
from pathlib import Path

from device.backup import contents
from device.board import store
from device.calibration import model_store
from device.config import Config, preferences
from device.live import preflight
from protocols.aac import obf
from protocols.errors import BadInput
from protocols.files import history, lessons, sayings
from protocols.files.disk import replacing
from protocols.troubles import for_carer

_IN_A_TERMINAL = "Whoever set the device up can restore all of it with `brainswitch restore`."


def check(ours: Config, theirs: Config) -> None:
    """Refuse a backup whose board or model this device could not use."""
    if theirs.board and not ours.board:
        raise BadInput(f"That backup has a board, and this device has none. {_IN_A_TERMINAL}")
    try:
        if model := model_store.in_use(theirs):
            preflight.check_model(ours, model)
    except BadInput as error:
        why = for_carer(error)
        raise BadInput(f"That backup does not fit this device. {why} {_IN_A_TERMINAL}") from error


def add(ours: Config, theirs: Config) -> None:
    """Add everything in the unpacked backup `theirs`, except its model, to the device `ours`."""
    here, there = Path(ours.state), Path(theirs.state)
    folders = Path(theirs.calibration.folder), Path(ours.calibration.folder)
    _copy(contents.calibration_files(theirs), *folders)
    _copy(contents.files_in([lessons.folder_in(there)]), there, here)
    history.merge(history.folder_in(here), history.folder_in(there))
    sayings.merge(here, there)
    _take_settings(ours, theirs)
    if theirs.board:
        _take_board(ours, store.in_use(theirs))


def take_model(ours: Config, theirs: Config) -> None:
    """Put the backup's model in use.

    A missing or damaged model is skipped, and the backup's `gaps` already warn of it.
    """
    if model := model_store.in_use(theirs):
        for path in (model_store.previous_path(theirs), Path(theirs.model)):
            model_store.keep(ours, path)  # which gives it its own date in the list of models
        model_store.install(ours, model)


def _copy(files: Iterable[Path], source: Path, target: Path) -> None:
    """Copy the files that `target` lacks, with their dates."""
    for each in files:
        if not (copy := target / each.relative_to(source)).exists():
            for folder in (folder for folder in reversed(copy.parents) if not folder.exists()):
                folder.mkdir(mode=0o700)
            with replacing(copy) as scratch:
                shutil.copy2(each, scratch)


def _take_settings(ours: Config, theirs: Config) -> None:
    """Copy the wearer's settings, but keep this device's loudspeaker and confirmed tests."""
    old, new = (preferences.load_or_defaults(Path(each.state)) for each in (ours, theirs))
    preferences.change(
        Path(ours.state),
        awake_s=new.awake_for(theirs.wake.awake_s) if theirs.wake else None,
        overridden_awake_s=ours.wake.awake_s if ours.wake else None,
        beat_s=new.beat_s,
        speaks_offers=new.speaks_offers,
        keeps_history=old.keeps_history and new.keeps_history,
        learns=old.learns and new.learns,
        language=store.language(theirs),
        overridden_language=ours.language,
    )


def _take_board(ours: Config, theirs: store.InUse) -> None:
    is_lost = theirs.trouble and theirs.trouble.code == "starter-board"
    if not is_lost and obf.as_obz(theirs.file) != obf.as_obz(store.in_use(ours).file):
        store.save(ours, theirs.file)
