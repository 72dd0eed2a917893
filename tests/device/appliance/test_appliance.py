"""The configuration that `init` writes, the unit and the rules, and the watchdog."""

import os
import re
import shutil
import signal
import socket
import subprocess
from types import SimpleNamespace

import pytest
import trio

from actors.events.drivers import EVENTS
from actors.guard.drivers import OUTPUTS
from actors.sources.drivers import EEG_DRIVERS, NIRS_DRIVERS
from device import config
from device.appliance import template, udev, unit
from tests.rigs.bench import bench, in_real_time, until
from tests.rigs.command_line import brainswitch, refusal

CHOICES = [(eeg, "none", "lcus") for eeg in EEG_DRIVERS]
CHOICES += [("none", nirs, "lcus") for nirs in NIRS_DRIVERS]
CHOICES += [("cyton", "ninjanirs", output) for output in (*OUTPUTS, *EVENTS)]


@pytest.mark.parametrize("drivers", CHOICES, ids="-".join)
def test_every_template_loads_as_it_is_and_with_all_its_keys_switched_on(tmp_path, drivers):
    text = template.text(*drivers)
    for written in (text, re.sub(r"(?m)^# (\[\w+\]$|\w+ = )", r"\1", text)):
        (tmp_path / "a.toml").write_text(written)
        found = config.load(tmp_path / "a.toml")
        assert found.outputs[0].__struct_config__.tag == drivers[2]
    assert found.arm and found.sleep.presses == 3


def test_the_template_with_a_board_loads_with_all_its_keys_switched_on(tmp_path):
    text = template.text("cyton", "none", "lcus", board=True)
    (tmp_path / "a.toml").write_text(re.sub(r"(?m)^# (\[\w+\]$|\w+ = )", r"\1", text))
    assert config.load(tmp_path / "a.toml").board.file == str(tmp_path / "words.obz")


@pytest.mark.parametrize("board", [False, True])
def test_a_template_has_every_output_that_is_asked_for(tmp_path, board):
    drivers = [*OUTPUTS, *EVENTS] * 2
    (tmp_path / "a.toml").write_text(template.text("cyton", "ninjanirs", *drivers, board=board))
    outputs = config.load(tmp_path / "a.toml").outputs
    assert [each.__struct_config__.tag for each in outputs] == drivers
    assert len({each.command for each in outputs}) == (len(drivers) if board else 1)


def test_init_drops_no_option_and_points_to_a_manual_that_is_installed(tmp_path):
    path = tmp_path / "a.toml"
    assert "Keep only one" in refusal("init", path, "--eeg", "cyton", "--eeg", "tmsi")
    brainswitch("init", path, "--output", "modbus", "--output", "speech")
    assert len(config.load(path).outputs) == 2 and not config.load(path).arm
    words = re.search(r"`brainswitch (manual \w+)`", path.read_text())[1].split()
    assert "## `[[output]]`" in brainswitch(*words).stdout


def test_systemd_accepts_the_unit_even_in_an_awkward_folder(tmp_path):
    (folder := tmp_path / 'a 50% "$chair"').mkdir()
    brainswitch("init", cwd=folder)
    assert "already exists" in refusal("init", folder / "device.toml")
    assert "ordinary user" in refusal("service", folder / "device.toml", "--user", "root")
    said = brainswitch(
        "service", folder / "device.toml", "--user", "nobody", "--out", tmp_path
    ).stdout
    assert "systemctl enable" in said
    text = (tmp_path / "brainswitch.service").read_text()
    assert re.search(r'(?m)^ExecStopPost=.* release ".*a 50%% \\"\$\$chair\\"/device.toml"$', text)
    assert re.search(r"(?m)^ExecStart=.* run .* --persist$", text)
    if not shutil.which("systemd-analyze"):
        pytest.skip("there is no systemd-analyze; `.ci/run` installs it")
    command = ["systemd-analyze", "verify", "--man=no", tmp_path / "brainswitch.service"]
    done = subprocess.run(command, capture_output=True, text=True)
    complaints = [
        line for line in done.stderr.splitlines() if "brainswitch" in line and "nobody" not in line
    ]
    assert (done.returncode, complaints) == (0, [])


