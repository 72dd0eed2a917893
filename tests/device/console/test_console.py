"""The console in headless Chromium, against the simulator."""

import math
import re
import shutil
import time

import pytest

from protocols import model as model_file
from protocols.messages import Cue
from tests.rigs import models
from tests.rigs.browser import FAST_CLOCK, chromium, demo
from tests.rigs.command_line import table
from tests.rigs.pages import button, device_in, expect, fits_a_phone, state_is

pytestmark = pytest.mark.realtime


def relay_is(log, state, seconds):
    end_s = time.monotonic() + seconds
    while time.monotonic() < end_s and [row["state"] for row in table(log)[-1:]] != [state]:
        time.sleep(0.02)
    return [row["state"] for row in table(log)[-1:]] == [state]


@pytest.mark.long
@FAST_CLOCK
def test_from_fitting_the_cap_to_a_relay_and_stop():
    with (
        chromium(viewport={"width": 360, "height": 640}) as page,
        demo(page, "--no-board", "--fast", "--strength", "3", "--mode", "latch") as (url, log),
    ):
        expect(page.locator("#fit-summary")).to_contain_text(re.compile("[Gg]ood"), timeout=60_000)
        assert page.locator(".contacts li").count() == page.locator(".head .mark").count() == 14
        assert fits_a_phone(page)

        page.get_by_role("link", name="Next: calibrate").click()
        page.get_by_text("More choices").click()
        page.get_by_label("Trials of each command").fill("8")
        # Each time that the fast clock outruns the computer, 9 s of NIRS are lost.
        page.get_by_label("Free time").fill("60")
        button(page, "Start").click()
        expect(page.locator("#cue.attempt .feedback:not(.off)")).to_be_visible(timeout=30_000)
        button(page, "Drop the last trial").click()
        assert fits_a_phone(page)
        expect(page.locator("#verdict")).to_contain_text("Control is usable", timeout=200_000)
        expect(page.locator("#result-text")).to_contain_text("8 trials")
        expect(page.get_by_role("link", name="Open the report")).to_be_visible(timeout=120_000)
        assert "<h1" in page.request.get(f"{url}report").text()

        button(page, "Use this model").click()
        page.get_by_role("link", name="Next: try it").click()
        expect(page.locator("#reason")).to_have_text("The outputs are off.", timeout=30_000)
        button(page, "Ask for").click()
        expect(page.locator("#activations")).to_contain_text("press (practice)", timeout=10_000)
        assert fits_a_phone(page) and table(log) == []

        button(page, "Arm").click()
        for _ in range(4):  # on a busy computer, the fast clock can make a lease run out
            state_is(page, "Armed")
            button(page, "Ask for").click()
            if relay_is(log, "on", 5) and not relay_is(log, "off", 0.3):
                break
        assert relay_is(log, "on", 0)
        button(page, "STOP").click()
        assert relay_is(log, "off", 1)
        state_is(page, "Stopped")


@pytest.mark.long
def test_flicker_needs_consent_follows_a_sinusoid_and_stops_at_once():
    with chromium() as page, demo(page, "--no-board", "--paradigm", "ssvep") as _:
        expect(page.locator(".contacts li")).to_have_count(14, timeout=60_000)
        page.keyboard.press("Tab")
        expect(button(page, "STOP")).to_be_focused()
        page.get_by_role("link", name="Calibrate", exact=True).press("Enter")
        button(page, "Start").press("Enter")
        expect(page.get_by_role("alert")).to_contain_text("warning about flicker")
        page.keyboard.press("Space")  # the focus has moved to its box
        button(page, "Start").press("Enter")
        targets = page.locator("#targets-calibrate")
        expect(targets).to_contain_text(re.compile(r"of the last \d+ frames were"), timeout=30_000)
        frames = page.evaluate("""async () => {
            const frames = [];
            while (frames.length < 20) {
                const ms = await new Promise(requestAnimationFrame);
                const boards = [...document.querySelectorAll("#targets-calibrate i")];
                frames.push([ms, boards.map((board) => +board.style.opacity)]);
            }
            return frames;
        }""")
        for ms, opacities in frames:
            wanted = [(1 + math.sin(2 * math.pi * hz * ms / 1000)) / 2 for hz in (13, 17, 21)]
            assert [opacity**2.2 for opacity in opacities] == pytest.approx(wanted, abs=1e-3)
        judged = page.evaluate("import('/page/flicker.js').then((m) => m.judge([10, 10, 30, 10]))")
        assert judged == {"refreshHz": 100, "dropped": 2, "frames": 6}
        shown = page.evaluate("""import('/page/flicker.js').then((m) => {
            const { refreshHz } = m.judge([33, 33, 34, 33, 33, 34, 33]);  // 30 Hz, in whole ms
            return [14, 15].map((hz) => m.canShow(hz, refreshHz));
        })""")
        assert shown == [True, False]

        page.keyboard.press("Escape")
        assert targets.is_hidden()
        expect(page.locator("#cue")).to_contain_text("Paused")
        button(page, "Go on").click()
        expect(page.get_by_role("alert")).to_contain_text("warning about flicker")


