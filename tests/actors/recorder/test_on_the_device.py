"""The journal's quota, on the whole device in simulated time."""

from unittest import mock

import pytest
import trio

from device.training import trainer
from device.training.training_set import Options
from protocols import recordings
from protocols.files import journal
from protocols.messages import Cue
from tests.rigs import models
from tests.rigs.virtual import Virtual


def test_the_state_says_that_recording_has_stopped_and_the_device_goes_on(tmp_path, model_path):
    (old := tmp_path / "journal/000001_2026-01-01_00-00-00").mkdir(parents=True)
    (old / "000001.journal").write_bytes(bytes(2 << 20))
    (old / "keep").touch()
    wearer = models.wearer("ssvep", ahead_s=0.2)
    run = Virtual(tmp_path, model_path("eeg-ssvep"), wearer, journal={"quota_mb": 2}).run(10)
    assert (run.status.state, run.status.in_control) == ("armed", True)
    assert [each.code for each in run.status.troubles] == ["not-recording"]


@pytest.mark.long
def test_what_triggers_keep_of_a_long_run_reads_and_trains(tmp_path, model_path):
    cues = [Cue(first_s + 16 * n, 5, "press") for first_s in (20, 600) for n in range(4)]

    async def script(run):
        for cue in cues:
            await run.until(cue.time_s)
            run.device.pipeline.inlets["eeg"].post(Cue(trio.current_time(), 5, "press"))

    wearer, quota = models.wearer("switch", cues, ahead_s=0.2), {"quota_mb": 12}
    run = Virtual(tmp_path, model_path("eeg-switch"), wearer, journal=quota, keep=False)
    with mock.patch("os.fsync"):
        run.run(1000, script)
    assert sum(s.stat().st_size for s in journal.segments(tmp_path / "journal")) < 12 << 20
    recording = recordings.load(str(tmp_path / "journal"))
    assert recording.end_s > 995 and sum(b - a for a, b in recording.eeg.gaps()) > 200
    verdict = trainer.train([recording], Options("switch")).verdict
    assert verdict.cues == 8 and verdict.hit >= 0.75
