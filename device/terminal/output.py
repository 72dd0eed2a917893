"""The log and progress bars, on standard error. A stuck terminal never blocks the device."""

import logging
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import click

from protocols.files import device_log

Rows = Callable[[], Sequence[tuple[str, str]]]  # gives a view's extra rows, each a label and a text

# Pass this as a log call's `extra` if the line holds a key, or words from the wearer's board.
PRIVATE = {"is_private": True}

_ENDED = {"msg": "The program has ended.", "levelno": logging.ERROR, "levelname": "ERROR"}
_WAITING_LINES = 1000
_LAST_WORDS_S = 2.0


def printable(text: str) -> str:
    """Escape control characters, so that a name from a file cannot control the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


class _Handler(logging.Handler):
    """A log handler that writes from a thread, and counts the lines that it has to drop."""

    def __init__(self, write: Callable[[str], None], clock: str = "") -> None:
        """`clock` is the format of the time before each line."""
        super().__init__()
        self.clock, self._write_line = clock, write
        self._lines: queue.SimpleQueue[str | threading.Event] = queue.SimpleQueue()
        self._dropped = 0
        threading.Thread(target=self._write, name="log", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        if self._lines.qsize() >= _WAITING_LINES:
            self._dropped += 1
            return
        if self._dropped:
            self._lines.put(f"({self._dropped} lines of the log were dropped.)")
            self._dropped = 0
        clock = time.strftime(self.clock, time.localtime(record.created))
        level = f"{record.levelname.capitalize()}: " if record.levelno > logging.INFO else ""
        self._lines.put(clock + level + printable(self.format(record)))

    def flush(self) -> None:
        """Wait a moment for the lines so far, so that what is printed next comes after them."""
        written = threading.Event()
        self._lines.put(written)
        written.wait(_LAST_WORDS_S)

    def _write(self) -> None:
        while True:
            line = self._lines.get()
            if isinstance(line, str):
                self._write_line(line)
            else:
                line.set()


def log_to_terminal() -> None:
    handler = _Handler(lambda line: print(line, file=sys.stderr, flush=True))
    logging.basicConfig(format="%(message)s", handlers=[handler])
    for package in ("actors", "device", "protocols"):  # other libraries may only warn
        logging.getLogger(package).setLevel(logging.INFO)


def say(text: str, error: bool = False) -> None:
    """Print a result, after the log's waiting lines have been written."""
    for handler in logging.getLogger().handlers:
        handler.flush()
    click.echo(printable(text), err=error)


def show_times_in_log() -> None:
    for handler in logging.getLogger().handlers:
        if isinstance(handler, _Handler):
            handler.clock = handler.clock or "%H:%M:%S "


@contextmanager
def keeping_log(state: Path) -> Iterator[None]:
    """Also write the log into the state folder, except for the lines marked `PRIVATE`."""
    handler = _Handler(partial(device_log.append, state), "%Y-%m-%d %H:%M:%S ")
    handler.addFilter(lambda record: not getattr(record, "is_private", False))
    handler.setLevel(logging.INFO)
    logging.getLogger().addHandler(handler)
    try:
        yield
    except Exception:
        exception = sys.exc_info()  # the code that handles it prints it to the terminal
        handler.handle(logging.makeLogRecord({**_ENDED, "exc_info": exception}))
        raise
    finally:
        logging.getLogger().removeHandler(handler)
        handler.flush()


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Show a progress bar, and yield a function to call with the share that is done (0 to 1).

    Without a terminal, the progress is logged as lines instead.
    """
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label, total=1.0)
            yield lambda share: bar.update(task, completed=share)
        return
    due_s, told = time.monotonic() + 2.0, 0.0

    def report(share: float) -> None:
        nonlocal due_s, told
        if time.monotonic() >= due_s and share >= told + 0.05:
            due_s, told = time.monotonic() + 1.0, share
            logging.getLogger(__name__).info("%s: %d %%", label, 100 * min(max(share, 0), 1))

    yield report
