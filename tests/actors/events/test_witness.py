"""A choice is shown as done only once it was done. In simulated time."""

from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest
import trio

from actors.events.drivers.http import HttpOutput
from actors.events.drivers.speech import SpeechOutput
from actors.events.routes import Routes
from actors.events.witness import Contact, Witness
from protocols import arrays
from protocols.aac.messages import PAGES_VOICE, Choice, Errand, Outcome, Receipt, Speaking
from protocols.ipc.guard_link import Report
from protocols.ipc.requests import Spoken
from protocols.notices import Reach
from protocols.troubles import cause, trouble
from tests.rigs.virtual import Tap

VOICE, DOOR = SpeechOutput(command="voice"), HttpOutput(command="door", url="http://127.0.0.1:9/")
LAMP = Errand(Choice(0.0, "Home", "Lamp", commands=("lamp",)))
YES = Errand(Choice(0.0, "Home", "Yes", "Yes."))
UNSPOKEN = trouble("unspoken", why=cause("no loudspeaker is found"))


def relay(on, fault=None, **more):
    return Report(0.0, (on,), (fault,), **more)


@asynccontextmanager
async def watching(voice=VOICE, toggles=False):
    witness = Witness(Routes([DOOR], voice=voice), [Contact("lamp", toggles)])
    seen = SimpleNamespace(outcome=None, failures=[])

    def hear(message):
        if isinstance(message, Outcome):
            seen.outcome = message
        else:
            seen.failures.append(str(message.trouble))

    async def after(*messages, seconds=0.1):
        for message in messages:
            witness.inbox.put(arrays.pack(message))
        await trio.sleep(seconds)
        return seen.outcome and (seen.outcome.result, [each.text for each in seen.outcome.unheard])

    witness.outlet.connect(Tap(hear))
    async with trio.open_nursery() as nursery:
        nursery.start_soon(witness.run)
        await after(Reach(messages=bool(voice)))
        yield after, seen.failures
        nursery.cancel_scope.cancel()
    await witness.close(on_purpose=True)


@pytest.mark.parametrize(
    ("reports", "why"),
    [
        ([relay(True), relay(False)], None),
        ([], "its output did not switch"),
        ([relay(False, "it is not plugged in")], "it is not plugged in"),
        ([relay(True), relay(False, "it does not switch on")], "it does not switch on"),
    ],
)
async def test_a_relay_has_to_switch_and_show_no_fault(autojump_clock, reports, why):
    async with watching() as (after, failures):
        assert await after(LAMP, *reports) == ("under way", [])
        assert await after(seconds=2) == ("failed" if why else "done", [])
    assert failures == [f"'lamp' was not delivered: {why}"] * bool(why)


async def test_a_latch_that_is_on_has_to_go_off(autojump_clock):
    async with watching(toggles=True) as (after, _):
        assert await after(relay(True), LAMP, seconds=2) == ("failed", [])
        assert await after(LAMP, relay(False), seconds=2) == ("done", [])


async def test_a_dropped_press_is_on_record_without_a_board(autojump_clock):
    dropped = trouble("dropped", command="lamp", why="its output was not ready")
    async with watching() as (after, failures):
        await after(relay(False, mishaps=(dropped,), dropped=1))
    assert failures == [str(dropped)]


@pytest.mark.parametrize(("is_proof", "result"), [(True, "done"), (False, "sent")])
async def test_a_server_that_gives_no_proof_earns_no_tick(autojump_clock, is_proof, result):
    async with watching() as (after, _):
        door = Errand(Choice(0.0, "Home", "Door", commands=("door",)))
        assert await after(door, Receipt(0.0, False, None, is_proof)) == (result, [])


async def test_a_message_that_the_loudspeaker_fails_on_goes_to_a_page(autojump_clock):
    async with watching() as (after, failures):
        assert await after(YES) == ("under way", [])
        assert await after(Receipt(0.0, True, UNSPOKEN)) == ("under way", ["Yes."])
        assert await after(Spoken(0.0), seconds=99) == ("done", [])
    assert not failures


@pytest.mark.parametrize("voice", [VOICE, None])
async def test_a_message_that_no_voice_says_has_failed_and_stays_on_show(autojump_clock, voice):
    async with watching(voice) as (after, failures):
        receipts = [Receipt(0.0, True, UNSPOKEN)] * bool(voice)
        assert await after(YES, *receipts, seconds=999) == ("failed", ["Yes."])
        assert await after(Spoken(0.0)) == ("failed", [])
    assert len(failures) == 1 and "the wearer's message was not delivered" in failures[0]


async def test_a_long_message_has_not_failed_while_a_voice_is_saying_it(autojump_clock):
    async with watching(None) as (after, failures):
        assert await after(YES, Speaking(PAGES_VOICE, True), seconds=99) == ("under way", ["Yes."])
        assert await after(Spoken(0.0), Speaking(PAGES_VOICE, False), seconds=9) == ("done", [])
    async with watching() as (after, more):
        long = Errand(Choice(0.0, "Home", "Speak", "我很痛" * 100))
        assert await after(long, seconds=250) == ("under way", [])
        assert await after(Receipt(0.0, True)) == ("done", [])
    assert not failures and not more


async def test_what_the_end_of_the_device_cuts_short_is_on_record(autojump_clock):
    async with watching() as (after, failures):
        await after(YES)
    assert failures == ["the wearer's message was not delivered: the device ended or restarted"]
