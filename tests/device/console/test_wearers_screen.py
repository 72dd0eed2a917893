"""The wearer's screen and the carer's routine, in headless Chromium."""

import json
import re
import shlex
import shutil
from urllib.parse import urljoin

import pytest

from protocols import model as model_file
from protocols.aac import obf
from protocols.aac.talk import Place, Talk
from protocols.files import talk_file
from tests.rigs.browser import FAST_CLOCK, chromium, demo
from tests.rigs.command_line import table
from tests.rigs.pages import button, device_in, expect, fits_a_phone, state_is
from tests.rigs.servers import Mosquitto, wait_for, writing_voice

pytestmark = [pytest.mark.realtime, pytest.mark.long]

SILENT = {"voice": []}
TABLET, PHONE = {"width": 1024, "height": 768}, {"width": 360, "height": 640}


def all_in_view(page, selector, count):
    """The wearer cannot scroll. The cells may be drawn a moment after the state is."""
    expect(page.locator(selector)).to_have_count(count)
    for size in (PHONE, TABLET):
        page.set_viewport_size(size)
        for each in page.locator(selector).all():
            expect(each).to_be_in_viewport(ratio=0.99)


def is_whole(page, selector):
    """Whether none of its text is cut off."""
    cut = "(all) => all.some((each) => each.scrollHeight > each.clientHeight + 2)"
    return not page.locator(selector).evaluate_all(cut)


def has_signals(page):
    """After a change of model the console is back sooner than the amplifiers are."""
    state = page.request.get(urljoin(page.url, "/api/state")).json()
    troubles = [signal["trouble"] for signal in state["signals"].values()]
    return "Waiting for signals" not in state["reason"] and not any(troubles)


@FAST_CLOCK
def test_the_demos_wearer_wakes_it_with_a_switch_and_is_heard(tmp_path):
    voice = shlex.join(writing_voice(spoken := tmp_path / "spoken"))
    with (
        chromium(viewport=TABLET) as page,
        demo(page, "--fast", "--strength", "3", "--voice", voice) as (url, _),
    ):
        state_is(page, "Dozing")
        all_in_view(page, ".cell", 9)
        expect(page.locator(".offered").first).to_be_visible(timeout=120_000)
        expect(page.locator("#message")).to_have_text("Yes.", timeout=200_000)
        wait_for(lambda: "Yes." in spoken.read_text().splitlines())
        assert {"Yes, No?", "Now."} <= set(spoken.read_text().splitlines())
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
        notes = "(The wearer is simulated.) To call for help, keep attempting on every beat."
        expect(page.locator("#notes")).to_have_text(notes)  # it has a voice, and stays awake

        page.goto(f"{url}#use")
        expect(page.locator("#deliberate-note")).to_contain_text("choosing from the board")
        expect(page.locator("#beat")).to_be_hidden()


def test_the_demos_wearer_reaches_speech_a_relay_and_mqtt_and_the_day_has_it(tmp_path):
    """With flicker, which is quick in real time. A fast clock can make a relay's lease run out."""
    voice = shlex.join(writing_voice(spoken := tmp_path / "spoken"))
    words = "--paradigm", "ssvep", "--strength", "3", "--voice", voice
    with (
        Mosquitto(tmp_path) as broker,
        chromium(viewport=TABLET) as page,
        demo(page, *words, "--mqtt-port", str(broker.port)) as (_, log),
    ):
        button(page, "want the flicker").click()
        expect(page.locator("#message")).to_have_text("Yes.", timeout=90_000)
        wait_for(lambda: "Yes." in spoken.read_text().splitlines())
        wait_for(lambda: [row["state"] for row in table(log)] == ["on", "off"], 90)
        wait_for(lambda: len(broker.on("/event")) >= 2)
        events = [(each["event_type"], each["text"]) for each in broker.on("/event")]
        assert events[:2] == [("message", "Yes."), ("lamp", "lamp")]

        page.get_by_role("link", name="Carer").click()
        said = page.locator("#timeline li", has_text="Said “Yes.”")
        button(said, "That was a mistake").click()
        expect(page.locator("#figures")).to_contain_text("(1 in all)")
        page.set_viewport_size(PHONE)
        assert fits_a_phone(page)


