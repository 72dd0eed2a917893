import logging

import pytest

from protocols import recordings
from protocols.recordings import Hints


@pytest.fixture
def load(tmp_path, caplog):
    """Reads a path, or a file with this content. Its notes are in `caplog` too."""
    caplog.set_level(logging.INFO)

    def read(content, name="a.csv", **hints):
        if isinstance(path := content, str | bytes):
            (path := tmp_path / name).write_bytes(
                content if isinstance(content, bytes) else content.encode()
            )
        return recordings.load(str(path), Hints(**hints))

    return read
