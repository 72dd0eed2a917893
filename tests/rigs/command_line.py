"""Running `brainswitch` as a user does."""

import csv
import errno
import logging
import multiprocessing
import os
import pty
import signal
import subprocess
import sys
from contextlib import contextmanager
from tempfile import NamedTemporaryFile

from tests.rigs.priorities import politely, start_as_device

BRAINSWITCH = [sys.executable, "-m", "brainswitch"]
_NICENESS = 10

# These spend seconds importing scipy and scikit-learn, so they are forked with that done.
_HEAVY = "train", "study"
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["device.commands.train"])


def brainswitch(*words, status=0, **options):
    """In a process of low priority, so that it cannot make another test's lease run out."""
    words = [*map(str, words)]
    if words[0] in _HEAVY and not options:
        done = _forked(words)
    else:
        options |= {"timeout": 300, "capture_output": True, "text": True}
        done = politely(subprocess.run, [*BRAINSWITCH, *words], _NICENESS, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


@contextmanager
def started(*words):
    """A command that runs until Ctrl-C, which it gets at the end."""
    with start_as_device([*BRAINSWITCH, *map(str, words)], stdout=subprocess.PIPE, text=True) as it:
        try:
            yield it
        finally:
            it.send_signal(signal.SIGINT)
            it.wait(20)
    assert it.returncode == 0


def in_a_terminal(*words, typed=""):
    """Return the exit status, and all that a command wrote to its terminal."""
    ours, theirs = pty.openpty()
    command, written = [*BRAINSWITCH, *map(str, words)], b""
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        os.write(ours, typed.encode())
        try:
            while True:
                written += os.read(ours, 4096)
        except OSError as error:
            assert error.errno == errno.EIO  # which is how a terminal ends
    os.close(ours)
    return process.returncode, written.decode()


def _forked(words):
    with NamedTemporaryFile("r") as out, NamedTemporaryFile("r") as errors:
        process = _FORKS.Process(target=_main, args=(words, out.name, errors.name))
        process.start()
        process.join(600)
        process.kill()
        return subprocess.CompletedProcess(words, process.exitcode, out.read(), errors.read())


def _main(words, *outputs):
    from device import cli

    os.nice(_NICENESS)
    for descriptor, name in enumerate(outputs, 1):
        os.dup2(os.open(name, os.O_WRONLY), descriptor)
    sys.argv = ["brainswitch", *words]
    try:
        cli.main()
    finally:
        logging.shutdown()  # which an ordinary exit does, as it ends a study's idle workers
        for worker in multiprocessing.active_children():
            worker.terminate()


def refusal(*words):
    """The one message with which bad input is refused."""
    errors = brainswitch(*words, status=2).stderr
    assert errors.count("Error:") == 1, errors
    return errors


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def activations(path):
    return [(float(row["time_s"]), row["command"]) for row in table(path)]
