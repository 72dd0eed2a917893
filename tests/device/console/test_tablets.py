"""The pages on tablets as they really are: old, muted, cut off, unpaired, and more than one."""

import hashlib
import os
import re
import signal

import pytest

from device.console import keys
from firmware_sim.faults import Fault
from tests.rigs.bench import KEY
from tests.rigs.browser import chromium
from tests.rigs.pages import button, device_in, expect, fits_a_phone, state_is
from tests.rigs.servers import wait_for

pytestmark = [pytest.mark.realtime, pytest.mark.long]

# As on an iPad: it has an audio session, and drops all speech until a call comes within a touch.
IPAD = """
delete AbortSignal.timeout;
navigator.audioSession = { type: "auto" };
window.spoken = [];
let isUnlocked = false;
window.SpeechSynthesisUtterance = class { constructor(text) { this.text = text; } };
Object.defineProperty(window, "speechSynthesis", { value: {
  getVoices: () => [{ localService: true, lang: "en-GB" }],
  cancel() {},
  speak(utterance) {
    if (!(isUnlocked ||= ["click", "touchend"].includes(window.event?.type))) return;
    spoken.push(utterance.text);
    setTimeout(() => { utterance.onstart?.(); utterance.onend?.(); });
  },
} });
"""
# Before iPadOS 16.4 there is no audio session, and only a sound file plays in silent mode.
OLD_IPAD = """
Object.defineProperty(navigator, "vendor", { value: "Apple Computer, Inc." });
window.played = [];
const play = Audio.prototype.play;
Audio.prototype.play = function () {
  return play.call(this).then(() => played.push(new URL(this.src).pathname));
};
"""


# Safari on an iPad reports every tap as a first click.
NO_COUNT = """
const { get } = Object.getOwnPropertyDescriptor(UIEvent.prototype, "detail");
Object.defineProperty(UIEvent.prototype, "detail", {
  get() { return Math.min(1, get.call(this)); },
});
"""


def double_tap(page, target):
    page.wait_for_timeout(1100)  # so that it is not taken for a part of the tap before
    target.scroll_into_view_if_needed()
    box = target.bounding_box()
    for _ in range(2):
        page.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        page.wait_for_timeout(200)
    page.wait_for_timeout(1000)


def arm(page):
    page.locator('nav [href="#use"]').click()
    page.locator('[data-act="arm"]').click()


def wearers_screen(page, it, **settings):
    screen = page.context.browser.new_page(**settings)
    screen.add_init_script(IPAD)
    screen.goto(f"{it.url}wearer?token={keys.Keys(KEY).wearer}")
    return screen


def test_stop_works_on_an_old_ipad_and_with_no_script_at_all(tmp_path, model_path):
    with chromium() as page, device_in(page, tmp_path, model_path("eeg-switch"), {}) as it:
        old, bare = wearers_screen(page, it), wearers_screen(page, it, java_script_enabled=False)
        stranger = page.context.browser.new_page(java_script_enabled=False)
        stranger.goto(it.url)
        expect(stranger.locator("h1")).to_contain_text("needs the device's key")
        for screen in (old, bare, stranger):
            arm(page)
            state_is(page, "Armed", "Starting")
            button(screen, "STOP").click()
            state_is(page, "Stopped")
        expect(bare.locator("h1")).to_have_text("Stopped")
        assert old.evaluate("navigator.audioSession.type") == "playback"
        expect(page.locator("#unready")).to_be_hidden()
        arm(page)
        state_is(page, "Armed")
        expect(page.locator("#unready")).to_be_hidden()  # it may sound, and holds the screen on


def test_a_lost_request_is_told_until_the_device_is_back_and_a_lost_stop_for_longer(
    tmp_path, model_path
):
    with chromium() as page, device_in(page, tmp_path, model_path("eeg-switch"), {}) as it:
        screen = wearers_screen(page, it)
        screen.route("**/api/*", lambda route: route.abort())
        for name, words, stays in (("silence", "not answer", False), ("stop", "STOP may", True)):
            state_is(screen, "Disarmed")
            screen.evaluate("async (name) => (await import('/page/link.js')).act(name)", name)
            expect(screen.locator("#problem")).to_contain_text(words)
            os.kill(*it.children("console"), signal.SIGKILL)
            state_is(screen, "No connection")
            state_is(screen, "Disarmed")
            assert screen.locator("#problem").is_visible() == stays