@FAST_CLOCK
def test_the_demos_wearer_spells_with_words_beside_letters_that_keep_their_places():
    words = "--paradigm", "ssvep", "--strength", "3", "--voice", "true", "--fast"
    with chromium(viewport=TABLET) as page, demo(page, *words):
        button(page, "want the flicker").click()
        expect(page.locator("#words .cell").first).to_be_visible(timeout=200_000)
        place = (letter := page.locator("#cells .cell").last).bounding_box()
        expect(page.locator("#words")).to_contain_text("you", timeout=100_000)
        tagged = page.locator('#cells .cell > div[data-target="2"]').first
        expect(tagged).to_be_visible()
        said = re.compile("^can you call my sister$", re.IGNORECASE)
        expect(page.locator("#message:not(.draft)")).to_have_text(said, timeout=200_000)
        assert letter.bounding_box() == place


@pytest.mark.parametrize(("kind", "help_height"), [("eeg-switch", 0.11), ("eeg-ssvep", 0.075)])
def test_a_crowded_page_stays_legible_and_a_long_arabic_message_shows_its_end(
    tmp_path, model_path, kind, help_height
):
    labels = ["bathroom", "want", "something", "I", "different", "more", "finished"] * 12
    picture = {"id": 1, "data": "data:,<svg xmlns='http://www.w3.org/2000/svg'/>"}
    buttons = [{"id": at, "label": text, "image_id": 1} for at, text in enumerate(labels)]
    order = [[*range(at, at + 12)] for at in range(0, 84, 12)]
    theirs = {"buttons": buttons, "images": [picture], "grid": {"order": order}, "locale": "en-GB"}
    (tmp_path / "own.obf").write_text(json.dumps(theirs))
    (tmp_path / "device.state").mkdir(mode=0o700)
    draft = Talk(Place(entries=("OK ", "أنا أشعر بألم " * 12, "الآن"), unsaid=True))
    talk_file.write(tmp_path / "device.state", talk_file.Kept(1, draft))
    own, options = model_path(kind), {"board": SILENT | {"file": "own.obf"}}
    options["console"] = {"lamps": True}
    with chromium(viewport=TABLET) as page, device_in(page, tmp_path, own, {}, **options) as it:
        page.request.post(f"{it.url}api/arm")
        page.goto(f"{it.url}wearer")
        state_is(page, "Dozing")
        expect(page.locator("#cells .cell")).to_have_count(84)
        expect(page.locator("#message")).to_contain_text("الآن")
        sizes = "(all) => all.map((each) => parseFloat(getComputedStyle(each).fontSize))"
        assert min(page.locator("#cells .cell span").evaluate_all(sizes)) >= 12
        assert is_whole(page, "#cells .cell > div")
        heights = "(all) => all.map((each) => each.offsetHeight)"
        assert max(page.locator("#cells .cell span").evaluate_all(heights)) < 20  # no word breaks
        expect(page.locator("#board")).to_have_attribute("lang", "en-GB")
        call = page.locator(".cell.help").bounding_box()
        assert call["width"] > 0.3 * TABLET["width"]
        assert call["height"] > help_height * TABLET["height"]
        room, text = (page.locator(f"#message {part}").bounding_box() for part in ("span", "b"))
        assert text["width"] > room["width"] and text["x"] == pytest.approx(room["x"], abs=1)


