"""The board is told for just as long as the device speaks. In simulated time."""

from contextlib import asynccontextmanager

import pytest
import trio

from actors.events.drivers.speech import SpeechOutput, Voice
from protocols.aac.messages import Choice, Offer
from protocols.ipc.guard_link import Lease
from protocols.messages import Beat, Status
from tests.rigs.couriers import offer, running

TAKES_S = 4


@pytest.fixture
def said(monkeypatch):
    """All that has been said to its end. "Hang" never ends, and "Fail" fails."""

    async def run(_voice, _program, text, _locale):
        if text.strip():
            await trio.sleep(1e6 if "Hang" in text else TAKES_S)
            if "Fail" in text:
                return "it failed"
            found.append(text)
        return None

    found = []
    monkeypatch.setattr(Voice, "_run", run)
    return found


@asynccontextmanager
async def speaking(**more):
    voice = SpeechOutput(command="voice", program=("say",), late_s=30)
    async with running(voice=voice, murmur=("murmur",), **more) as courier:
        yield courier


async def test_an_offer_is_waited_for_and_the_beat_is_not(autojump_clock, said):
    async with speaking() as courier:
        courier.tell(offer(1, "A", "'"))
        await trio.sleep(10)
        courier.tell(Beat(10, 4, 0, quiet=False))
        await trio.sleep(10)
    assert courier.speaking == [(0, True), (4, False)] and said == ["A, apostrophe?", "Now."]


async def test_an_offer_that_is_cut_short_does_not_end_the_wait_for_the_next(autojump_clock, said):
    async with speaking() as courier:
        courier.tell(offer(1, "A"))
        await trio.sleep(1)
        courier.tell(offer(2, "B"))
        await trio.sleep(1)
        courier.tell(offer(2, "B", beat_s=9.0))
        await trio.sleep(10)
    assert courier.speaking == [(0, True), (5, False)] and said == ["B?"]


@pytest.mark.parametrize(("offer_s", "message_s"), [(1, 0), (0, 0), (0, 1)])
async def test_an_offer_is_heard_after_a_message_with_no_gap(
    autojump_clock, said, offer_s, message_s
):
    async with speaking() as courier:
        for now_s in (0, 1):
            if now_s == message_s:
                courier.choose(Choice(now_s, "Home", "Yes", "Yes."))
            if now_s == offer_s:
                courier.tell(offer(1, "A"))
            await trio.sleep(1)
        await trio.sleep(20)
    assert courier.speaking == [(0, True), (message_s + 8, False)] and said == ["Yes.", "A?"]


async def test_an_offer_that_the_alarm_interrupts_is_said_again(autojump_clock, said):
    async with speaking(alarms=[SpeechOutput(command="alarm", program=("say",))]) as courier:
        courier.tell(offer(1, "A"))
        await trio.sleep(1)
        courier.tell(Status("armed", "", in_control=True, alarm=True, called=True, rings=1))
        await trio.sleep(10)
    assert said == ["The wearer is calling for help.", "A?"]
    assert courier.speaking == [(0, True), (9, False)]


@pytest.mark.parametrize(("text", "ends_s"), [("Fail", 4), ("Hang", 12.4)])
async def test_a_voice_that_fails_or_hangs_is_not_waited_for(autojump_clock, said, text, ends_s):
    async with speaking() as courier:
        courier.choose(Choice(0, "Home", text, text))
        await trio.sleep(20)
    assert courier.speaking == [(0, True), (pytest.approx(ends_s), False)] and courier.undelivered


async def test_a_stop_and_a_restart_end_the_wait_and_the_offer_comes_again(autojump_clock, said):
    async with speaking() as courier:
        courier.choose(Choice(0, "Home", "Yes", "Yes."))
        await trio.sleep(1)
        courier.tell(Lease(stop=True))
        await trio.sleep(1)
        courier.tell(offer(1, "A"))
        await trio.sleep(1)
    with trio.move_on_after(10):
        await courier.run()
    assert courier.speaking == [*zip((0, 1, 2, 3, 3, 7), (True, False) * 3, strict=True)]
    assert said == ["A?"]


async def test_targets_are_named_with_all_the_others_and_an_empty_one_is_left_out(
    autojump_clock, said
):
    groups, names = ((0, 1), (), (2, 3)), (("E", "Ñ"), (), ())
    async with speaking() as courier:
        courier.tell(Choice(0, "Alfabeto", "Y"))
        courier.tell(Offer(0, (*"EÑBC",), 1, groups, names=names, locale="es-MX"))
        await trio.sleep(10)
    assert said == ["¡Tengo i griega! Luz 1: E, Ñ. Luz 3: todo lo demás."]
