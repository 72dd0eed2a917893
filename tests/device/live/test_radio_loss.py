"""A Cyton's ordinary radio loss is bridged, and hides no real fault."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from rich.console import Console

from actors.eeg.front import FrontEnd
from actors.sources.stamper import Stamper
from device.offline import replay
from device.terminal.view import View
from firmware_sim import radio
from firmware_sim.person import SIXTEEN
from protocols import model as model_file
from protocols import recordings
from protocols.files import journal
from protocols.messages import Cue, Decision, EegLayout, Gap, Samples, Status
from protocols.notices import NewModel
from protocols.recordings import Stream
from protocols.wire import cyton
from tests.benchmarks.radio_loss import humming, lost_frames, thinned
from tests.rigs import models
from tests.rigs.models import presses
from tests.rigs.sweeps import sweep
from tests.rigs.virtual import Virtual

LOSS = "radio-loss@0"


def simulated_losses(seconds):
    deliveries = radio.deliveries(np.random.default_rng(0))
    return ~np.fromiter(itertools.islice(deliveries, 250 * seconds), bool)


def test_the_simulated_loss_is_like_the_real_one(shared):
    def figures(lost):
        edges = np.flatnonzero(np.diff(lost, prepend=False, append=False))
        lengths, between = np.diff(edges)[::2], np.diff(edges)[1::2]
        return len(lengths) / len(lost), lost.mean(), lengths.max(), np.mean(between <= 40)

    assert figures(simulated_losses(1800)) == pytest.approx(figures(lost_frames(shared)), rel=0.12)


@pytest.mark.parametrize("daisy", [False, True])
@pytest.mark.parametrize("kind", ["real", "simulated"])
@pytest.mark.long
def test_half_an_hour_of_it_is_counted_exactly_and_is_never_a_gap(request, kind, daisy):
    real = kind == "real"
    lost = lost_frames(request.getfixturevalue("shared")) if real else simulated_losses(1800)
    lost = np.concatenate([[False] * 10, lost, [False] * 10])
    frames = [cyton.encode(cyton.Frame(n, (0,) * 8)) for n in range(256)]
    decoder, joiner, heard = cyton.Decoder(), cyton.DaisyJoiner(), []
    stamper = Stamper(EegLayout(250 / (1 + daisy), ("a",)), 256 >> daisy, 0.1)
    for end in range(25, len(lost) + 25, 25):
        came = end - 25 + np.flatnonzero(~lost[end - 25 : end])
        found = decoder.feed(b"".join(frames[n % 256] for n in came))
        found = joiner.feed(found) if daisy else found
        heard += stamper.feed([(frame.counter, [0.0]) for frame in found], end / 250)
    assert [message for message in heard if isinstance(message, Gap)] == []
    pairs = lost[: len(lost) // 2 * 2].reshape(-1, 2).any(axis=1)
    assert stamper.lost == (pairs if daisy else lost).sum()


@pytest.mark.parametrize("channels", [(), SIXTEEN["switch"]], ids=["cyton", "daisy"])
@pytest.mark.long
def test_control_goes_on_and_the_journal_repeats_it(tmp_path, model_path, caplog, channels):
    attempts_s = [12, 28, 44]
    scene = models.wearer("switch", [Cue(t, 5.0, "press") for t in attempts_s], channels=channels)
    run = Virtual(tmp_path, model_path("switch"), scene, [LOSS], journal={}).run(54)
    closed_s = [begin_s for _, begin_s, _ in run.closures()]
    assert all(0 < got - meant < 8 for got, meant in zip(closed_s, attempts_s, strict=True))
    assert run.messages(Gap) == []
    assert "suspended" not in {status.state for _, status in run.messages(Status)}
    assert max(block.lost for _, block in run.messages(Samples)) >= (3 if channels else 6)
    assert caplog.text.count("samples lost and bridged") == 1

    path = run.config.journal_folder
    recorded = [entry for entry in journal.read(path) if isinstance(entry, Decision)]
    assert len(recorded) > 400
    assert list(replay.repeated_decisions(path, run.model)) == recorded
    again = replay.decisions(recordings.load(str(path)), run.model)
    assert len(presses(again)) == len(attempts_s)


def test_the_terminal_shows_the_count(tmp_path, model_path):
    run = Virtual(tmp_path, model_path("ssvep"), models.wearer("ssvep", []), [LOSS])
    view = View(run.config.switched)
    view.hear(NewModel(model_file.encode(run.model)))

    async def watch(_):
        run.device.pipeline.chains["eeg"][-1].outlet.connect(view.inbox)

    run.run(8, watch)
    view.catch_up()
    (console := Console(record=True, width=120)).print(view.render())
    lost = sum(block.lost for _, block in run.messages(Samples))
    assert f" {lost} lost samples filled in" in console.export_text()


@pytest.mark.parametrize(
    "fault", sweep(["frozen", "looping", "cap-off", "silent"], "looping", "cap-off")
)
def test_a_dead_signal_releases_as_soon_in_the_worst_of_it(tmp_path, model_path, fault):
    scene = models.wearer("switch", [Cue(10, 5.0, "press")])
    faults = ["radio-loss@17", f"{fault}@18+3"]
    run = Virtual(tmp_path, model_path("switch"), scene, faults, output={"mode": "latch"})
    run.rig.instruments["eeg"].deliveries = itertools.cycle([True] * 19 + [False] * 3)
    run.run(21)
    assert 18 <= run.closures()[0][2] <= 18.45
    assert run.status_at(20.5).state == "suspended"


@pytest.mark.parametrize(
    "lost", [np.arange(2500) // 20 == 50, np.arange(2500) % 8 < 3], ids=["long", "heavy"]
)
def test_more_than_that_is_a_gap_in_a_file_too(lost):
    whole = Stream(EegLayout(250.0, ("a",)), np.arange(2500) / 250, np.zeros((2500, 1), "f4"))
    assert any(isinstance(message, Gap) for _, message in thinned(whole, lost, 0).messages(1.0))


@pytest.fixture
def filtered(model_path):
    """The front end's steps, as a function of a stream; and a minute of noise for it."""
    filters = model_file.load(model_path("switch")).eeg.filters
    layout = EegLayout(250.0, filters.channels)
    noise = np.random.default_rng(0).normal(5000, 10, (15_000, layout.width)).astype(np.float32)

    def steps(stream, read_s=1.0):
        front, blocks = FrontEnd(filters, layout), [block for _, block in stream.messages(read_s)]
        state = front.start(blocks[0])
        return [step for block in blocks for step in front.feed(state, block)]

    return steps, Stream(layout, np.arange(15_000) / 250, noise)


def test_a_hole_in_strong_mains_hum_is_no_artefact(filtered):
    steps, quiet = filtered
    whole = humming(quiet)
    sizes_uv = [
        np.max([step.sizes_uv for step in steps(stream)[20:]], axis=(0, 2))
        for stream in (whole, thinned(whole, simulated_losses(60), 0))
    ]
    assert (sizes_uv[1] < 1.5 * sizes_uv[0]).all()


def test_neither_the_size_of_reads_nor_what_comes_later_changes_a_bit(filtered):
    steps, whole = filtered
    lossy = thinned(humming(whole), simulated_losses(60), 0)
    cut = replace(lossy, times_s=lossy.times_s[:9000], values=lossy.values[:9000])
    early = steps(cut, read_s=0.012)
    assert sum(step.bridged for step in early) > 20
    for one, other in zip(early, steps(lossy), strict=False):
        assert np.array_equal(one.bands, other.bands) and one.bridged == other.bridged
