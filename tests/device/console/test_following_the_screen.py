"""A simulated wearer who knows nothing but what `/wearer` shows, from calibration to top-up.

The device runs three times as fast as real time. The wearer hears none of its messages.
"""

import re
import sys
from contextlib import contextmanager
from subprocess import PIPE

import pytest

from device.console import keys
from protocols import model as model_file
from tests.rigs.bench import ROOT
from tests.rigs.browser import FAST_CLOCK, chromium, free_port
from tests.rigs.pages import button, expect, state_is
from tests.rigs.priorities import start_as_device

pytestmark = [pytest.mark.realtime, pytest.mark.long, FAST_CLOCK]

# Each frame, it tells of a new cue: a target that is named and flickers, or the word "Attempt".
EYES = """
let before = null;
(function look() {
  const seen = (what) => [...document.querySelectorAll(what)].find((e) => e.checkVisibility());
  const target = seen('.target.asked:has(i[style*="opacity"])');
  const movement = seen("#cue h1")?.innerText === "Attempt" ? "press" : null;
  const now = target?.innerText.trim() ?? movement;
  if (now && now !== before) follow(now);
  before = now;
  requestAnimationFrame(look);
})();
"""


@contextmanager
def new_device(folder, paradigm):
    """Yield the wearer's ear, and the console's address."""
    port = free_port()
    command = [sys.executable, "-m", "tests.rigs.told_wearer", folder, paradigm, str(port)]
    with start_as_device(command, stdin=PIPE, stdout=PIPE, text=True, cwd=ROOT) as process:
        assert process.stdout.readline() == "ready\n"
        yield process.stdin, f"http://127.0.0.1:{port}/"
    assert process.returncode == 0


def use_the_new_model(carer):
    """The verdict of an earlier calibration may still show, so it is the button that tells."""
    expect(button(carer, "Use this model")).to_be_visible(timeout=300_000)
    expect(carer.locator("#verdict")).to_contain_text("usable")
    button(carer, "Use this model").click()
    expect(carer.locator("#result-text")).to_contain_text("now in use", timeout=30_000)


@pytest.mark.parametrize("paradigm", ["ssvep", "switch"])
def test_through_calibration_morning_check_and_top_up(tmp_path, paradigm):
    flickers, followed = paradigm == "ssvep", []

    def follow(command):
        followed.append(command)
        print(command, file=ear, flush=True)

    with chromium() as carer, new_device(tmp_path, paradigm) as (ear, url):
        own = keys.of(None, tmp_path / "device.state")
        wearer = carer.context.browser.new_page(viewport={"width": 640, "height": 480})
        wearer.expose_function("follow", follow)
        wearer.add_init_script(EYES)
        wearer.goto(f"{url}wearer?token={own.wearer}")
        carer.goto(f"{url}?token={own.carer}")
        expect(carer.locator("#fit-summary")).to_contain_text(re.compile("[Gg]ood"), timeout=60_000)

        carer.get_by_role("link", name="Next: calibrate").click()
        expect(carer.locator(f"[name=paradigm][value={paradigm}]")).to_be_checked()
        carer.get_by_text("More choices").click()
        carer.get_by_label("Trials of each command").fill("5" if flickers else "10")
        carer.get_by_label("Free time").fill("30")
        if flickers:
            carer.locator("#consent-calibrate input").check()
        button(carer, "Start").click()
        expect(carer.locator("#session")).to_be_visible()
        carer.locator('nav [href="#fit"]').click()  # so that only the wearer's screen has the cues
        expect(carer.locator("#result-title")).to_contain_text(
            "The calibration of", timeout=300_000
        )
        carer.locator('nav [href="#calibrate"]').click()
        use_the_new_model(carer)
        assert len(followed) >= (15 if flickers else 10)
        expect(carer.locator("#verdict")).to_contain_text("A deliberate act is usable")

        carer.get_by_role("link", name="Next: try it").click()
        carer.get_by_label("Deliberate acts").press("Home")
        button(carer.locator("#hourly-tuning"), "Apply").click()
        expect(carer.locator("#hourly-tuning button")).to_be_disabled(timeout=30_000)
        chosen = model_file.load(tmp_path / "wearer.model").deliberate.setting.false_per_hour
        assert chosen < 1

        button(carer, "STOP").first.click()  # for the night
        state_is(wearer, "Stopped")
        carer.locator('nav [href="#today"]').click()
        if flickers:
            button(carer, "Start the check").click()
            expect(carer.locator("#problem")).to_contain_text("warning about flicker")
            carer.locator("#consent-today input").check()
        button(carer, "Start the check").click()
        expect(carer.locator("#check-cue")).to_be_visible()
        carer.wait_for_timeout(4000)
        expect(carer.locator("#reason")).not_to_contain_text("is showing")
        expect(carer.locator("#check-result")).to_contain_text("Good to go", timeout=200_000)

        before = len(followed)
        if flickers:  # the button that a weaker check would have shown
            carer.locator("#check-top-up").dispatch_event("click")
        else:
            carer.locator('nav [href="#calibrate"]').click()
            button(carer, "Top up for today").click()
        expect(carer.locator("#progress-text")).to_contain_text("of 6 trials")
        expect(carer.locator("#session")).to_be_hidden(timeout=200_000)
        use_the_new_model(carer)
        assert len(followed) >= before + 6
        model = model_file.load(tmp_path / "wearer.model")
        assert model.deliberate.setting.false_per_hour == chosen
        assert model.deliberate.setting.verdict.usable

        button(carer, "Record more trials").click()
        expect(carer.locator("#progress-text")).to_contain_text("6 of 9 trials")
        expect(wearer.locator("#prompt.attempt, #cue.attempt")).to_be_visible(timeout=30_000)
        wearer.close()
        expect(carer.locator("#cue")).to_contain_text("screen stopped showing", timeout=30_000)
