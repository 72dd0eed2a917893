"""The engineer's examples, followed word for word."""

import re
import shutil
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from threading import Event

import pytest
import tomli_w
import trio

from firmware_sim.faults import Faults
from firmware_sim.line import Line
from firmware_sim.relays import Modbus
from firmware_sim.scene import Timeline
from protocols.wire import modbus
from tests.rigs.bench import ROOT, in_real_time
from tests.rigs.browser import free_port
from tests.rigs.cables import cable
from tests.rigs.command_line import table
from tests.rigs.manual import PYTEST, Example, Shell, blocks, examples
from tests.rigs.priorities import BOARDS, DEVICE
from tests.rigs.servers import wait_for

pytestmark = [pytest.mark.realtime, pytest.mark.long]

PAGE = "docs/engineer/bench.md"
WALK = PAGE, "Walk-through: test a lamp switch"


def test_the_walk_through_leads_to_a_passed_acceptance_test(tmp_path):
    shell, (simulate, run, timeline, accept, read) = Shell(tmp_path), examples(*WALK)
    shell.save(*blocks(*WALK, "toml"))
    with shell.started(simulate, BOARDS), shell.started(run):
        wait_for(lambda: table(tmp_path / "twin/relay.csv"))
    shell.run(timeline)
    (tmp_path / "lamp-acceptance.txt").write_text("Acceptance test of an earlier day")
    shell.run(accept, BOARDS)
    report = shell.run(read)
    assert 0.1 < max(map(float, re.findall(r"It was off after ([\d.]+) s", report))) <= 0.5
    assert re.search(r"It came [56] s after the signal was lost", report)


def test_the_example_test_passes_and_a_failure_shows_the_log(tmp_path):
    (block,) = blocks(PAGE, language="python")
    failing = "def test_in_vain(chair):\n    assert chair.on\n"
    (tmp_path / "test_page.py").write_text(f"{block}\n\n{failing}")
    shutil.copy(ROOT / "docs/examples/call-bell.toml", tmp_path)
    shown = "... The device's log ... Starting: ...::test_in_vain ... 1 failed, 1 passed ..."
    Shell(tmp_path).run(Example(f"! {PYTEST}", shown), niceness=0)


@contextmanager
def relay_module(port):
    """Yield a Modbus module on a port. It stands for the chair's real one."""
    module, done = Modbus(Timeline(), Faults()), Event()
    line = Line(port, modbus.BAUD, module)

    async def serve():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(line.run)
            await trio.to_thread.run_sync(done.wait)
            nursery.cancel_scope.cancel()

    with ThreadPoolExecutor() as pool:
        serving = pool.submit(in_real_time, serve)
        try:
            yield module
        finally:
            done.set()
    line.unplug()
    serving.result()


def test_a_device_with_no_shared_folder_is_served_prompted_and_watched(tmp_path):
    """The wearer can wake the device only by following the beats that come over the cable."""
    simulate, run, prompts = examples(PAGE, "With real hardware in the loop")
    bench, chair = Shell(tmp_path / "bench"), Shell(tmp_path / "chair")
    text = (ROOT / "docs/examples/chair.toml").read_text()
    (bench.folder / "chair.toml").write_text(text)
    with ExitStack() as stack:
        eeg, nirs, bus, cues = (stack.enter_context(cable(taps)) for taps in (0, 0, 1, 0))
        ends = eeg[1], nirs[1], bus[2], cues[1], cues[0]
        ports = {f"/dev/ttyUSB{number}": end for number, end in enumerate(ends)}
        module = stack.enter_context(relay_module(bus[1]))
        stack.enter_context(bench.started(simulate.replacing(ports), BOARDS))

        (chair.folder / "twin.model").write_bytes((bench.folder / "twin/twin.model").read_bytes())
        own = tomllib.loads(text) | {"model": "twin.model", "console": {"port": free_port()}}
        own["eeg"]["port"], own["nirs"]["port"] = eeg[0], nirs[0]
        own["output"] = [each | {"port": bus[0]} for each in own["output"]]
        (chair.folder / "bench.toml").write_text(tomli_w.dumps(own))
        stack.enter_context(chair.started(run))
        stack.enter_context(chair.started(prompts.replacing(ports)))
        wait_for(lambda: len(table(bench.folder / "twin/relay.csv")) == 2, 180)
    seen = [(row["command"], row["state"]) for row in table(bench.folder / "twin/relay.csv")]
    assert seen == [("forward", "on"), ("forward", "off")]
    assert [(each.relay, each.on) for each in module.log] == [(1, True), (1, False)]
    assert len(table(bench.folder / "twin/intents.csv")) >= 3


def test_the_readmes_commands_lead_to_the_consoles_address(tmp_path):
    """The reader's amplifier and relay module are the simulator's, and their voice is silent."""
    shell, port = Shell(tmp_path), free_port()
    init, doctor, run = examples("README.md", "With your own hardware")
    (pair,) = (e for e in examples("docs/engineer/raspberry-pi.md") if " pair " in e.command)
    shell.run(init)
    text = (path := tmp_path / "device.toml").read_text().replace("# port = 8765", f"port = {port}")
    text = text.replace("/dev/ttyUSB0", "rig/eeg.port").replace("/dev/ttyUSB2", "rig/relay.port")
    text = text.replace("[board]\n", '[board]\nvoice = ["true"]\n')
    assert "/dev/" not in text
    path.write_text(text)
    with shell.started(Example("brainswitch simulate --dir rig", "... --arm"), BOARDS):
        assert "EEG (cyton)" in shell.run(doctor, DEVICE)
        with shell.started(run._replace(shown=f"... http://127.0.0.1:{port}/")):
            assert f":{port}/" in shell.run(pair)


def test_the_board_command_says_what_its_page_shows(tmp_path):
    (example,) = (e for e in examples("docs/engineer/commands.md", "board") if "[" not in e.command)
    assert "Said" in Shell(tmp_path).run(example)
