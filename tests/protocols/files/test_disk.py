"""Replacing a file leaves nothing behind, even after a kill."""

import stat
import subprocess
import sys

from protocols.files.disk import write_whole

WRITER = """
import pathlib, sys
from protocols.files.disk import replacing
with replacing(pathlib.Path(sys.argv[1])) as scratch:
    scratch.write_text("theirs")
    print(flush=True)
    sys.stdin.read()
"""


def writing(path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen([sys.executable, "-c", WRITER, path], **pipes)
    assert process.stdout.readline()
    return process


def test_the_next_write_clears_up_after_a_kill_and_spares_a_live_writer(tmp_path):
    (tmp_path / ".ours.original").write_text("a user's own")
    with writing(tmp_path / "killed") as killed, writing(tmp_path / "live") as live:
        killed.kill()
        killed.wait()
        write_whole(tmp_path / "ours", b"ours")
    assert (live.returncode, (tmp_path / "live").read_text()) == (0, "theirs")
    assert sorted(path.name for path in tmp_path.iterdir()) == [".ours.original", "live", "ours"]
    assert stat.S_IMODE((tmp_path / "ours").stat().st_mode) == 0o600
