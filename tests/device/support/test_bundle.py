"""A support bundle tells what is wrong, and has no key, no password and no word of the wearer's."""

import logging
import zipfile
from pathlib import Path

import pytest
import tomli_w

from device.console import keys
from device.support import redacting
from device.terminal.output import PRIVATE, keeping_log
from protocols.files import device_log
from tests.rigs.command_line import brainswitch
from tests.rigs.servers import web_server
from tests.rigs.wearers import LABEL, SAID, SAMPLES, lived_in

SECRETS = "hook-4711", "bearer-0815", "pass-2342", "configured-key-of-the-console", "door-1234"


def texts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def installed(folder, port):
    url = f"http://me:{SECRETS[2]}@127.0.0.1:{port}/api/webhook/{SECRETS[0]}"
    headers = [f"Authorization: Bearer {SECRETS[1]}"]
    tables = {
        "model": "wearer.model",
        "eeg": {"driver": "cyton", "port": "eeg.port", "channels": ["C3", "C4", "Oz"]},
        "board": {"voice": []},
        "console": {"token": SECRETS[3]},
        "output": [
            {"command": "lamp", "driver": "http", "url": url, "headers": headers},
            {"command": "door", "driver": "serial", "port": "door.port", "press": SECRETS[4]},
        ],
    }
    (path := folder / "device.toml").write_text(f"# {SECRETS[2]}\n{tomli_w.dumps(tables)}")
    return path, lived_in(path, SAMPLES / "v4-auto-switch.model"), url


@pytest.mark.long
@pytest.mark.parametrize("mistake", ["", f"pasword = '{SECRETS[2]}'\n", "[["])
def test_a_bundle_has_the_findings_and_the_log_and_nothing_private(tmp_path, mistake):
    with web_server() as server:
        path, config, url = installed(tmp_path, server.server_port)
        key = keys.of(None, state := Path(config.state))
        device_log.append(state, f"Armed: all is well. {key.carer} {key.wearer} {url}")
        device_log.append(state, f"The board failed: {SAID}; KeyError: '{LABEL}'; 'lamp' is on")
        path.write_text(mistake + path.read_text())
        brainswitch("support", path, "--out", tmp_path / "help.zip", "--seconds", 2)
    found = texts(tmp_path / "help.zip")
    everything = "\n".join(found.values())
    private = "Zebedee", LABEL, key.carer, key.wearer, *SECRETS
    assert [each for each in private if each in everything] == []
    assert "brainswitch 0." in found["versions.txt"] and "numpy" in found["versions.txt"]
    assert "Armed: all is well." in found["log.txt"]
    if mistake:
        assert "Configuration\n  FAIL" in found["doctor.txt"]
    else:
        assert "eeg.port of [eeg] does not exist" in found["doctor.txt"]
        assert "'lamp' is on" in found["log.txt"] and "Control is usable" in found["model.txt"]
        assert 'driver = "http"' in found["configuration.toml"]


def test_only_quotations_and_known_words_are_taken_out_of_a_line(tmp_path):
    config = installed(tmp_path, 1)[1]
    redact = redacting.Redactor(config, {}, [], ["press"])
    kept = """the wearer's screen isn't on; 'press' failed in File "a/b.py", line 1"""
    assert redact(kept) == kept
    redacted = redact(f"""Cells: 'I'm cold', "it's", “tea”. {SAID}!""")
    assert redacted.replace(redacting.LEFT_OUT, "_") == "Cells: _, _, _. _!"


def test_the_kept_log_is_bounded_and_has_no_private_line(tmp_path):
    log = logging.getLogger("device.test")
    for _ in range(30):
        device_log.append(tmp_path, "old" * 30_000)
    with pytest.raises(ZeroDivisionError), keeping_log(tmp_path):
        log.warning("The key is %s", SECRETS[3], extra=PRIVATE)
        log.warning("A lease ran out.")
        log.debug("Nobody needs this.")
        print(1 / 0)
    newest = device_log.read(tmp_path).rpartition("old\n")[2]
    assert "Warning: A lease ran out." in newest and "ZeroDivisionError" in newest
    assert SECRETS[3] not in newest and "Nobody" not in newest
    assert sum(each.stat().st_size for each in tmp_path.iterdir()) < 1.2 * (1 << 20)
