"""A reader of the manual, who types its examples word for word and compares what they print.

An indented block holds shell commands. If they begin with `$ `, the other lines are their output.
There, `...` stands for any text, and a measurement or a time of day stands for any other.
"""

import doctest
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple

from markdown_it import MarkdownIt

from tests.rigs.bench import ROOT
from tests.rigs.priorities import DEVICE, prioritise
from tests.rigs.servers import wait_for

PYTEST = "python -m pytest -q -p tests.rigs.boards_first"

_MEASUREMENT = re.compile(r"\d\d:\d\d(:\d\d)?|\d+\.\d+|\d+(?= (s|%|µV)(?!\w))")
_POLITE = 10  # so that a command cannot make another test's lease run out


class Example(NamedTuple):
    command: str
    shown: str = "..."

    def replacing(self, changes):
        """Return the example with the reader's own ports or times in place of the page's."""
        either = re.compile("|".join(map(re.escape, changes)))
        assert either.search(self.command), self.command
        return Example(*(either.sub(lambda found: changes[found[0]], each) for each in self))


def section(page, heading=None):
    """Return the Markdown tokens of a page, or those between one heading and the next."""
    tokens, title, found = MarkdownIt().parse((ROOT / page).read_text("utf-8")), None, []
    for at, token in enumerate(tokens):
        if token.type == "heading_open":
            title = tokens[at + 1].content
        if heading in (None, title):
            found.append(token)
    assert found, f"{page} has no heading '{heading}'"
    return found


def blocks(page, heading=None, language=""):
    """Return the text of each fenced block in a language, or by default of each indented one."""
    code = (each for each in section(page, heading) if each.type in ("code_block", "fence"))
    return [each.content for each in code if each.info == language]


def examples(page, heading=None):
    found = []
    for block in blocks(page, heading):
        if block.startswith("$ "):
            typed = re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.M)
            found += [Example(command, shown or "...") for command, shown in typed]
        else:
            found += map(Example, re.findall(r"(?:.*\\\n)*.+", block))
    return found


def matches(shown, printed):
    shown, printed = (_MEASUREMENT.sub("#", each) for each in (shown, printed))
    shown = re.sub(r"\.\.\.\s+", "...", shown)  # so that a line of dots can stand for no line
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(shown, printed, flags)


def check(shown, printed):
    assert matches(shown, printed), f"The manual shows:\n{shown}\nBut it printed:\n{printed}"


class Shell:
    """A terminal in a scratch folder, which is also its home folder."""

    def __init__(self, folder, source=ROOT):
        folder.mkdir(exist_ok=True)
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        own = {"HOME": str(folder), "PATH": path, "PYTHONPATH": str(source)}
        self.folder, self._environment = folder, os.environ | own

    def save(self, block):
        """Write a block to the file that its first line names in a comment."""
        (self.folder / block.partition("\n")[0].removeprefix("# ")).write_text(block, "utf-8")

    def run(self, example, niceness=_POLITE):
        """Run a command to its end, check its status and output, and return the output."""
        with self._process(example, niceness) as (process, printed):
            assert process.wait(600) == 0, printed()
            check(example.shown, printed())
            return printed()

    @contextmanager
    def started(self, example, niceness=DEVICE):
        """Start a command, wait until it has printed what is shown, and press Ctrl-C at the end."""
        with self._process(example, niceness) as (process, printed):
            shown = example.shown.rstrip("\n. ") + "..."
            try:
                wait_for(lambda: matches(shown, printed()) or process.poll() is not None, 120)
            finally:
                check(shown, printed())
            yield printed
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(20) == 0, printed()

    @contextmanager
    def _process(self, example, niceness):
        with NamedTemporaryFile() as screen:
            process = subprocess.Popen(
                ["bash", "-c", example.command],
                cwd=self.folder,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=screen,
                stderr=screen,
                start_new_session=True,
            )
            prioritise(process.pid, niceness)
            read = partial(Path(screen.name).read_text, "utf-8", "replace")
            try:
                yield process, read
            finally:
                if process.poll() is None:
                    os.killpg(process.pid, signal.SIGKILL)
                    process.wait()
                print(f"$ {example.command}\n{read()}")  # pytest shows this if the test fails
