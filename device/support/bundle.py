"""The support bundle's file: a ZIP archive of plain text, which its sender can read first."""

import io
import platform
import shutil
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import tomli_w

from device import config as configuration
from device.config import Config, toml_file
from device.doctor import finding
from device.doctor.finding import Finding
from device.judging import description
from device.support import redacting
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files import device_log, lockouts
from protocols.messages import Status

FIRST_MEMBER = "versions.txt"

_HEADER = "brainswitch support bundle, version 1"


def encode(
    path: Path,
    config: Config,
    findings: Mapping[str, Sequence[Finding]],
    status: Status | None,
    keys: list[str],
) -> bytes:
    """Return the bundle for the configuration at `path`, with the console's `keys` removed."""
    written, shown = _configuration(path)
    described, commands = _model(config)
    redact = redacting.Redactor(config, written, keys, commands)
    texts = {
        FIRST_MEMBER: "\n".join(_versions()),
        "state.txt": redact("\n".join(_state(config, status))),
        "doctor.txt": redact(finding.report(findings).lstrip()),
        "model.txt": redact(described),
        "configuration.toml": shown,
        "log.txt": redact(_log(Path(config.state))),
    }
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in texts.items():
            archive.writestr(name, f"{text.rstrip()}\n".encode(errors="replace"))
    return buffer.getvalue()


def _versions() -> Iterator[str]:
    yield f"{_HEADER}, made {datetime.now().astimezone():%Y-%m-%d %H:%M:%S %z}"
    yield f"brainswitch {metadata.version('brainswitch')}"
    yield f"Python {platform.python_version()} on {platform.platform()}\n"
    yield from sorted({f"{each.name} {each.version}" for each in metadata.distributions()})


def _state(config: Config, status: Status | None) -> Iterator[str]:
    state = Path(config.state)
    silent = "The device is not running, or it does not answer."
    yield f"{status.state.capitalize()}: {status.reason}." if status else silent
    try:
        yield f"Saved lockout: {lockouts.read(state) or 'no STOP, sleep or fault'}."
        yield f"Free disk space: {shutil.disk_usage(state).free >> 20} MiB."
    except OSError as error:
        yield f"The state folder cannot be read: {error.strerror}."


def _configuration(path: Path) -> tuple[dict[str, Any], str]:
    """Return the file's tables, and what may be shown of them.

    A file with a mistake is not shown, because a password could then be under any key.
    """
    written: dict[str, Any] = {}
    try:
        written = toml_file.read(path, dict[str, Any])
        configuration.load(path)
    except BadInput:
        return written, "# The file has a mistake, so it is left out. doctor.txt names it."
    return written, tomli_w.dumps(redacting.tables(written))


def _model(config: Config) -> tuple[str, list[str]]:
    """Return the model's description, without a carer's own sentences, and its commands."""
    try:
        model = model_file.load(Path(config.model))
    except BadInput as error:
        return str(error), []
    return description.text(model, is_private=False), [*model.commands]


def _log(state: Path) -> str:
    try:
        return device_log.read(state) or "The device has not logged anything yet."
    except OSError as error:
        return f"The log cannot be read: {error.strerror}."