@pytest.mark.parametrize(
    ("keys", "groups", "watchdog_s"),
    [
        ('"cyton"\nport = "p"', "dialout", 5),
        ('"brainflow"\nboard = "ganglion"\nserial_number = "G"', "dialout bluetooth", 12),
        ('"brainflow"\nboard = "pieeg"\nport = "/dev/spidev0.0"', "dialout gpio spi", 12),
    ],
)
def test_the_unit_has_what_its_source_needs(tmp_path, monkeypatch, keys, groups, watchdog_s):
    there = [SimpleNamespace(gr_name=name) for name in ("bluetooth", "gpio", "spi")]
    monkeypatch.setattr("grp.getgrall", lambda: there)
    (path := tmp_path / "a.toml").write_text(
        f'model = "m"\n[eeg]\nchannels = ["C3"]\ndriver = {keys}\n'
        '[[output]]\ncommand = "press"\ndriver = "lcus"\nport = "relay"'
    )
    lines = unit.text(path, config.load(path), "nobody").splitlines()
    assert f"SupplementaryGroups={groups}" in lines and f"WatchdogSec={watchdog_s}" in lines


def test_a_board_is_known_by_its_serial_number_or_else_by_its_socket(tmp_path, monkeypatch):
    (tmp_path / "a.toml").write_text(template.text("cyton", "ninjanirs", "lcus"))
    dongle = {"device": "/dev/ttyUSB0", "vid": 0x403, "pid": 0x6015, "serial_number": "DM01"}
    relay = {"device": "/dev/ttyUSB2", "vid": 0x1A86, "pid": 0x7523, "serial_number": None}
    plugged = [SimpleNamespace(location="1-1.2:1.0", **each) for each in (dongle, relay)]
    monkeypatch.setattr(udev, "comports", lambda: plugged)
    rules = udev.rules(config.load(tmp_path / "a.toml"))
    assert 'ATTRS{serial}=="DM01", SYMLINK+="brainswitch-eeg"' in rules.text
    assert '"7523", KERNELS=="1-1.2", SYMLINK+="brainswitch-output1"' in rules.text
    assert 'ATTR{latency_timer}="1"' in rules.text


@pytest.mark.realtime
def test_the_watchdog_is_fed_only_while_every_actor_is_at_work(tmp_path, model_path):
    async def scenario():
        heard, name = [], f"brainswitch-test-{os.getpid()}"

        async def listen(own):
            while True:
                heard.append((await own.recv(999)).decode())

        with trio.socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as own:
            await own.bind(f"\0{name}")
            async with bench(tmp_path, model_path("ssvep")) as it, trio.open_nursery() as nursery:
                nursery.start_soon(listen, own)
                await it.start("--arm", NOTIFY_SOCKET=f"@{name}", WATCHDOG_USEC="800000")
                await until(
                    lambda: any(text.startswith("STATUS=armed") for text in heard), 40, "arming"
                )
                assert heard.count("READY=1") == 1 and heard.count("WATCHDOG=1") > 3
                it.sabotage("wedge", "arbiter")
                await trio.sleep(1)
                fed = heard.count("WATCHDOG=1")
                await trio.sleep(1.5)
                assert heard.count("WATCHDOG=1") == fed and it.process.poll() is None
                it.process.send_signal(signal.SIGKILL)
                await it.process.wait()
                await it.start(NOTIFY_SOCKET=f"@{name}")
                await until(lambda: heard.count("READY=1") == 2, 40, "the second start")
                it.process.terminate()
                await until(lambda: heard[-1] == "STOPPING=1", 10, "the farewell")
                nursery.cancel_scope.cancel()

    in_real_time(scenario)
