"""What prediction has learnt, in a browser."""

import time

import pytest

from protocols.files import history, sayings
from tests.rigs.browser import chromium
from tests.rigs.pages import button, device_in, expect, fits_a_phone

MARKUP = "<img src=x> " + "w" * 200


def say(state, *texts):
    for text in texts:
        line = history.Line(time.time(), "choice", "Speak", said=text, is_composed=True)
        history.append(history.folder_in(state), line)


def kept(state):
    with sayings.opened(state) as found:
        return found.weights()


@pytest.mark.realtime
@pytest.mark.long
def test_a_carer_sees_removes_and_erases_what_was_learnt(tmp_path, model_path):
    with (
        chromium(viewport={"width": 390, "height": 800}) as page,
        device_in(page, tmp_path, model_path("eeg-switch"), {}, board={"voice": ["true"]}) as it,
    ):
        state, rows = it.state_folder, page.locator("#sayings li")
        say(state, "call Ada", "call Ada", *(f"message {n}" for n in range(30)), MARKUP)
        page.get_by_role("link", name="Set-up").click()
        button(page, "Show what it has learnt").click()
        expect(rows).to_have_count(20)
        expect(rows.first).to_contain_text(MARKUP)
        assert fits_a_phone(page)
        page.get_by_label("Search").fill("ada")
        expect(rows).to_contain_text(["Said 2 times"])
        button(page, "Remove “call Ada”").click()
        expect(page.locator("#sayings-count")).to_have_text("Found in 0 of 31 messages.")
        assert len(kept(state)) == 31

        button(page, "Erase what it has learnt").click()
        button(page, "Forget them for good").click()
        expect(page.locator("#sayings-count")).to_have_text("It has learnt nothing.")
        say(state, "a secret")
        assert kept(state) == {"a secret": 1}
        button(page, "Erase the history").click()
        button(page, "Erase it for good").click()
        expect(page.locator("#erased")).to_contain_text("The history is erased", timeout=30_000)
        assert not [*sayings.folder_in(state).iterdir()] and kept(state) == {}
