"""A journal's replay gives exactly the live decisions, whatever happened during the run."""

import shutil
import time
from contextlib import ExitStack
from unittest import mock

import pytest

from device.offline import replay
from protocols import model as model_file
from protocols import recordings
from protocols.files import journal
from protocols.messages import Control, Cue, Decision, Samples
from tests.rigs import models
from tests.rigs.models import presses
from tests.rigs.saboteur import Saboteur
from tests.rigs.virtual import MemoryLink, Virtual

pytestmark = pytest.mark.long  # they share two eventful minutes

ATTEMPTS_S = range(10, 120, 11)


@pytest.fixture(scope="module")
def eventful(tmp_path_factory, model_path):
    """Two minutes with a STOP, lost signals, failing actors and late NIRS, in several segments."""
    saboteur = Saboteur()

    async def script(run):
        async def at(time_s):
            while run.rig.time_s < time_s:
                await run.until(run.rig.time_s + 0.2)
                time.sleep(0.001)  # the journal's writer gets its turn

        await at(17)
        saboteur.order("exception", "EEG classifier")
        await at(30)
        run.post(Control("stop"))
        await at(40)
        run.post(Control("arm"))
        run.post(Cue(run.rig.timeline.origin_s + 43, 4.0, "13Hz"))
        await at(61)
        saboteur.order("hang", "NIRS conditioning")
        await at(94)
        saboteur.order("exception", "arbiter")
        await at(125)

    plan = [Cue(t, 4.0, ("13Hz", "17Hz", "21Hz")[t % 3]) for t in ATTEMPTS_S]
    faults = ["silent@50+1", "glitch@55", "nirs-silent@75+0.6", "electrode-off@80", "jolt@105"]
    folder, scene = tmp_path_factory.mktemp("run"), models.wearer("ssvep", plan)
    run = Virtual(folder, model_path("ssvep"), scene, faults, journal={"quota_mb": 6})
    with ExitStack() as stack:
        for patch in (*saboteur.patches((MemoryLink, "receive")), mock.patch("os.fsync")):
            stack.enter_context(patch)
        return run.run(125, script)


def live(run, origin_s):
    made = [decision for _, decision in run.messages(Decision)]
    return [(d.time_s - origin_s, d.activation) for d in made if d.activation]


def first_stamp(path):
    samples = (entry for entry in journal.read(path) if isinstance(entry, Samples))
    return next(s for s in samples if s.layout.modality == "eeg").times_s[0]


def test_the_whole_run_repeats_to_the_last_bit(eventful, caplog):
    path = eventful.config.journal_folder
    recorded = [entry for entry in journal.read(path) if isinstance(entry, Decision)]
    assert recorded == [decision for _, decision in eventful.messages(Decision)]
    assert any(decision.nirs_late for decision in recorded)
    assert list(replay.repeated_decisions(path, eventful.model)) == recorded
    found = replay.repeated_outcome(path, eventful.model).activations
    assert found == live(eventful, first_stamp(path))
    assert 6 <= len(found) < len(ATTEMPTS_S)
    assert "differ" not in caplog.text


def test_a_replay_can_start_at_any_segment(eventful):
    segments = journal.segments(eventful.config.journal_folder)
    assert len(segments) >= 3
    for segment in segments:
        recorded = [entry for entry in journal.read(segment) if isinstance(entry, Decision)]
        assert recorded
        assert list(replay.repeated_decisions(segment, eventful.model)) == recorded


def test_the_replay_works_from_the_samples_and_not_from_the_recorded_decisions(eventful):
    entries = list(journal.read(eventful.config.journal_folder))
    muted = [Decision(e.time_s, 0, 0, 0) if isinstance(e, Decision) else e for e in entries]
    with mock.patch("protocols.files.journal.read", lambda _: iter(muted)):
        found = replay.repeated_outcome(eventful.config.journal_folder, eventful.model).activations
    assert found == live(eventful, first_stamp(eventful.config.journal_folder))


def test_damage_costs_the_rest_of_its_segment_and_no_raw_samples_beyond_its_record(
    eventful, tmp_path, caplog
):
    whole = eventful.config.journal_folder
    damaged = shutil.copytree(whole, tmp_path / "journal")
    with journal.segments(damaged)[1].open("r+b") as file:
        file.seek(400_000)
        file.write(b"ruin")
    found, before = (
        replay.repeated_outcome(path, eventful.model).activations for path in (damaged, whole)
    )
    assert set(found) < set(before)
    assert (found[0], found[-1]) == (before[0], before[-1])
    assert "has a gap" in caplog.text
    lengths = [len(recordings.load(str(path)).eeg.values) for path in (whole, damaged)]
    assert 0 < lengths[0] - lengths[1] < 250


def test_a_journal_is_a_recording_like_any_other(eventful, model_path):
    path = eventful.config.journal_folder
    recording = recordings.load(str(path))
    assert recording.eeg.seconds == pytest.approx(125, abs=0.2)
    assert recording.nirs.layout.pairs == eventful.model.nirs.filters.pairs
    assert [(round(cue.time_s), cue.name) for cue in recording.markers] == [(43, "13Hz")]
    with pytest.raises(replay.NotRepeatable, match="another model"):
        replay.repeated_outcome(path, model_file.load(model_path("switch")))
    armed_throughout = presses(replay.decisions(recording, eventful.model))
    assert any(32 < time_s < 38 for time_s, _ in armed_throughout)
