import errno
import os
import shutil
import stat
import threading
import time

import pytest
import trio

from actors.recorder.quota import KEEP
from actors.recorder.recorder import Recorder
from actors.recorder.store import Store
from protocols import arrays
from protocols.files import journal
from protocols.files.journal import Checkpoint, Dropped, Header
from protocols.messages import Cue, Gap
from protocols.notices import Troubles
from tests.rigs.virtual import Tap

CHECKPOINT = Checkpoint()
QUOTA = 80_000
STOPPED = "the signals are not being recorded: "


async def record(store, seconds, each_second=lambda second, recorder: None, told=None):
    """Ten entries a second, of 200 bytes with their `Clock`. Returns what the journal holds."""
    recorder = Recorder(store)
    recorder.outlet.connect(recorder.inbox, Checkpoint)
    if told is not None:
        recorder.outlet.connect(Tap(lambda said: told.append([*map(str, said.warnings)])), Troubles)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(recorder.run)
        await trio.sleep(0.01)
        for tenth in range(10 * seconds):
            if tenth % 10 == 0:
                each_second(tenth // 10, recorder)
            recorder.inbox.put(arrays.pack(Gap("eeg", "x" * 150, tenth)))
            await trio.sleep(0.1)
            time.sleep(0.002)  # the writer's thread gets its turn
        nursery.cancel_scope.cancel()
    await recorder.close()
    return list(journal.read(store.run))


def times(entries):
    return [entry.lost for entry in entries if isinstance(entry, Gap)]


def cue(recorder, by_person=False, seconds=1):
    for mailbox in (recorder.inbox, recorder.cues)[: 1 + by_person]:
        mailbox.put(arrays.pack(Cue(trio.current_time(), seconds, "press")))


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


async def test_the_quota_deletes_the_oldest_but_never_a_run_that_is_kept(tmp_path, clock):
    old = Store(tmp_path, QUOTA)
    await record(old, 5)
    old.run = old.run.rename(tmp_path / "000001_2999-01-01_00-00-00")  # the clock was wrong
    calibration = Store(tmp_path, QUOTA)
    kept = await record(calibration, 10)
    (calibration.run / KEEP).touch()
    (tmp_path / "notes.txt").write_text("not ours")
    entries = await record(Store(tmp_path, QUOTA), 60)
    assert size(tmp_path) < QUOTA * 1.05
    assert not old.run.exists()
    assert list(journal.read(calibration.run)) == kept
    assert times(entries) == list(range(600))[-len(times(entries)) :]
    assert (tmp_path / "notes.txt").exists()


@pytest.fixture
def short_margins(monkeypatch):
    monkeypatch.setattr("actors.recorder.store._AROUND_CUE_S", 4.0)


@pytest.mark.parametrize("by_person", [True, False])
async def test_a_cue_keeps_the_stretch_around_it_and_no_more(
    tmp_path, clock, short_margins, by_person
):
    def once(second, recorder):
        if second == 16:
            cue(recorder, by_person, seconds=6)

    kept = times(await record(Store(tmp_path, QUOTA), 70, once))
    assert {*range(120, 260), *range(650, 700)} <= {*kept}
    assert not {*range(50), *range(330, 450)} & {*kept}


async def test_a_trigger_that_fires_all_day_stops_nothing_and_spares_a_persons_cue(
    tmp_path, clock, short_margins
):
    kept = times(await record(Store(tmp_path, QUOTA), 70, lambda at, to: cue(to, at == 2)))
    assert {*range(70), *range(550, 700)} <= {*kept} and 300 not in kept
    assert size(tmp_path) < QUOTA * 1.1
    assert len([*tmp_path.glob("*/*.triggered")]) == len([*tmp_path.glob("*/*.journal")])
    assert times(await record(Store(tmp_path, QUOTA), 20))[-80:] == list(range(120, 200))


async def test_a_persons_cues_that_fill_the_quota_stop_the_recording_and_say_so(tmp_path, clock):
    entries = await record(Store(tmp_path, QUOTA), 50, lambda _, to: cue(to, True), told := [])
    assert times(entries)[0] == 0
    assert told == [[], [f"{STOPPED}kept recordings fill the quota; raise it or move some away"]]


async def test_a_journal_that_is_deleted_meanwhile_is_owned_up_to_and_begun_again(tmp_path, clock):
    def delete(second, _):
        if second == 2:
            shutil.rmtree(tmp_path / "journal")

    entries = await record(Store(tmp_path / "journal", 10**7), 36, delete, told := [])
    assert [len(each) for each in told] == [0, 1, 0] and times(entries)[-1] == 359


async def test_only_what_nobody_is_writing_is_deleted(tmp_path, clock):
    (other := Store(tmp_path, QUOTA)).rotate()
    (empty := tmp_path / "000002_2026-01-01_00-00-00").mkdir()
    os.utime(empty, (0, 0))
    await record(Store(tmp_path, QUOTA), 45)
    assert journal.segments(other.run) and not empty.exists()
    other.close()


async def test_a_full_disk_stops_the_recording_until_there_is_room(tmp_path, clock, caplog):
    store = Store(tmp_path, 10**7)

    def full(record):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_and_empty(second, _):
        if second == 3:
            store.append = full
        if second == 10:
            del store.append

    entries = await record(store, 40, fill_and_empty, told := [])
    assert told == [[], [f"{STOPPED}No space left on device"], []]
    gap = entries.index(Dropped("the disk could not be written"))
    assert entries[gap + 1] == CHECKPOINT
    assert times(entries[:gap])[-1] < 30 < 330 <= times(entries[gap:])[0]
    assert times(entries)[-1] == 399
    assert caplog.text.count("Recording has stopped, but the device keeps working: No space") == 1


async def test_a_stalled_disk_holds_up_nobody_and_the_journal_owns_up(tmp_path, clock, caplog):
    store, flowing = Store(tmp_path, 10**7), threading.Event()
    append = store.append
    store.append = lambda record: (flowing.wait(), append(record))
    entries = await record(store, 40, lambda second, _: second == 30 and flowing.set(), told := [])
    assert told == [[], [f"{STOPPED}the disk is too slow"], []]
    gap = entries.index(Dropped("the disk was too slow"))
    assert entries[gap + 1] == CHECKPOINT
    assert times(entries[:gap]) == list(range(len(times(entries[:gap]))))
    assert times(entries)[-1] == 399
    assert "too slow" in caplog.text
