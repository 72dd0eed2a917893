"""The process that holds a language model, and answers each `Spelling` with a `Reply`.

It reads from its standard input, and ends when that is closed. Its argument is the state folder.
"""

import gc
import logging
import os
import sys
import traceback
from pathlib import Path
from types import TracebackType

from actors.prediction.forecaster import Forecaster
from protocols import packing
from protocols.aac.forecast import Reply, Spelling
from protocols.aac.languages import is_devices_own
from protocols.errors import BadInput
from protocols.files import sayings
from protocols.troubles import Trouble, cause, sentence, trouble

log = logging.getLogger(__name__)


class Worker:
    """A forecaster that is rebuilt whenever the language or the wearer's sayings change."""

    def __init__(self, state: Path) -> None:
        self._state = state
        self._basis: tuple[str, dict[str, int]] | None = None
        self._forecaster: Forecaster | None = None

    def answer(self, asked: Spelling) -> Reply:
        said, troubles = self.learn()
        if self._forecaster is None or self._basis != (asked.locale, said):
            self._forecaster = None
            gc.collect()  # there is no room for two
            self._basis, self._forecaster = (asked.locale, said), Forecaster(asked.locale, said)
        troubles += [trouble("poor-prediction", package=name) for name in self._forecaster.lacks]
        return Reply(self._forecaster.forecast(asked), tuple(troubles))

    def learn(self) -> tuple[dict[str, int], list[Trouble]]:
        """Update and return the sayings. If they cannot be saved, they are still used for now."""
        said: dict[str, int] = {}
        try:
            with sayings.opened(self._state) as found:
                said = {text: n for text, n in found.weights().items() if not is_devices_own(text)}
        except (BadInput, OSError) as error:
            why = cause(getattr(error, "strerror", None) or error)
            return said, [trouble("no-sayings", why=why)]
        return said, []


def _report(kind: type[BaseException], _: BaseException, where: TracebackType | None) -> None:
    """Log a crash without the error's text, which could contain the wearer's words."""
    log.error("Prediction failed with %s.\n%s", kind.__name__, "".join(traceback.format_tb(where)))


def main() -> None:
    sys.excepthook = _report
    try:  # if memory runs out, Linux is to end this process and not the device
        Path("/proc/self/oom_score_adj").write_text("1000")
    except OSError as error:
        log.debug("Cannot ask to be ended first: %s.", error.strerror)
    worker, unpacker = Worker(Path(sys.argv[1])), packing.StreamUnpacker(Spelling)
    # The replies get a descriptor of their own, so that nothing a library prints can spoil them.
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as replies:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        while data := os.read(sys.stdin.fileno(), 1 << 16):
            for asked in unpacker.feed(data):
                replies.write(packing.pack(worker.answer(asked)))
                replies.flush()
    for each in worker.learn()[1]:  # the last message, before the history can lose it
        log.warning("%s", sentence(each))


if __name__ == "__main__":
    main()
