"""The times of a file's samples, where its stamps come in bursts or its rate wanders."""

import numpy as np
import pytest
import pyxdf

from protocols import recordings
from protocols.messages import Gap
from protocols.recordings import Hints
from tests.rigs.sweeps import sweep


def arrivals_s(numbers, rate_hz, burst):
    """Rows are stamped as the host reads them, `burst` at a time."""
    ends = numbers[np.minimum((np.arange(len(numbers)) // burst + 1) * burst, len(numbers)) - 1]
    jitter_s = np.random.default_rng(0).uniform(0, 0.01, len(numbers))[::burst].repeat(burst)
    return 1.7e9 + ends / rate_hz + jitter_s[: len(numbers)] + np.arange(len(numbers)) % burst / 2e4


def saved(folder, kind, counter, stamps_s, rate_hz=250):
    count = 8 if rate_hz == 250 else 16
    eeg = np.random.default_rng(0).normal(0, 20, (len(counter), count))
    header = f"%OpenBCI Raw EEG Data\n%Number of channels = {count}\n%Sample Rate = {rate_hz} Hz"
    header, *columns = {
        "gui": (header, counter, eeg, np.zeros((len(eeg), 3)), np.rint(1000 * stamps_s)),
        "brainflow": ("", counter, eeg, np.zeros((len(eeg), 13)), stamps_s, 0 * counter),
        "plain": ("time,C3 (uV)", stamps_s, eeg[:, 0]),
    }[kind]
    path = folder / "a.txt"
    np.savetxt(path, np.column_stack(columns), "%.4f", ", ", header=header, comments="")
    return recordings.load(str(path), Hints()).eeg


def gaps(stream):
    return [message.lost for _, message in stream.messages(1.0) if isinstance(message, Gap)]


@pytest.mark.parametrize("burst", [1, 97, 118, 120])
@pytest.mark.parametrize("seconds", sweep([5, 14, 61], 5, 14))
@pytest.mark.parametrize("kind", ["gui", "brainflow", "plain"])
def test_rows_that_arrive_in_bursts_have_no_gap(tmp_path, kind, seconds, burst):
    numbers = np.arange(250 * seconds)
    read = saved(tmp_path, kind, numbers % 256, arrivals_s(numbers, 250, burst))
    assert gaps(read) == []
    assert read.times_s == pytest.approx(numbers / 250, abs=0.1 if kind == "plain" else 1e-9)


@pytest.mark.parametrize(("rate_hz", "step"), [(250, 1), (125, 2)], ids=["cyton", "daisy"])
@pytest.mark.parametrize("lost", [3, 40, 256, 256 + 7, 1000])
def test_the_counter_places_a_loss_and_the_stamps_add_its_laps(tmp_path, rate_hz, step, lost):
    numbers = np.delete(np.arange(8000), [700, 701, *range(3000, 3000 + lost)])
    stamps_s = arrivals_s(numbers, rate_hz, 120 // step)
    read = saved(tmp_path, "gui", step * numbers % 256, stamps_s, rate_hz)
    misplaced = ~np.isclose(read.times_s, numbers / rate_hz)
    assert misplaced.sum() <= (120 if lost == 256 else 0)  # whole laps show only in the stamps
    assert gaps(read) == [lost] * (lost > 3)


@pytest.mark.parametrize("pause_s", [0.0, 7.3])
def test_a_counter_that_starts_again_costs_as_long_as_the_stamps_say(tmp_path, pause_s):
    numbers = np.arange(6000)
    stamps_s = arrivals_s(numbers, 250, 120) + pause_s * (numbers >= 2400)
    read = saved(tmp_path, "gui", np.where(numbers < 2400, numbers, numbers - 2400) % 256, stamps_s)
    assert read.seconds == pytest.approx(24 + pause_s, abs=0.02)


def test_a_counter_of_another_kind_or_rate_gives_way_to_the_stamps(tmp_path):
    numbers = np.arange(6000)
    ganglion = saved(tmp_path, "gui", numbers % 201, arrivals_s(numbers, 250, 4))
    assert ganglion.seconds == pytest.approx(24)
    slower = saved(tmp_path, "gui", numbers % 256, arrivals_s(numbers, 125, 120))
    assert (slower.layout.rate_hz, gaps(slower)) == (pytest.approx(125, rel=0.01), [])


def test_a_real_wandering_rate_is_followed_with_no_gap(shared):
    path = shared / "formats/xdf/cortivision-tapping.xdf"
    read = recordings.load(str(path)).nirs
    streams, _ = pyxdf.load_xdf(str(path), dejitter_timestamps=False)
    stamps_s = next(s["time_stamps"] for s in streams if s["info"]["name"][0].endswith("RAW"))
    errors_s = stamps_s - read.times_s
    assert errors_s.std() < 0.04  # a straight line leaves 0.22
    assert not any(isinstance(block, Gap) or block.lost for _, block in read.messages(1.0))


@pytest.mark.parametrize("lap", [128, 256, 65536])
@pytest.mark.parametrize("rate_hz", [None, 250])
def test_a_plain_tables_counter_outranks_its_arrival_times(load, tmp_path, lap, rate_hz):
    numbers = np.delete(np.arange(8000), [700, 701, *range(3000, 3040)])
    columns = arrivals_s(numbers, 250, 118), numbers % lap, np.sin(numbers)
    np.savetxt(
        path := tmp_path / "a.csv", np.c_[columns], "%.4f", ",", header="time,counter,C3 (uV)"
    )
    read = load(path, rate_hz=rate_hz).eeg
    assert read.layout.rate_hz == pytest.approx(250, abs=0.2)
    assert (read.times_s * read.layout.rate_hz, gaps(read)) == (pytest.approx(numbers), [40])


def test_the_guis_times_of_day_serve_where_it_has_no_others(load):
    numbers = np.delete(np.arange(4000), range(1000, 1300))
    arrived_s = arrivals_s(numbers, 250, 120) - 1.7e9
    rows = (
        f"{n % 256}, {'1.5, ' * 11}12:00:{s:06.3f}" for n, s in zip(numbers, arrived_s, strict=True)
    )
    read = load("\n".join(["%OpenBCI Raw EEG Data", "%Sample Rate = 250.0 Hz", *rows, ""])).eeg
    assert read.times_s == pytest.approx(numbers / 250)


@pytest.mark.parametrize(("lap", "jitter_s"), [(10**6, 0.003), (250, 0), (64, 0), (250, 0.003)])
@pytest.mark.parametrize("rate_hz", [None, 250])
def test_a_column_that_counts_does_not_hide_or_invent_losses(
    load, tmp_path, lap, jitter_s, rate_hz
):
    numbers = np.delete(np.arange(8000), range(3000, 3100))
    stamps_s = numbers / 250 + np.random.default_rng(0).uniform(0, jitter_s, len(numbers))
    counts = np.arange(len(numbers)) if lap > 8000 else numbers % lap
    table = np.c_[counts, stamps_s, np.sin(numbers)]
    np.savetxt(path := tmp_path / "a.csv", table, "%.5f", ",", header="sample,time,C3 (uV)")
    read = load(path, rate_hz=rate_hz).eeg
    assert (read.times_s, gaps(read)) == (pytest.approx(numbers / 250, abs=0.003), [100])


def test_a_lap_is_not_missed_where_it_is_shorter_than_a_burst_could_be(tmp_path):
    numbers = np.delete(np.arange(15_000), range(6000, 6300))
    read = saved(tmp_path, "gui", numbers % 256, arrivals_s(numbers, 1000, 20), 1000)
    assert read.times_s == pytest.approx(numbers / 1000)