def test_only_what_happened_is_shown_and_a_message_finds_a_voice(tmp_path, model_path):
    voice = ["sh", "-c", 'read text; [ -z "$text" ]']  # it fails on any words
    options = {"board": {"voice": voice, "offer_voice": []}, "console": {"lamps": True}}
    own = model_path("eeg-ssvep")
    with chromium() as page, device_in(page, tmp_path, own, {}, follow=True, **options) as it:
        screen = wearers_screen(page, it)
        arm(page)
        state_is(screen, "Dozing")
        it.rig.talker.wish(["Yes"])
        for each in (screen, page):
            expect(each.locator("#unheard")).to_contain_text("Yes.", timeout=90_000)
        expect(screen.locator("#notes")).to_contain_text("may not be spoken")
        expect(screen.locator("#prompt")).not_to_contain_text("✓")
        screen.locator("main").click()
        expect(screen.locator("#unheard")).to_be_hidden()
        expect(screen.locator("#prompt")).to_contain_text("✓ Yes")
        assert screen.evaluate("spoken").count("Yes.") == 1

        it.rig.talker.wish(["Lamp"])
        expect(screen.locator("#prompt")).to_contain_text("✓ Lamp", timeout=60_000)
        assert it.relays.log
        it.rig.faults.add(Fault("relay-unplug", 0, 9999))
        screen.evaluate("""() => {
            window.prompts = new Set();
            setInterval(() => prompts.add(document.querySelector("#prompt strong").innerText), 20);
        }""")
        expect(screen.locator("#prompt")).not_to_contain_text("Lamp")
        screen.evaluate("prompts.clear()")
        it.rig.talker.wish(["Lamp"])
        expect(screen.locator("#prompt")).to_contain_text("✕ Lamp did not work", timeout=60_000)
        assert "✓ Lamp" not in screen.evaluate("[...prompts]")
        page.locator('nav [href="#today"]').click()
        for words in ("Said “Yes.”", "“Lamp”, which did not work", "'lamp' was not delivered"):
            expect(page.locator("#timeline")).to_contain_text(words)


def test_stopping_the_flicker_anywhere_stops_it_everywhere(tmp_path, model_path):
    with chromium() as page, device_in(page, tmp_path, model_path("eeg-ssvep"), {}) as it:
        screen = wearers_screen(page, it)
        lit = screen.locator('.target i[style*="opacity"]')
        arm(page)
        for stopping in (page, screen):
            page.locator("#consent-use input").check()
            expect(lit).to_have_count(3)
            state_is(page, "Armed$")
            button(stopping, "Stop the flicker").click()
            expect(lit).to_have_count(0)
            expect(page.locator("#consent-use input")).not_to_be_checked()
            expect(page.locator('.targets i[style*="opacity"]')).to_have_count(0)
        expect(screen.get_by_role("link", name="Carer")).to_be_hidden()


def test_a_page_that_stops_drawing_stops_counting(tmp_path, model_path):
    own = model_path("eeg-switch")
    with chromium() as page, device_in(page, tmp_path, own, {}, board={"voice": []}) as it:
        screen = wearers_screen(page, it)
        arm(page)
        state_is(page, "Dozing")
        screen.evaluate("() => { window.requestAnimationFrame = () => {}; }")
        state_is(page, "Cannot act")
        expect(page.locator("#reason")).to_contain_text("No screen is showing")


def test_a_page_that_loses_the_device_or_its_key_says_so_and_asks_for_nothing(tmp_path, model_path):
    with chromium() as page, device_in(page, tmp_path, model_path("eeg-switch"), {}) as it:
        screen = wearers_screen(page, it)
        page.locator('nav [href="#calibrate"]').click()
        expect(button(page, "Top up for today")).to_be_hidden()
        expect(page.locator("#duration")).not_to_be_empty()
        page.wait_for_timeout(1000)
        button(page, "Start").click()
        button(page, "Pause").dblclick()
        expect(screen.locator("#cue")).to_contain_text("Paused")
        page.wait_for_timeout(1000)
        button(page, "Go on").click()
        for each in (screen, page):
            expect(each.locator("#cue")).to_contain_text("Attempt", timeout=60_000)
        (console,) = it.children("console")
        os.kill(console, signal.SIGSTOP)
        for each in (screen, page):
            state_is(each, "No connection")
            assert "Attempt" not in each.locator("body").inner_text()
        page.context.clear_cookies()
        os.kill(console, signal.SIGKILL)
        state_is(page, "Not paired")
        state_is(screen, "Practice")


