"""A NIRS stream on LSL is timed by its stamps, whatever rate it or the configuration states."""

from contextlib import asynccontextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import pyxdf
import trio
from trio.testing import MockClock

from actors.runtime.mailbox import Mailbox, Outlet
from actors.sources.drivers import lsl
from actors.sources.naming import StreamPair
from actors.sources.source import Source
from device.doctor import signals
from firmware_sim.faults import Fault, Faults
from firmware_sim.rig import Rig
from protocols.errors import DeviceFault
from protocols.messages import Gap, Samples
from tests.rigs.bench import in_real_time
from tests.rigs.confined import confined
from tests.rigs.listening import DENSITY_PER_S, Clockwork, listen_to
from tests.rigs.sweeps import sweep

OPTICS = {"pairs": (StreamPair("S1_D1", 30.0),), "wavelengths_nm": (760.0, 850.0)}


class Inlet:
    """In liblsl's place. Each sample holds its own number, and arrives 10 ms after its stamp."""

    def __init__(self, stamps_s, stated_hz, breaks_s):
        self._stamps_s, self._breaks_s = stamps_s, list(breaks_s)
        self._info = {"channel_count": ["2"], "nominal_srate": [str(stated_hz)]}

    @asynccontextmanager
    async def opened(self):
        self._sent = np.searchsorted(self._stamps_s, trio.current_time())
        yield self._info

    async def pull(self):
        due_s = self._stamps_s[min(self._sent, len(self._stamps_s) - 1)] + 0.0101
        await trio.sleep(np.clip(due_s - trio.current_time(), 0.001, 0.05))
        now_s = trio.current_time()
        if self._breaks_s and now_s > self._breaks_s[0]:
            del self._breaks_s[0]
            raise DeviceFault("the LSL stream failed")
        first, self._sent = self._sent, max(self._sent, self._stamps_s.searchsorted(now_s - 0.01))
        rows = [[n, n] for n in range(first, self._sent)]
        return rows, self._stamps_s[first : self._sent].tolist(), now_s


def heard_of(stamps_s, stated_hz, rate_hz=None, breaks_s=()):
    inbox, outlet = Mailbox(1 << 16, Gap("nirs", "overflow")), Outlet()
    outlet.connect(inbox)

    async def listen():
        with mock.patch.object(lsl, "_Inlet", lambda _: Inlet(stamps_s, stated_hz, breaks_s)):
            driver = lsl.LslNirs(rate_hz=rate_hz, **OPTICS).driver()
        with trio.move_on_at(stamps_s[-1]):
            await Source("nirs", driver, outlet, block_s=0.1).run()

    trio.run(listen, clock=MockClock(autojump_threshold=0))
    return list(iter(lambda: inbox.take() if inbox else None, None))


def assert_follows(received, stamps_s):
    assert [message for message in received if isinstance(message, Gap)] == []
    numbers = np.concatenate([block.values[:, 0] for block in received]).astype(int)
    times_s = np.concatenate([block.times_s for block in received])
    assert times_s[0] < stamps_s[0] + 2.5 and (np.diff(numbers) == 1).all()
    assert np.abs(times_s - stamps_s[numbers]).max() < 0.2
    assert (times_s - stamps_s[numbers]).std() < 0.1  # less than a sample
    (layout,) = {block.layout for block in received}
    assert layout.rate_hz == pytest.approx(9.13, rel=0.07)
    assert np.diff(times_s) * layout.rate_hz == pytest.approx(1, abs=0.51)


def wandering_s(seconds):
    rates_hz = 9.1 + 0.17 * np.sin(np.arange(9 * seconds) / 120)
    return 1 + np.cumsum(1 / rates_hz) + np.random.default_rng(0).uniform(0, 0.09, len(rates_hz))


@pytest.mark.parametrize(
    ("stated_hz", "rate_hz"),
    sweep(
        [(7.88, None), (7.88, 9.13), (7.88, 2.0), (50.0, None), (0.0, None)],
        (7.88, None),
        (0.0, None),
    ),
)
def test_the_stamps_win_with_no_interruption(stated_hz, rate_hz):
    stamps_s = wandering_s(120)
    assert_follows(heard_of(stamps_s, stated_hz, rate_hz), stamps_s)


@pytest.mark.long
def test_so_do_a_real_streams_from_wherever_it_is_joined(shared):
    path = shared / "formats/xdf/cortivision-tapping.xdf"
    streams, _ = pyxdf.load_xdf(str(path), dejitter_timestamps=False)
    whole_s = next(s["time_stamps"] for s in streams if s["info"]["name"][0].endswith("RAW"))
    for stamps_s in (whole_s[:3000], *(whole_s[at : at + 100] for at in range(100, 10_000, 200))):
        from_one_s = stamps_s - stamps_s[0] + 1
        assert_follows(heard_of(from_one_s, 7.8837), from_one_s)


def test_a_true_rate_is_kept_as_stated_and_a_loss_is_still_counted():
    stamps_s = np.delete(1 + np.arange(400) / 12.5, [100, 200, 201])
    received = heard_of(stamps_s, 12.5)
    assert {block.layout.rate_hz for block in received} == {12.5}
    assert [block.lost for block in received if block.lost] == [1, 2]
    assert received[-1].times_s[-1] == pytest.approx(stamps_s[int(received[-1].values[-1, 0])])


def test_a_pause_is_still_a_gap_and_the_rate_outlasts_it_and_a_new_connection():
    stamps_s = np.delete(wandering_s(60), range(180, 198))
    received = heard_of(stamps_s, 7.88, breaks_s=[40])
    assert sum(isinstance(message, Gap) and message.lost > 15 for message in received) == 1
    assert len({message.layout for message in received if isinstance(message, Samples)}) == 1
    assert received[-1].times_s[-1] > 58


def test_a_stream_that_changes_its_rate_altogether_is_followed_again():
    stamps_s = np.append(np.arange(1, 10, 0.1), np.arange(10, 60, 0.04))
    late = heard_of(stamps_s, 10.0)[-100:]
    assert {block.layout.rate_hz for block in late} == {25.0}


def test_the_doctor_does_not_ask_for_a_rate():
    with mock.patch.object(lsl, "_Inlet", lambda _: Inlet(wandering_s(20), 7.88, ())):
        driver = lsl.LslNirs(rate_hz=8.8, **OPTICS).driver()
    clock = MockClock(autojump_threshold=0)
    rate, loss, *_ = trio.run(signals.examine, "nirs", driver, None, 10, clock=clock)
    assert (rate.grade, loss.grade) == ("good", "good")
    assert "own time stamps" in rate.text


def over_liblsl(folder):
    faults = Faults(Fault.parse("nirs-wander@0"))
    with Rig(Path(folder), Clockwork("nirs"), faults, nirs="nirx") as rig:
        received = in_real_time(listen_to, rig, "nirs", lambda _: rig.time_s > 7)
    assert all(isinstance(message, Samples) for message in received), received
    assert received[-1].layout.rate_hz == pytest.approx(12.5 * 1.155, rel=0.03)
    true_s = np.log(received[-1].values[-1, 0] / received[-1].values[-1, 1]) / DENSITY_PER_S
    assert rig.timeline.time_s(received[-1].times_s[-1]) == pytest.approx(true_s, abs=0.05)


@pytest.mark.realtime
@pytest.mark.long
def test_the_simulated_program_over_real_lsl(tmp_path):
    confined(over_liblsl, tmp_path)