def test_flicker_is_agreed_to_once_until_a_stop_and_a_call_shows(tmp_path, model_path):
    options = {"board": SILENT, "follow": True}
    with chromium() as page, device_in(page, tmp_path, model_path("ssvep"), {}, **options) as it:
        page.locator('nav [href="#use"]').click()
        page.locator('[data-act="arm"]').click()
        state_is(page, "Cannot act")
        page.get_by_role("link", name="The wearer's screen").click()
        expect(page.locator("#consent")).to_contain_text("seizure")
        expect(page.locator("#notes")).to_contain_text("may not be spoken")
        expect(page.locator("#prompt")).to_contain_text("until somebody agrees")
        assert not page.locator(".target").count()
        button(page, "want the flicker").click()
        state_is(page, "Dozing")
        page.reload()
        expect(page.locator('.target i[style*="opacity"]')).to_have_count(3)

        page.request.post(page.url.replace("wearer", "api/pace"), data={"awake_s": 90})
        it.rig.talker.wish(["Help"])
        expect(page.locator("#alarm")).to_contain_text("calling for help", timeout=90_000)
        all_in_view(page, ".target, .cell", 3 + 9)
        page.set_viewport_size(PHONE)
        assert page.locator("footer p").bounding_box()["width"] > 0.9 * PHONE["width"]
        button(page, "Silence").click()
        expect(page.locator("#alarm")).to_be_hidden()

        page.keyboard.press("Escape")
        assert not page.locator('.target i[style*="opacity"]').count()
        state_is(page, "Stopped")
        page.request.post(page.url.replace("wearer", "api/arm"))
        page.reload()
        expect(page.locator("#consent")).to_be_visible()


def test_a_long_reason_shows_whole_and_hides_no_cell(tmp_path, model_path):
    own = model_path("eeg-switch")
    board = {"voice": ["false"]}
    with chromium() as page, device_in(page, tmp_path, own, {}, board=board):
        page.locator('nav [href="#use"]').click()
        page.locator('[data-act="arm"]').click()
        state_is(page, "Dozing", "Cannot act")
        page.get_by_role("link", name="The wearer's screen").click()
        state_is(page, "Dozing")
        button(page, "STOP").click()
        state_is(page, "Stopped")
        expect(page.locator("#prompt")).to_contain_text("cannot speak", timeout=30_000)
        all_in_view(page, ".cell", 9)
        page.set_viewport_size(PHONE)
        assert is_whole(page, "#prompt, #prompt span")
        room, words = (page.locator(f"#message {part}").bounding_box() for part in ("span", "b"))
        assert words["width"] <= room["width"] + 1


def test_a_carer_edits_and_imports_a_board_whose_text_stays_text(tmp_path, model_path):
    name = '<img src=x onerror="document.title=1">'
    script = "<svg xmlns='http://www.w3.org/2000/svg'><image href='http://localhost:9/'/></svg>"
    theirs = {
        "description_html": name,
        "buttons": [
            {"id": 1, "label": name, "image_id": 1},
            {"id": 2, "label": "b", "image_id": 2},
        ],
        "images": [{"id": 1, "url": "http://localhost:9/"}, {"id": 2, "data": f"data:,{script}"}],
    }
    (tmp_path / "theirs.obf").write_text(json.dumps(theirs))
    (tmp_path / "broken.obz").write_bytes(b"PK\x03\x04" + bytes(5000))
    own = model_path("eeg-switch")
    with chromium(viewport=PHONE) as page, device_in(page, tmp_path, own, {}, board=SILENT):
        url = page.url.partition("#")[0]

        def wearer_sees(*labels):
            page.goto(f"{url}wearer")
            expect(page.locator("#cells .cell")).to_have_text(list(labels), timeout=30_000)
            page.goto(f"{url}#words")

        page.locator('nav [href="#words"]').click()
        page.locator("#editor").get_by_label("Shows").first.fill("Ja")
        button(page, "Remove Comfort").click()
        button(page, "Add a cell").click()
        page.keyboard.type("Tea")
        assert fits_a_phone(page)
        button(page, "Save").click()
        expect(page.locator("#words-done")).to_have_text("Saved.")
        edited = "Ja", "No", "Needs", "Tea", "Lamp", "Alphabet"
        wearer_sees(*edited)

        page.locator("#import").set_input_files(tmp_path / "broken.obz")
        expect(page.locator("#problem")).to_contain_text("the zip is damaged")
        page.locator("#import").set_input_files(tmp_path / "theirs.obf")
        expect(page.locator("#notices")).to_contain_text("none is fetched")
        exported = obf.decode(page.request.get(f"{url}board.obz").body(), "it")
        assert [*exported.pages.values()] == [theirs]
        picture = page.request.get(url + page.locator("#editor img").get_attribute("src")[1:])
        assert "sandbox" in picture.headers["content-security-policy"]
        wearer_sees(name, "b")
        assert page.title() != "1"
        button(page, "Take back").click()
        expect(page.locator("#words-done")).to_contain_text("taken back")
        wearer_sees(*edited)

        page.locator('nav [href="#use"]').click()
        page.get_by_label("Seconds awake").fill("45")
        page.get_by_label("from beat to beat").fill("12")
        button(page.locator("#pace"), "Apply").click()
        expect(page.locator("#pace button")).to_be_disabled()
        page.reload()
        expect(page.get_by_label("from beat to beat")).to_have_value("12", timeout=30_000)
        for step in ("today", "words"):
            page.locator(f'nav [href="#{step}"]').click()
            tree = page.locator("body").aria_snapshot()
            assert not re.search(r"- (button|link|textbox|combobox|img)\b(?! \")", tree), tree


