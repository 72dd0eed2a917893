"""The examples that read recordings, with the reader's own files made by the simulator."""

import re

import mne
import pytest
from msgspec import structs

from firmware_sim import person
from protocols.recordings import export
from tests.rigs import models
from tests.rigs.manual import PYTEST, Example, Shell, blocks, examples

pytestmark = pytest.mark.long


def record_two_days(folder, marker, trials):
    """Write each day's EDF and SNIRF file. The second day has the same cues and other noise."""
    cues = person.calibration("switch", models.SEED, trials=trials).markers
    markers = [structs.replace(cue, name=marker) for cue in cues]
    for day in (1, 2):
        made = models.wearer("switch", cues, day).record(round(cues[-1].time_s) + 20)
        export.write_edf(folder / f"day{day}.edf", made.eeg, markers)
        export.write_snirf(folder / f"day{day}.snirf", made.nirs, markers)


def test_the_readmes_commands_and_python_train_on_one_day_and_replay_the_next(tmp_path):
    record_two_days(tmp_path, "press", trials=8)
    shell, part = Shell(tmp_path), ("README.md", "With your own recordings")
    trained, scored, studied = map(shell.run, examples(*part))
    assert "Control is usable" in trained and "Control is usable" in studied
    assert re.search(r"Of 8 cues, [678] gave the right command", scored), scored
    assert "<h1" in (tmp_path / "wearer.html").read_text()
    (tmp_path / "page.py").write_text(*blocks(*part, "python"))
    assert 6 <= shell.run(Example("python page.py")).count("command='press'") <= 12


@pytest.mark.realtime
def test_the_python_page_runs_from_top_to_bottom_and_prints_what_it_shows(tmp_path):
    record_two_days(tmp_path, "T1", trials=5)
    mne.io.read_raw(tmp_path / "day2.edf").save(tmp_path / "day2_raw.fif")
    page = "docs/researcher/python.md"
    (tmp_path / "test_page.py").write_text("\n".join(blocks(page, language="python")))
    shown = "".join(blocks(page, language="text")) + "... Control is usable... 1 passed ..."
    Shell(tmp_path).run(Example(f"{PYTEST} -s", shown), niceness=0)
