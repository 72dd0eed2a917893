"""The card of learning in use, in a browser."""

import shutil

import pytest

from device import config as configuration
from protocols.files import lessons
from tests.rigs import teaching
from tests.rigs.browser import chromium
from tests.rigs.pages import button, device_in, expect, fits_a_phone, state_is


@pytest.mark.realtime
@pytest.mark.long
def test_a_carer_switches_learning_and_takes_an_offered_model(tmp_path, model_path):
    path = shutil.copy(model_path("eeg-switch"), tmp_path / "wearer.model")
    with (
        chromium(viewport={"width": 390, "height": 800}) as page,
        device_in(page, tmp_path, tmp_path / path, {}, board={"voice": ["true"]}) as it,
    ):
        _, new = teaching.leave_on_offer(config := configuration.load(it.config))
        card, switch = page.locator("#learning"), page.get_by_label("Learn from the wearer's")
        expect(card).to_contain_text("A better model is ready", timeout=30_000)
        assert fits_a_phone(page)
        switch.uncheck()
        expect(card).to_contain_text("Learning is switched off")
        switch.check()
        button(page, "Use it now").click()
        state_is(page, "Practice")
        expect(page.locator("#use-title")).to_be_visible(timeout=30_000)
        assert lessons.name_of(teaching.in_use(config)) == new
