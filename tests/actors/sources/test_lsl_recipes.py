"""The manual's recipes, as they stand, with outlets shaped like those of the two programs."""

import re
import time
from itertools import count, takewhile
from pathlib import Path

import numpy as np
import pytest
import trio

from device import config
from firmware_sim import lsl as simulated
from protocols.messages import Gap, Samples
from protocols.wire import liblsl
from tests.rigs.bench import in_real_time
from tests.rigs.confined import confined
from tests.rigs.listening import listen

pytestmark = [pytest.mark.realtime, pytest.mark.long]

PAGE = Path(__file__).parents[3] / "docs/engineer/lsl.md"
MUSE = ("TP9", "AF7", "AF8", "TP10")


def library(folder):
    (path := Path(folder) / simulated.API_CONFIG).write_text(simulated._CONFINED)
    return liblsl.load(str(path))


def recipe(folder, title, without=""):
    section = PAGE.read_text(encoding="utf-8").partition(f"\n## {title}\n")[2]
    table = re.search(r"```toml\n(.*?)```", section, re.DOTALL)[1]
    assert without in table
    (path := Path(folder) / "device.toml").write_text(
        f'model = "m"\n{table.replace(without, "")}api_config = "{simulated.API_CONFIG}"\n'
        '[[output]]\ncommand = "press"\ndriver = "lcus"\nport = "p"\n'
    )
    return config.load(path).eeg


def rows(first, length, width):
    """The first column is the sample's number, and each other is its own."""
    return [[float(n), *range(1, width)] for n in range(first, first + length)]


def gui(lsl, width=8, rate_hz=250):
    """At 30 frames a second, each frame sends 40 ms if it has them, stamped as they leave."""
    raw, bands = (
        lsl.StreamOutlet(lsl.StreamInfo(name, "EEG", columns, rate_hz, "float32", "openbcigui"))
        for name, columns in (("obci_eeg1", width), ("obci_eeg2", 5))
    )

    async def run():
        begun_s, origin_s, sent, size = trio.current_time(), lsl.local_clock(), 0, rate_hz // 25
        for frame in count():
            await trio.sleep_until(begun_s + frame / 30)
            if frame / 30 * rate_hz >= sent + size:
                raw.push_chunk(rows(sent, size, width), origin_s + frame / 30)
                bands.push_sample([0.0] * 5)
                sent += size

    return run


def muselsl(lsl):
    """Twelve samples at a time, stamped by the time of day, beside a stream of the same name."""

    def outlet(kind, labels, rate_hz, unit):
        info = lsl.StreamInfo("Muse", kind, len(labels), rate_hz, "float32", "Muse00:55:DA")
        listed = info.desc().append_child("channels")
        for label in labels:
            channel = listed.append_child("channel")
            for tag, value in {"label": label, "unit": unit, "type": kind}.items():
                channel.append_child_value(tag, value)
        return lsl.StreamOutlet(info, 12)

    eeg, motion = (
        outlet("EEG", [*MUSE, "Right AUX"], 256, "microvolts"),
        outlet("ACC", "XYZ", 52, "g"),
    )

    async def run():
        begun_s, origin_s = trio.current_time(), time.time()
        for first in count(0, 12):
            await trio.sleep_until(begun_s + (first + 12) / 256)
            for row in rows(first, 12, 5):
                eeg.push_sample(row, origin_s + row[0] / 256)
            motion.push_sample([0.0, 0.0, 1.0])

    return run


def unbroken(heard):
    return [*takewhile(lambda message: isinstance(message, Samples), heard[::-1])][::-1]


def check(settings, program, names, rate_hz, rail_uv):
    """Two seconds come whole, with the right columns and even stamps."""

    def enough(heard):
        return sum(len(block.times_s) for block in unbroken(heard)) > 2 * rate_hz

    blocks = unbroken(in_real_time(listen, settings, "eeg", enough, program))
    layout, values = blocks[0].layout, np.concatenate([block.values for block in blocks])
    assert (layout.channels, layout.rate_hz, layout.rail_uv) == (names, rate_hz, rail_uv)
    assert (np.diff(values[:, 0]) == 1).all() and (values[:, 1:] == range(1, len(names))).all()
    assert not any(block.lost for block in blocks)
    steps_s = np.diff(np.concatenate([block.times_s for block in blocks]))
    assert np.median(steps_s) == pytest.approx(1 / rate_hz, rel=0.02)


def with_the_gui(folder):
    names = ("C3", "FC3", "C5", "CP3", "C4", "FC4", "C6", "CP4")
    check(recipe(folder, "The OpenBCI GUI"), gui(library(folder)), names, 250, 187_500)


def with_muselsl(folder):
    program = muselsl(library(folder))
    check(recipe(folder, "muselsl"), program, MUSE, 256, 1000)


def complains(settings, remedy, *programs):
    def told(heard):
        assert isinstance(heard[-1], Gap)
        return remedy in heard[-1].reason

    in_real_time(listen, settings, "eeg", told, *programs)


def without_ignore_stamps(folder):
    settings = recipe(folder, "muselsl", "ignore_stamps = true")
    complains(settings, "ignore_stamps = true", muselsl(library(folder)))


def with_two_headsets(folder):
    lsl = library(folder)
    complains(recipe(folder, "muselsl"), "2 LSL streams are called", muselsl(lsl), muselsl(lsl))


@pytest.mark.parametrize("scenario", [with_the_gui, with_muselsl])
def test_a_recipe_gives_the_signal(tmp_path, scenario):
    confined(scenario, tmp_path)


@pytest.mark.parametrize("scenario", [without_ignore_stamps, with_two_headsets])
def test_a_stream_that_cannot_be_trusted_is_refused(tmp_path, scenario):
    confined(scenario, tmp_path)
