"""The log and progress bars, on standard error. A stuck terminal holds up nobody."""

import logging
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import click

Rows = Callable[[], Sequence[tuple[str, str]]]  # of a view: a label and a text each

_WAITING_LINES = 1000
_LAST_WORDS_S = 2.0


def printable(text: str) -> str:
    """The text with control characters escaped, so that no name from a file drives the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


class _Handler(logging.Handler):
    """A log handler that writes from a thread, and counts the lines that it is too slow for."""

    def __init__(self) -> None:
        super().__init__()
        self.timed = False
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
        clock = time.strftime("%H:%M:%S ", time.localtime(record.created)) if self.timed else ""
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
                print(line, file=sys.stderr, flush=True)
            else:
                line.set()


def log_to_terminal() -> None:
    logging.basicConfig(format="%(message)s", handlers=[_Handler()])
    for package in ("actors", "device", "protocols"):  # other libraries may only warn
        logging.getLogger(package).setLevel(logging.INFO)


def say(text: str, error: bool = False) -> None:
    """Print a result, after whatever the log still has to say."""
    for handler in logging.getLogger().handlers:
        handler.flush()
    click.echo(printable(text), err=error)


def show_times_in_log() -> None:
    for handler in logging.getLogger().handlers:
        if isinstance(handler, _Handler):
            handler.timed = True


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the share that is done. Without a terminal, it prints lines."""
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