@pytest.mark.long
def test_names_stay_text_and_every_control_has_a_name(tmp_path, model_path):
    name = '<img src=x onerror="document.title=1">'
    scan = {"command": "press", "items": [name]}
    own = shutil.copy(model_path("switch"), tmp_path / "own.model")
    with chromium() as page:
        with device_in(page, tmp_path, own, {"command": name}, scan=scan, wake={}):
            expect(page.locator("#scan-items")).to_have_text(name, timeout=30_000)
            assert page.locator("img").count() == 0
            for step in ("fit", "calibrate", "use"):
                page.locator(f'nav [href="#{step}"]').click()
                tree = page.locator("body").aria_snapshot()
                assert not re.search(
                    r"- (button|link|slider|radio|checkbox|meter|img)\b(?! \")", tree
                ), tree
            for label, form in (("Sensitivity", "#tuning"), ("Deliberate acts", "#hourly-tuning")):
                page.get_by_label(label).press("End")
                button(page.locator(form), "Apply").click()
                expect(page.locator(f"{form} button")).to_be_disabled(timeout=30_000)
        state_is(page, "No connection")
    tuned = model_file.load(tmp_path / "own.model")
    assert (tuned.false_per_minute, tuned.deliberate.setting.false_per_hour) == (4, 10)


@pytest.mark.long
def test_lost_targets_raise_the_alarm_and_a_poor_model_is_armed_only_on_purpose(
    tmp_path, model_path
):
    own = models.called_unusable(model_path("ssvep"), tmp_path)
    with chromium() as page:
        alarm, reason = page.locator("#alarm"), page.locator("#reason")
        with device_in(page, tmp_path, own, {}, alarm={"after_s": 2}):
            expect(alarm).to_contain_text("no way to act", timeout=30_000)
            page.locator('nav [href="#use"]').click()
            page.locator('[data-act="arm"]').click()
            expect(page.locator("#doubt")).to_be_visible()
            state_is(page, "Disarmed")
            button(page, "Arm all the same").click()
            state_is(page, "Cannot act")
            page.locator("#consent-use input").check()
            expect(alarm).to_be_hidden(timeout=60_000)
            expect(reason).to_contain_text("not usable")

            page.reload()
            expect(reason).to_contain_text("o page is showing", timeout=30_000)
            expect(alarm).to_be_visible(timeout=30_000)
            button(page, "Silence").click()
            expect(alarm).to_be_hidden()
        expect(alarm).to_contain_text("cannot be reached", timeout=30_000)
        expect(alarm).to_be_visible()


@pytest.mark.long
def test_a_calibration_started_by_mistake_changes_nothing(tmp_path, model_path):
    with chromium() as page, device_in(page, tmp_path, model_path("eeg-switch"), {}):
        page.locator('nav [href="#use"]').click()
        button(page, "Arm").click()
        state_is(page, "Armed")
        page.locator('nav [href="#calibrate"]').click()
        button(page, "Start").click()
        state_is(page, "Practice")
        button(page, "Finish now").click()
        state_is(page, "Armed")
        expect(page.locator("#result")).to_be_hidden()
        assert not list(tmp_path.glob("device.state/v1-hold-*"))


@pytest.mark.long
def test_the_page_gives_the_beat_and_shows_the_evidence_grow_until_it_wakes(tmp_path, model_path):
    model, options = model_path("eeg-switch"), {"wake": {}, "follow": True}
    with chromium() as page, device_in(page, tmp_path, model, {}, **options) as it:
        page.locator('nav [href="#use"]').click()
        button(page, "Arm").click()
        state_is(page, "Dozing")
        expect(page.locator("#beat.now:not(.lively)")).to_have_text("Attempt", timeout=30_000)
        it.rig.scene.pursue(Cue(0, 5, "press"))
        expect(page.locator("#beat.now.lively")).to_have_text("Attempt", timeout=40_000)
        assert float(page.locator("#deliberate meter").get_attribute("value")) >= 0.3
        state_is(page, "Armed")
        expect(page.locator("#deliberate-note")).to_contain_text("Awake for 1:")
        assert relay_is(tmp_path / "relay.csv", "off", 15)  # after the quick press that follows
