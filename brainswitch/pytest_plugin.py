"""Fixtures for testing a configuration with pytest, which loads them automatically.

    pytestmark = pytest.mark.chair(config="chair.toml")

    def test_the_bell(chair):
        chair.choose("bell")
        chair.wait_until(lambda: "bell" in chair.on, 120)

The mark takes the arguments of `brainswitch.simulate`. Its paths are relative to the test's file.
"""

from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager
from typing import Any

import pytest

import brainswitch

_FIXTURES = "chair", "shared_chair"


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "chair(**arguments): the arguments of `brainswitch.simulate`"
    )


@pytest.fixture
def chair(request: pytest.FixtureRequest) -> Iterator["brainswitch.Simulation"]:
    """Start a simulated chair for this test alone."""
    with _simulated(request) as it:
        yield it


@pytest.fixture(scope="module")
def shared_chair(request: pytest.FixtureRequest) -> Iterator["brainswitch.Simulation"]:
    """Start one simulated chair for all the tests of a file.

    The chair is not reset, so each test finds it as the previous test left it.
    """
    with _simulated(request) as it:
        yield it


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, Any]:
    """Show the device's log with a test that has failed."""
    report = yield
    for name in _FIXTURES if report.failed and report.when == "call" else ():
        it = getattr(item, "funcargs", {}).get(name)
        if it is not None and isinstance(it, brainswitch.Simulation):
            report.sections.append(("The device's log", it.log))
    return report


def _simulated(request: pytest.FixtureRequest) -> AbstractContextManager["brainswitch.Simulation"]:
    if (mark := request.node.get_closest_marker("chair")) is None:
        pytest.fail(
            'This test needs a mark: pytestmark = pytest.mark.chair(config="chair.toml")', False
        )
    given, folder = dict(mark.kwargs), request.path.parent
    if "config" in given:
        given["config"] = folder / given["config"]
    if isinstance(given.get("recording"), str):
        given["recording"] = "+".join(str(folder / each) for each in given["recording"].split("+"))
    return brainswitch.simulate(*mark.args, **given)
