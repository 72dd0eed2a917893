import errno
import stat
import threading
import time

import pytest
import trio

from actors.recorder.recorder import Recorder
from actors.recorder.store import KEEP, Store
from protocols import arrays
from protocols.files import journal
from protocols.files.journal import Checkpoint, Dropped, Header
from protocols.messages import Cue

CHECKPOINT = Checkpoint()
QUOTA = 80_000


async def record(store, seconds, each_second=lambda second, recorder: None):
    """Ten cues a second, of 200 bytes each. Returns what the journal then holds."""
    recorder = Recorder(store)
    recorder.outlet.connect(recorder.inbox)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(recorder.run)
        await trio.sleep(0.01)
        for tenth in range(10 * seconds):
            if tenth % 10 == 0:
                each_second(tenth // 10, recorder)
            recorder.inbox.put(arrays.pack(Cue(tenth, 0, "x" * 180)))
            await trio.sleep(0.1)
            time.sleep(0.002)  # the writer's thread gets its turn
        nursery.cancel_scope.cancel()
    await recorder.close()
    return list(journal.read(store.run))


def times(entries):
    return [entry.time_s for entry in entries if isinstance(entry, Cue)]


def size(folder):
    return sum(path.stat().st_size for path in folder.glob("*/*.journal"))


@pytest.fixture
def clock(autojump_clock, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    return autojump_clock


async def test_segments_rotate_whole_and_each_starts_with_a_checkpoint(tmp_path, clock):
    store = Store(tmp_path / "journal", QUOTA)
    assert times(await record(store, 15)) == list(range(150))
    segments = journal.segments(store.run)
    assert len(segments) >= 3
    for segment in segments:
        header, first, *_ = journal.read(segment)
        assert (type(header), header.model, first) == (Header, "", CHECKPOINT)
        assert stat.S_IMODE(segment.stat().st_mode) == 0o600
    assert stat.S_IMODE(store.run.stat().st_mode) == 0o700


async def test_each_model_has_a_run_of_its_own(tmp_path, clock):
    def change(second, recorder):
        for model in ("b", "c") * (second == 2):
            recorder.inbox.put(arrays.pack(Checkpoint(model=model)))

    await record(Store(tmp_path, 10**7), 4, change)
    runs = [list(journal.read(run)) for run in sorted(tmp_path.iterdir())]
    assert [(run[0].model, times(run)) for run in runs] == [
        ("", list(range(20))),
        ("b", []),
        ("c", list(range(20, 40))),
    ]


async def test_the_quota_deletes_the_oldest_but_never_a_calibration(tmp_path, clock):
    old = Store(tmp_path, QUOTA)
    await record(old, 5)
    old.run = old.run.rename(tmp_path / "000001_2999-01-01_00-00-00")  # the clock was wrong
    calibration = Store(tmp_path, QUOTA)
    kept = await record(calibration, 10, lambda _, recorder: recorder.cues.put(b""))
    (tmp_path / "notes.txt").write_text("not ours")
    entries = await record(Store(tmp_path, QUOTA), 60)
    assert size(tmp_path) < QUOTA * 1.05
    assert not old.run.exists()
    assert (calibration.run / KEEP).exists()
    assert list(journal.read(calibration.run)) == kept
    assert times(entries) == list(range(600))[-len(times(entries)) :]
    assert (tmp_path / "notes.txt").exists()


async def test_calibrations_that_fill_the_quota_stop_the_recording(tmp_path, clock, caplog):
    entries = await record(Store(tmp_path, QUOTA), 50, lambda _, recorder: recorder.cues.put(b""))
    assert times(entries)[0] == 0
    assert caplog.text.count("calibrations fill the quota") == 1


async def test_a_full_disk_stops_the_recording_until_there_is_room(tmp_path, clock, caplog):
    store = Store(tmp_path, 10**7)

    def full(record):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_and_empty(second, _):
        if second == 3:
            store.append = full
        if second == 10:
            del store.append

    entries = await record(store, 40, fill_and_empty)
    gap = entries.index(Dropped("the disk could not be written"))
    assert entries[gap + 1] == CHECKPOINT
    assert times(entries[:gap])[-1] < 30 < 330 <= times(entries[gap:])[0]
    assert times(entries)[-1] == 399
    assert caplog.text.count("Recording has stopped, and the device goes on: No space") == 1


async def test_a_stalled_disk_holds_up_nobody_and_the_journal_owns_up(tmp_path, clock, caplog):
    store, flowing = Store(tmp_path, 10**7), threading.Event()
    append = store.append
    store.append = lambda record: (flowing.wait(), append(record))
    entries = await record(store, 40, lambda second, _: second == 30 and flowing.set())
    gap = entries.index(Dropped("the disk was too slow"))
    assert entries[gap + 1] == CHECKPOINT
    assert times(entries[:gap]) == list(range(len(times(entries[:gap]))))
    assert times(entries)[-1] == 399
    assert "too slow" in caplog.text
