import fcntl
import gc
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from protocols import model as model_file
from tests.rigs import models
from tests.rigs.bench import bench, in_real_time

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """`rigs/priorities.py` says why a worker has a session."""
    if hasattr(config, "workerinput"):
        os.setsid()


def pytest_ignore_collect(collection_path, config):
    """The real-time stage has many workers, which need not each import all the other tests."""
    if config.option.markexpr.startswith("realtime") and collection_path.match("test_*.py"):
        return "mark.realtime" not in collection_path.read_text() or None
    return None


def pytest_collection_finish():
    """Collecting among all that has been imported would stall the simulated boards."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """Real recordings, which are not part of this repository."""
    folder = Path(os.environ.get("BRAINSWITCH_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "recordings").is_dir():
        pytest.skip("no real recordings: set BRAINSWITCH_DATA to the folder that holds them")
    return folder.resolve()


@pytest.fixture(scope="session")
def model_path(pytestconfig, tmp_path_factory):
    """A function from a name in `models.KINDS` to a copy of its file.

    Each is trained once for all workers and stages, and again whenever the source has changed.
    """
    folder, own = pytestconfig.cache.mkdir("models"), tmp_path_factory.mktemp("models")
    fingerprint = models.fingerprint()

    @cache
    def path_of(kind):
        path = folder / f"{kind}.{fingerprint}"
        with (folder / f"{kind}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not path.exists():
                for stale in folder.glob(f"{kind}.{'?' * len(fingerprint)}"):
                    stale.unlink()
                # In Linux a thread has a priority of its own. This one yields to the devices.
                with ThreadPoolExecutor(1, initializer=os.nice, initargs=[10]) as pool:
                    model_file.save(pool.submit(models.train, kind).result(), path)
            return Path(shutil.copy(path, own / f"{kind}.model"))

    return path_of


@pytest.fixture
def on_bench(tmp_path, model_path):
    """A function that runs a scenario with the real device, on a `Bench`."""

    def run(scenario, path=None, **options):
        path = path or model_path("ssvep")

        async def wrapped():
            async with bench(tmp_path, path, **options) as made:
                await scenario(made)

        in_real_time(wrapped)

    return run


@pytest.fixture
def espeak():
    return shutil.which("espeak-ng") or pytest.skip("there is no espeak-ng; `.ci/run` installs it")
