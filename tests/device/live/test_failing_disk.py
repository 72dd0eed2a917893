"""A damaged file or a failing disk shows in the state, and costs the wearer no control."""

import errno
from pathlib import Path
from unittest import mock

import trio

from protocols.files import talk_file
from protocols.notices import Failure
from tests.rigs.talking import granted, talking


def test_a_damaged_talk_file_is_kept_aside_and_the_state_says_so(tmp_path, model_path):
    (state := tmp_path / "device.state").mkdir()
    (state / "talk.json").write_bytes(bytes(40))
    run = talking(tmp_path, model_path("eeg-ssvep")).run(1)
    assert "talk-lost" in [each.code for each in run.status.troubles]
    assert (state / "talk.json.unread").read_bytes() == bytes(40)


def test_a_draft_that_cannot_be_saved_shows_and_is_saved_once_it_can_be(tmp_path, model_path):
    async def script(run):
        (obstacle := tmp_path / "device.state/talk.json").mkdir()
        await granted(run, "Yes")
        await trio.sleep(1)
        assert run.status.state == "degraded" and "a restart would lose" in run.status.reason
        obstacle.rmdir()

    run = talking(tmp_path, model_path("eeg-ssvep")).run(40, script)
    assert "a restart would lose" not in run.status.reason
    assert talk_file.read(tmp_path / "device.state").talk.said == "Yes."


def test_a_disk_that_fails_costs_the_wearer_no_control(tmp_path, model_path):
    async def script(run):
        with mock.patch.object(Path, "is_dir", side_effect=OSError(errno.EIO, "I/O error")):
            await granted(run, "Help")
            await trio.sleep(1)
            assert run.status.called and "a restart would lose" in run.status.reason

    run = talking(tmp_path, model_path("eeg-ssvep")).run(35, script)
    assert not run.messages(Failure) and run.status.called
