"""A voice counts as working only while it gives proof of that. With real programs."""

import pytest
import trio

from actors.events import courier as courier_module
from actors.events import sound_cards
from actors.events.drivers import speech
from actors.events.drivers.speech import SpeechOutput
from protocols.aac.messages import Choice, Outcome
from protocols.ipc.requests import RouteTest
from protocols.notices import Preferred
from tests.rigs.couriers import offer, running, until
from tests.rigs.servers import sound_cards_in, writing_voice

pytestmark = pytest.mark.realtime


@pytest.fixture(autouse=True)
def limits_come_sooner(monkeypatch):
    monkeypatch.setattr(speech, "LOOK_AGAIN_S", 0.1)
    monkeypatch.setattr(courier_module, "LOOK_AGAIN_S", 0.1)


def shell(script):
    """A program that takes a blank line without complaint, and runs the script for any words."""
    return "sh", "-c", f'read text; [ -z "$text" ] || {{ {script}; }}'


async def keep_offering(courier):
    for number in range(1, 10_000):
        courier.tell(offer(number, "Yes", "No"))
        await trio.sleep(0.3)


@pytest.mark.parametrize(("script", "is_stuck"), [("sleep 99", True), ("sleep 0.4", False)])
async def test_a_hang_shows_though_each_offer_cuts_the_last_short(monkeypatch, script, is_stuck):
    monkeypatch.setattr(speech, "_START_S", 1.0)
    voice = SpeechOutput(command="voice", program=("true",))
    async with running(voice=voice, murmur=shell(script)) as courier:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(keep_offering, courier)
            with trio.move_on_after(15 if is_stuck else 4):
                await until(lambda: courier.says("is stuck"))
            nursery.cancel_scope.cancel()
        assert courier.speaks_offers != is_stuck


@pytest.mark.parametrize("failure", ["exit 1", "echo 'audio open error: No such device' >&2"])
async def test_a_voice_that_failed_on_a_message_is_down_until_it_says_words(tmp_path, failure):
    said, mended = tmp_path / "said", tmp_path / "mended"
    program = shell(f'if [ -e {mended} ]; then echo "$text" >> {said}; else {failure}; fi')
    async with running(voice=SpeechOutput(command="voice", program=program)) as courier:
        courier.choose(Choice(trio.current_time(), "Home", "Yes", "Yes."))
        await until(lambda: courier.undelivered and not courier.speaks)
        await trio.sleep(0.6)
        assert not courier.speaks
        mended.touch()
        await until(lambda: courier.speaks)
    assert said.read_text() == "The voice is back.\n"


async def test_it_speaks_through_the_usb_card_and_doubts_it_until_confirmed(tmp_path, monkeypatch):
    monkeypatch.setattr(sound_cards, "ASOUND", cards := sound_cards_in(tmp_path))
    (heard := tmp_path / "heard").touch()
    voice = SpeechOutput(command="voice", program=shell(f'echo "$ALSA_CARD $text" >> {heard}'))
    async with running(voice=voice) as courier:
        await until(lambda: courier.warnings == ["unconfirmed-voice"])
        assert not courier.speaks
        courier.tell(RouteTest("loudspeaker Speaker"))
        await until(heard.read_text)
        courier.tell(Preferred("Speaker", ("loudspeaker Speaker",)))
        await until(lambda: courier.speaks and not courier.warnings)

        (cards / "card2/pcm0p").rmdir()  # the headphone socket must not take its place
        courier.choose(Choice(trio.current_time(), "Home", "Yes", "Yes."))
        await until(lambda: courier.says("'Speaker' is not plugged in") and not courier.speaks)
        courier.tell(Preferred("Headphones", ("loudspeaker Speaker",)))
        await until(lambda: "back" in heard.read_text() and courier.warnings)
    assert heard.read_text() == "Speaker This is a test.\nHeadphones The voice is back.\n"


async def test_a_wearer_with_no_screen_is_told_of_a_failure_and_hears_the_offer_again(tmp_path):
    program = writing_voice(heard := tmp_path / "heard")
    async with running(voice=SpeechOutput(command="voice", program=program), murmur=program) as it:
        it.tell(offer(1, "Yes", "No"))
        it.tell(Outcome(1.0, "Lamp", "failed"))
        await until(heard.read_text)
    assert heard.read_text() == "Lamp did not work. Yes, No?\n"
