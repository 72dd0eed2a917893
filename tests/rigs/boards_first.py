"""A pytest plugin for somebody else's test file: `simulate` has the priority of our other boards.

What that file does besides, such as training, does not go ahead of the tests beside it.
"""

from contextlib import contextmanager

import brainswitch
from brainswitch import simulate
from tests.rigs.priorities import BOARDS, this_thread_at


@contextmanager
def _simulate(*arguments, **options):
    with this_thread_at(BOARDS), simulate(*arguments, **options) as simulation:
        yield simulation


def pytest_configure():
    brainswitch.simulate = _simulate
