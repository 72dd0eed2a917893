"""The worker process that trains a calibration or writes its report, and how to start it.

That work needs scipy and whole seconds of a core, which the caller's process cannot spare. The
worker reads one `Job` from its standard input, and sends back `Progress` messages and then a
`Result` or a `Refusal`. Learning in use has its own job and module, and runs them in the same way.
"""

import logging
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import trio
from msgspec import Struct, structs

from protocols import packing
from protocols.errors import BadInput
from protocols.messages import Sensors
from protocols.paradigms import ParadigmName
from protocols.tasks import Task
from protocols.troubles import Trouble, cause

log = logging.getLogger(__name__)

_NICENESS = 19  # the lowest priority, as the device may be running on the same few cores
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}  # our matrices are small


class Learning(Struct, frozen=True):
    """The options that a calibration gives to training, under the library's names."""

    flicker_hz: Mapping[str, float]
    age_years: float
    false_per_minute: float
    false_per_hour: float
    sensors: Sensors | None = None


class Job(Struct, frozen=True):
    """What the worker is to make. Paths are bytes, as a file's name need not be valid text."""

    product: Literal["model", "report"]
    out: bytes
    runs: list[bytes]
    earlier: list[bytes]  # the runs of the calibrations that this one tops up
    paradigm: ParadigmName
    learning: Learning
    tasks: tuple[Task, ...] = ()


class Progress(Struct, frozen=True, tag=True):
    share: float  # that is done, from 0 to 1


class Refusal(Struct, frozen=True, tag=True):
    trouble: Trouble


class Result(Struct, frozen=True, tag=True):
    value: Any


async def run(
    job: Struct, progress: Callable[[float], None] = lambda _: None, module: str = __name__
) -> Any:
    """Have `module` do the job, and return its result as plain values, or raise `BadInput`.

    Cancellation kills the worker.
    """
    unpacker, text = packing.StreamUnpacker(Progress | Result | Refusal), ""
    ending: Result | Refusal = Result(None)

    async def work(task_status: trio.TaskStatus[trio.Process]) -> None:
        nonlocal text
        ended = await trio.run_process(
            [sys.executable, "-P", "-m", module],
            stdin=packing.pack(job),
            stdout=subprocess.PIPE,
            capture_stderr=True,
            check=False,
            env=_ONE_THREAD | os.environ,
            task_status=task_status,
        )
        text = ended.stderr.decode(errors="replace").strip()

    async with trio.open_nursery() as nursery:
        process = await nursery.start(work)
        assert isinstance(process, trio.Process) and process.stdout
        # `preexec_fn` would need a whole fork, which holds up the caller's other threads.
        with suppress(ProcessLookupError):  # it has ended already, and its status says why
            os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
        async with process.stdout:
            async for data in process.stdout:
                for message in unpacker.feed(bytes(data)):
                    if isinstance(message, Progress):
                        progress(message.share)
                    else:
                        ending = message
    if process.returncode:
        log.error("The training process ended with status %d. %s", process.returncode, text)
        raise BadInput("Training was interrupted. Try it again.")
    if text:
        log.warning("The training process said: %s", text)
    if isinstance(ending, Refusal):
        raise BadInput(ending.trouble)
    return ending.value


def _make(job: Job, progress: Callable[[float], None]) -> None:
    from device.library import arguments, functions
    from device.study import people
    from device.training import eeg, trainer

    out, options = os.fsdecode(job.out), dict[str, Any](structs.asdict(job.learning))
    runs, earlier = ([*map(os.fsdecode, paths)] for paths in (job.runs, job.earlier))
    if job.tasks:
        options["channels"] = eeg.channels_for(job.tasks, functions.read(runs[0]), job.paradigm)
    if job.product == "report":
        wearer = people.find([*earlier, *runs])
        functions.study(wearer, job.paradigm, methods=["auto"], report=out, **options)
        return
    today, before = ([*map(functions.read, names)] for names in (runs, earlier))
    model = trainer.train(today, arguments.options(job.paradigm, options), "auto", progress, before)
    functions.save_model(structs.replace(model, tasks=job.tasks), out)


def serve(kind: type, make: Callable[[Any, Callable[[float], None]], object]) -> None:
    """Run as the worker: read a job of this `kind`, and send back what `make` returns for it."""
    try:  # if memory runs out, Linux should kill this process, not the device
        Path("/proc/self/oom_score_adj").write_text("1000")
    except OSError as error:
        log.debug("Cannot ask to be ended first: %s.", error.strerror)
    # The messages get a descriptor of their own, so that nothing a library prints can spoil them.
    link = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def send(message: Progress | Result | Refusal) -> None:
        os.write(link, packing.pack(message))

    job = packing.unpack(sys.stdin.buffer.read(), kind)
    try:
        send(Result(make(job, lambda share: send(Progress(float(share))))))
    except BadInput as error:
        send(Refusal(cause(error)))
    except MemoryError:
        send(Refusal(cause("Training needs more memory than is free. Make a shorter calibration.")))


if __name__ == "__main__":
    serve(Job, _make)
