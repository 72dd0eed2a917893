"""A carer sets the language, and a page speaks it in the device's place. In headless Chromium."""

import json

import pytest

from device.console import keys
from tests.rigs.bench import KEY
from tests.rigs.browser import chromium
from tests.rigs.pages import button, device_in, expect, fits_a_phone, state_is

pytestmark = [pytest.mark.realtime, pytest.mark.long]

# A tablet whose voice goes on until `finish` is called.
TABLET = """
window.spoken = [];
let current = null;
window.SpeechSynthesisUtterance = class { constructor(text) { this.text = text; } };
window.finish = () => current?.onend();
Object.defineProperty(window, "speechSynthesis", { value: {
  getVoices: () => ["en-GB", "de-AT", "de_CH", "de-DE", "zh-HK", "zh-CN", "nb-NO", "he-IL", ""]
    .map((lang) => ({ lang, localService: lang !== "de-AT" })),
  cancel() { current?.onerror({ error: "interrupted" }); },
  speak(utterance) {
    if (!utterance.text) return;
    spoken.push([utterance.lang, utterance.text]);
    (current = utterance).onstart();
  },
} });
"""
RUSSIAN = {"locale": "en", "buttons": [{"id": 1, "label": "Мне больно"}]}


def set_language(page, name):
    page.get_by_label("Language").select_option(label=name)
    button(page, "Set the language").click()


def wearers_screen(page, it):
    screen = page.context.browser.new_page()
    screen.add_init_script(TABLET)
    screen.goto(f"{it.url}wearer?token={keys.Keys(KEY).wearer}")
    return screen


def test_the_starter_follows_the_language_and_a_script_that_does_not_fit_is_told(
    tmp_path, model_path
):
    (theirs := tmp_path / "theirs.obf").write_text(json.dumps(RUSSIAN))
    own, lamp = model_path("eeg-switch"), {"command": "lamp"}
    with (
        chromium(viewport={"width": 360, "height": 640}) as page,
        device_in(page, tmp_path, own, lamp, board={"voice": []}) as it,
    ):
        screen = wearers_screen(page, it)
        page.locator('nav [href="#words"]').click()
        set_language(page, "German")
        expect(screen.locator("#board")).to_contain_text("Bedürfnisse")
        expect(screen.get_by_text("Rückgängig")).to_be_visible()
        expect(page.get_by_role("textbox", name="Shows").first).to_have_value("Ja")

        page.locator("#import").set_input_files(theirs)
        for where in ("#language", "#reason"):
            expect(page.locator(where)).to_contain_text("Cyrillic")
        assert fits_a_phone(page)
        set_language(page, "Russian")
        for where in ("#language", "#reason", "#notices"):
            expect(page.locator(where).filter(visible=True, has_text="Cyrillic")).to_have_count(0)
        expect(page.locator("#language")).to_contain_text("so they are in English")
        expect(screen.locator("#board")).to_contain_text("Мне больно")

        locales = ["de-AT", "de-CH", "zh", "zh-Hant-HK", "no", "iw", "en-US", "ru"]
        voices = screen.evaluate(
            """async (locales) => {
                const { ownVoice } = await import("/page/sound.js");
                return locales.map((locale) => ownVoice(locale)?.lang ?? null);
            }""",
            locales,
        )
        assert voices == ["de-DE", "de_CH", "zh-CN", "zh-HK", "nb-NO", "he-IL", "en-GB", None]


def test_the_beat_waits_for_a_page_that_speaks_until_it_ends_or_goes(tmp_path, model_path):
    options = {"board": {"voice": [], "language": "de"}, "follow": True}
    own = model_path("eeg-switch")
    with chromium() as page, device_in(page, tmp_path, own, {}, **options) as it:
        silent, screen = wearers_screen(page, it), wearers_screen(page, it)
        screen.locator("main").click()
        page.locator('nav [href="#use"]').click()
        page.locator('[data-act="arm"]').click()
        state_is(page, "Dozing")
        expect(screen.locator("#notes")).to_contain_text("Um Hilfe zu rufen", timeout=30_000)
        it.rig.talker.wish(["Müde"])
        headline = silent.locator("#prompt strong")
        for end in (lambda: screen.evaluate("finish()"), screen.close):
            expect(headline).to_contain_text("Ist es", timeout=120_000)
            lang, words = screen.evaluate("spoken.at(-1)")
            assert lang == "de-DE" and words
            for _ in range(40):
                assert "Ist es" in headline.inner_text()
                silent.wait_for_timeout(200)
            end()
            expect(headline).to_have_text("Jetzt", timeout=3500)