@pytest.mark.parametrize(
    ("follow", "advice"), [(True, "Good to go"), (False, "new calibration|top-up")]
)
def test_the_morning_check_tells_a_wearer_who_answers_from_one_who_does_not(
    tmp_path, model_path, follow, advice
):
    own = model_path("eeg-switch")
    with chromium() as page, device_in(page, tmp_path, own, {}, follow=follow):
        page.locator('[data-act="arm"]').click()
        state_is(page, "Armed")
        page.locator('nav [href="#today"]').click()
        button(page, "Start the check").click()
        state_is(page, "Practice")
        expect(page.locator("#check-cue")).to_contain_text("Attempt", timeout=20_000)
        expect(page.locator("#check-result")).to_contain_text(re.compile(advice), timeout=90_000)
        assert not table(tmp_path / "relay.csv")
        state_is(page, "Armed")
        button(page, "Check again").click()
        state_is(page, "Practice")
        button(page, "STOP").first.click()
        expect(page.locator("#check-result")).to_contain_text("not finished")
        state_is(page, "Stopped")


def test_any_model_is_restored_and_nothing_hides_on_a_small_tablet(tmp_path, model_path):
    own = shutil.copy(model_path("eeg-switch"), tmp_path / "own.model")
    (older := tmp_path / "calibrations/0001_old").mkdir(parents=True)
    shutil.copy(model_path("switch"), older / "trained.model")
    with chromium(viewport=TABLET) as page, device_in(page, tmp_path, own, {}, follow=True):
        page.locator('nav [href="#fit"]').click()
        expect(page.locator("#findings")).to_contain_text("Rate: 250", timeout=30_000)
        expect(page.locator("#findings")).to_contain_text("“press” is connected")
        expect(page.locator("#earlobes")).to_contain_text("BIAS")

        page.locator('nav [href="#calibrate"]').click()
        expect(page.locator("#models li")).to_have_count(2)
        button(page, "Restore the model").click()
        state_is(page, "Practice")
        wait_for(lambda: model_file.load(own).nirs)
        expect(page.locator('[data-part="nirs"]')).to_be_visible(timeout=30_000)
        wait_for(lambda: has_signals(page), 30)
        button(page, "Ask for").click()
        for part in ("#practice-cue", "#evidence"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
        cue, bars = (page.locator(part).bounding_box() for part in ("#practice-cue", "#evidence"))
        assert cue["y"] >= bars["y"] + bars["height"]

        page.locator('nav [href="#calibrate"]').click()
        page.locator("#request").get_by_role("button", name="Start").click()
        for part in ("#pause", "#cue", "#progress-text"):
            expect(page.locator(part)).to_be_in_viewport(ratio=1)
