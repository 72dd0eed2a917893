"""Restoring a backup into a folder, as a new installation. It never replaces anything."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from device import config as configuration
from device.backup import archive, layout
from device.backup.archive import Manifest
from device.config import Config, preferences
from protocols.errors import BadInput
from protocols.files import leftovers
from protocols.files.disk import sync_folder

_ELSEWHERE = "Choose another folder with --dir, or move it away first."


class Unpacked(NamedTuple):
    """A backup whose files have been checked, and lie in a scratch folder."""

    manifest: Manifest
    path: Path  # of its configuration
    config: Config


@contextmanager
def unpacked(path: Path, parent: Path, name: str) -> Iterator[Unpacked]:
    """Unpack a backup in a scratch folder within `parent`. Errors call it `name`."""
    with leftovers.scratch_folder(parent.resolve()) as scratch:
        manifest = archive.unpack(path, scratch, name)
        try:
            config = configuration.load(own := scratch / manifest.configuration)
        except BadInput as error:
            raise BadInput(
                f"{name} was made by brainswitch {manifest.brainswitch}, and this version cannot "
                f"read its configuration. Update brainswitch. {error}"
            ) from error
        if layout.of(own, config).is_rewritten:
            raise BadInput(
                f"{name} has been changed, and names files outside its own folder. "
                "Choose another backup."
            )
        yield Unpacked(manifest, own, config)


def into(folder: Path, path: Path) -> Manifest:
    """Restore the backup at `path` into `folder`. After a failure, the folder is unchanged."""
    try:
        with ExitStack() as undoing:
            for each in (each for each in (*reversed(folder.parents), folder) if not each.is_dir()):
                each.mkdir(mode=0o700 if each == folder else 0o777)
                undoing.callback(each.rmdir)
            with unpacked(path, folder, str(path)) as backup:
                _check_own_folders(backup, folder)
                _forget_tests(Path(backup.config.state))
                _move(backup.path, folder)
            undoing.pop_all()
    except OSError as error:
        raise BadInput(
            f"Cannot restore into {folder}: {error.strerror or error}. Choose another folder."
        ) from error
    return backup.manifest


def _check_own_folders(backup: Unpacked, folder: Path) -> None:
    """Refuse to mix this wearer's things with those of another installation."""
    config, scratch = backup.config, backup.path.parent
    for each in (backup.path, config.model, config.state, config.calibration.folder):
        target = folder / Path(each).relative_to(scratch)
        is_taken = any(target.iterdir()) if target.is_dir() else os.path.lexists(target)
        if is_taken and target != folder:
            raise _in_the_way(target)


def _forget_tests(state: Path) -> None:
    """Forget the confirmed sound tests, which prove nothing about the new card's loudspeaker."""
    if preferences.load_or_defaults(state).confirmed:
        preferences.change(state, confirmed=())


def _move(config_path: Path, folder: Path) -> None:
    """Move everything in the configuration's folder into `folder`.

    The configuration is moved last, so that a power cut cannot leave a device without its STOP.
    """
    for each in config_path.parent.rglob("*"):
        sync_folder(each)  # this works for a file too
    moves = sorted(_moves(config_path.parent, folder), key=lambda move: move[0] == config_path)
    with ExitStack() as undoing:
        for source, target in moves:
            source.rename(target)
            undoing.callback(target.rename, source)
            sync_folder(target.parent)
        undoing.pop_all()


def _moves(source: Path, target: Path) -> Iterator[tuple[Path, Path]]:
    for each in source.iterdir():
        if not os.path.lexists(there := target / each.name):
            yield each, there
        elif each.is_dir() and there.is_dir():
            yield from _moves(each, there)
        else:
            raise _in_the_way(there)


def _in_the_way(path: Path) -> BadInput:
    return BadInput(f"{path} exists already, so nothing was restored. {_ELSEWHERE}")