def test_a_double_tap_on_an_ipad_acts_once(tmp_path, model_path):
    with chromium(has_touch=True) as page:
        page.add_init_script(NO_COUNT)
        with device_in(page, tmp_path, model_path("eeg-switch"), {}, board={"voice": []}):
            page.locator('nav [href="#words"]').click()
            cells = page.locator("#editor-cells > li")
            expect(button(page, "Remove Yes")).to_be_visible()
            before = cells.count()
            double_tap(page, button(page, "Remove Yes"))
            assert cells.count() == before - 1
            button(page, "Discard").click()

            page.locator('nav [href="#calibrate"]').click()
            expect(page.locator("#duration")).not_to_be_empty()
            page.wait_for_timeout(1000)
            button(page, "Start").click()
            double_tap(page, button(page, "Pause"))
            expect(page.locator("#cue")).to_contain_text("Paused")
            button(page, "Go on").click()
            expect(page.locator("#progress-text")).to_contain_text("2 of", timeout=120_000)
            button(page, "Pause").click()
            double_tap(page, button(page, "Drop the last trial"))
            expect(page.locator("#progress-text")).to_have_text(re.compile("^1 of"))


def test_the_carer_switches_the_history_off_and_erases_it(tmp_path, model_path):
    with (
        chromium(viewport={"width": 360, "height": 640}) as page,
        device_in(page, tmp_path, model_path("eeg-switch"), {}) as it,
    ):
        page.locator('nav [href="#setup"]').click()
        button(page, "Ring the alarm").click()
        button(page, "Silence").click()
        page.locator('nav [href="#today"]').click()
        expect(page.locator("#timeline")).to_contain_text("The alarm was tested", timeout=30_000)
        page.locator('nav [href="#setup"]').click()
        page.get_by_label("Keep the history").click()
        button(page, "Erase the history").evaluate("(it) => it.scrollIntoView(false)")
        button(page, "Erase the history").click()
        expect(button(page, "Erase it for good")).to_be_in_viewport(ratio=1)
        button(page, "Erase it for good").click()
        expect(page.locator("#erased")).to_contain_text("The history is erased.")
        assert not any(it.config.parent.glob("journal/*/*.journal"))
        page.locator('nav [href="#today"]').click()
        expect(page.locator("#no-history")).to_be_visible()
        expect(page.locator("#timeline")).not_to_contain_text("alarm", timeout=30_000)


def test_a_page_calls_for_a_device_that_hangs_and_silences_its_bell(tmp_path, model_path):
    alarm = {"driver": "lcus", "port": "relay.port", "relay": 8, "after_s": 8}
    own = model_path("eeg-switch")
    with chromium() as page, device_in(page, tmp_path, own, {}, alarm=alarm) as it:
        page.add_init_script(OLD_IPAD)
        page.reload()
        arm(page)
        state_is(page, "Armed")
        expect(page.locator("#alarm")).to_be_hidden(timeout=30_000)
        it.process.send_signal(signal.SIGSTOP)
        state_is(page, "Restarting")
        expect(page.locator("#alarm")).to_contain_text("cannot be reached", timeout=30_000)
        wait_for(lambda: page.evaluate("played.includes('/page/siren.wav')") and it.relays.closed)
        button(page, "Silence").click()
        wait_for(lambda: not it.relays.closed)
        expect(page.locator("#alarm")).to_be_hidden()


def test_a_tablet_is_paired_by_its_codes_and_then_uses_https(tmp_path, model_path):
    own = model_path("eeg-switch")
    with (
        chromium(viewport={"width": 360, "height": 640}, ignore_https_errors=True) as page,
        device_in(page, tmp_path, own, {}, console={"https": True}) as it,
    ):
        page.locator('nav [href="#setup"]').click()
        button(page, "Ring the alarm").click()
        expect(page.locator("#alarm")).to_contain_text("This is a test")
        button(page, "Silence").click()
        button(page, "Show the QR codes").click()
        expect(page.locator("#codes img")).to_have_count(3)
        wait_for(lambda: page.evaluate("[...document.images].every((i) => i.naturalWidth > 0)"))
        assert fits_a_phone(page)
        trust, _, wearers = (
            i.get_attribute("alt").split()[-1] for i in page.locator("#codes img").all()
        )
        certificate = page.request.get(f"{it.url}certificate.crt").body()
        expect(page.locator("#codes")).to_contain_text(
            hashlib.sha256(certificate).digest().hex(" ").upper()
        )

        page.context.clear_cookies()
        page.goto(trust)
        expect(page.locator("#onward")).to_have_attribute("href", it.url.replace("http", "https"))
        page.goto(wearers)
        state_is(page, "Disarmed")
        assert page.url == f"{it.url}wearer".replace("http", "https")
        page.goto(f"{it.url}?token={KEY}".replace("http", "https"))
        page.goto(trust)
        page.locator("#onward").click()
        state_is(page, "Disarmed")
