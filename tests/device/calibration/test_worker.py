"""The process that trains a calibration: its progress, its refusals, its crash and its end."""

import os
import sys

import pytest
import trio
from msgspec import structs

from device.calibration import worker
from firmware_sim import person
from protocols import model as model_file
from protocols import troubles
from protocols.errors import BadInput
from protocols.recordings import export


def job_of(folder, trials):
    recording, path = person.calibration("switch", trials=trials), folder / "run.edf"
    export.write_edf(path, recording.eeg, recording.markers)
    learning = worker.Learning({}, 40.0, 0.5, 3.0)
    return worker.Job("model", bytes(folder / "own.model"), [bytes(path)], [], "switch", learning)


def pretend_python(folder, monkeypatch, script):
    (path := folder / "python").write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o700)
    monkeypatch.setattr(sys, "executable", str(path))


@pytest.mark.long
async def test_it_trains_with_the_options_of_its_job_and_tells_its_progress(tmp_path):
    shares = []
    await worker.run(job_of(tmp_path, trials=6), shares.append)
    model = model_file.load(tmp_path / "own.model")
    assert (model.false_per_minute, model.deliberate.setting.false_per_hour) == (0.5, 3.0)
    assert shares == sorted(shares) and 0 < shares[0] < shares[-1] <= 1


@pytest.mark.long
@pytest.mark.parametrize("product", ["model", "report"])
async def test_a_refusal_arrives_as_its_trouble(tmp_path, product):
    with pytest.raises(BadInput) as refused:
        await worker.run(structs.replace(job_of(tmp_path, trials=2), product=product), print)
    expected = troubles.trouble("few-trials", command="press", count=2, least=5)
    assert troubles.cause(refused.value) == expected
    assert not (tmp_path / "own.model").exists()


async def test_a_crash_reaches_the_log(tmp_path, monkeypatch, caplog):
    pretend_python(tmp_path, monkeypatch, "echo ZeroDivisionError >&2; exit 1")
    with pytest.raises(BadInput, match="interrupted"):
        await worker.run(job_of(tmp_path, trials=1), print)
    assert "status 1. ZeroDivisionError" in caplog.text


async def test_cancellation_ends_the_worker(tmp_path, monkeypatch):
    note = tmp_path / "pid"
    pretend_python(tmp_path, monkeypatch, f"echo $$ > '{note}'; exec sleep 60")
    async with trio.open_nursery() as nursery:
        nursery.start_soon(worker.run, job_of(tmp_path, trials=1), print)
        with trio.fail_after(10):
            while not (note.exists() and note.read_text()):
                await trio.sleep(0.01)
        nursery.cancel_scope.cancel()
    with pytest.raises(ProcessLookupError):
        os.kill(int(note.read_text()), 0)
