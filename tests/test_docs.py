"""The manual's links lead somewhere, and its states are those of the screen."""

import re
from pathlib import Path
from typing import get_args

import pytest

from actors.runtime.actor import Actor, Listener
from device.learning.learner import Learner
from device.live import wiring
from device.terminal.view import View
from protocols.messages import State

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def links(page):
    """Each relative link, as its file and its anchor."""
    for link in re.findall(r"\]\(([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        if "://" not in path:
            yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    """As GitHub makes them of headings."""
    titles = re.findall(r"^#+ (.+)", prose(page), flags=re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_and_anchor_resolves(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target), f"{target.name} has no #{anchor}"


def test_the_readme_lists_every_readers_pages():
    listed = {target for target, _ in links(ROOT / "README.md")}
    assert {page.resolve() for page in ROOT.glob("docs/*/*.md")} <= listed


def test_the_states_are_those_of_the_screen_and_of_the_log():
    script = (ROOT / "device/console/page/states.js").read_text(encoding="utf-8")
    table = re.search(r"const STATES = \{(.*?)\};", script, flags=re.S)[1]
    on_screen = dict(re.findall(r'(\w+): \["([^"]+)"', table))
    section = prose(ROOT / "docs/carer/states.md").partition("\n## ")[0]
    rows = [line.split("|")[1:3] for line in section.splitlines() if line.startswith("|")][2:]
    in_log = {name.strip(): re.findall(r"`(\w+)`", logged) for name, logged in rows}
    assert sorted(in_log) == sorted({*on_screen.values()})
    assert {state for states in in_log.values() for state in states} == set(get_args(State))
    for state in get_args(State):
        assert in_log[on_screen[state]] == [state]


def test_the_architecture_names_every_actor_with_all_that_it_hears():
    rows = prose(ROOT / "docs/contributor/architecture.md").partition("## Folders")[0].splitlines()
    actors = [kind for base in (Actor, Listener) for kind in base.__subclasses__()]
    ours = [kind for kind in actors if hasattr(kind, "name") and "tests" not in kind.__module__]
    assert len(ours) >= 12 and {View, wiring.Keeper, Learner} <= {*ours}
    for kind in (kind for kind in ours if kind.name not in ("recorder", "marker source")):
        (row,) = (row for row in rows if kind.name in row.partition(" | ")[0] and row[0] == "|")
        assert [each for each in kind.hears if f"`{each.__name__}`" not in row] == [], kind.name
