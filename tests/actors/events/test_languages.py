"""Each text gets the voice of its language. The real espeak-ng writes down what it would say."""

import subprocess
from types import SimpleNamespace

import pytest
import trio

from actors.events.drivers import speech
from actors.events.drivers.http import HttpOutput
from actors.events.drivers.speech import SpeechOutput
from actors.events.routes import Routes
from device.board import starter
from protocols.aac import languages, reading
from protocols.aac.messages import Choice
from protocols.ipc.requests import RouteTest
from protocols.messages import Beat, Status
from tests.rigs.couriers import offer, running, until

pytestmark = pytest.mark.realtime


@pytest.fixture
def sounds(espeak):
    def of(text, voice):
        command = [espeak, "-q", "-x", "-v", voice]
        return subprocess.check_output(command, input=text, text=True).split()

    return of


@pytest.fixture
def transcriber(tmp_path, espeak):
    """A program that passes for espeak-ng, and a function that returns its phonemes so far."""
    (path := tmp_path / "espeak-ng").write_text(f'#!/bin/sh\nexec {espeak} -qx "$@" >> "$0.txt"')
    path.chmod(0o700)
    (heard := tmp_path / "espeak-ng.txt").touch()
    return str(path), lambda: heard.read_text().split()


async def saying(program, text, locale):
    async with running(voice=SpeechOutput(command="voice", program=program, late_s=30)) as it:
        it.tell(offer(0, locale=locale))
        it.choose(Choice(trio.current_time(), "Home", "Cell", text))
        await until(lambda: it.proofs)
        await trio.sleep(0.3)
        return SimpleNamespace(speaks=it.speaks, proofs=it.proofs, warnings=it.warnings)


@pytest.mark.parametrize(
    ("locale", "text", "voice"),
    [
        ("zh-CN", "我很痛", "cmn-latn-pinyin"),
        ("zh-Hant-HK", "我很痛", "yue"),
        ("ar", "أنا أتألم", "ar"),
        ("ru", "Мне больно", "ru"),
        ("de-AT", "Zwölf Äpfel", "de"),
        ("pt_BR", "Estou com sede", "pt-br"),
        ("es-AR", "Gracias", "es-419"),
        ("nb", "Jeg har vondt", "nb"),
        ("iw", "כואב לי", "he"),
        ("pl", "Help! I need help.", "en"),  # the device's own words, which have no translation
    ],
)
async def test_the_locale_sets_the_voice(transcriber, sounds, locale, text, voice):
    program, heard = transcriber
    courier = await saying((program, "-s", "150"), text, locale)
    assert heard() == sounds(text, voice) and "(en)" not in "".join(heard())
    assert courier.speaks and courier.proofs == [True] and not courier.warnings


@pytest.mark.parametrize("locale", ["xx", "tl", "max", "../../en"])
async def test_a_language_with_no_voice_is_told_and_left_to_the_pages(transcriber, sounds, locale):
    program, heard = transcriber
    courier = await saying((program,), "Masakit", locale)
    assert heard() == sounds("Masakit", "en") and courier.warnings == ["no-such-voice"]
    assert not courier.speaks and courier.proofs == [False]


@pytest.mark.parametrize(
    ("named", "locale", "voice", "warnings"),
    [
        (("-v", "en-us"), "de", "en-us", ["other-voice"]),
        (("-vde+f3",), "de-CH", "de", []),
        (("-v", "gmw/de"), "xx", "de", []),
        ((), "ja", "ja", ["no-kanji"]),
    ],
)
async def test_a_named_voice_stays_and_a_misfit_is_told(
    transcriber, sounds, named, locale, voice, warnings
):
    program, heard = transcriber
    courier = await saying((program, *named), "Wasser", locale)
    assert heard() == sounds("Wasser", voice) and courier.warnings == warnings and courier.speaks


async def test_another_program_is_told_the_language_of_each_text(tmp_path):
    (heard := tmp_path / "heard").touch()
    script = f'read text; [ -z "$text" ] || echo "$BRAINSWITCH_LANGUAGE $# $text" >> {heard}'
    voice, alarm, plain, stated, foreign = (
        SpeechOutput(command=command, program=("sh", "-c", script), late_s=30, **more)
        for command, more in {
            "voice": {},
            "alarm": {},
            "plain": {"text": "Come here."},
            "stated": {"text": "Kom hier.", "language": "nl"},
            "foreign": {"text": "Tür auf."},
        }.items()
    )
    steps = {
        "de-AT 0 Ja, Nein?": lambda: it.tell(offer(1, "Ja", "Nein", locale="de-AT")),
        "de-AT 0 Jetzt.": lambda: it.tell(Beat(5, 4, 0, quiet=False)),
        "de-AT 0 Dies ist ein Test.": lambda: it.tell(RouteTest("loudspeaker ")),
        "en 0 Come here.": lambda: it.press("plain"),
        "nl 0 Kom hier.": lambda: it.press("stated"),
        "de-AT 0 Tür auf.": lambda: it.press("foreign"),
        "de-AT 0 Dies ist ein Test des Alarms.": lambda: it.tell(
            Status("armed", "", alarm=True, tested=True)
        ),
        "ru 0 Да?": lambda: it.tell(offer(2, "Да", locale="ru")),
        "en 0 Now.": lambda: it.tell(Beat(9, 4, 0, quiet=False)),
    }
    outputs = plain, stated, foreign
    async with running(*outputs, voice=voice, alarms=[alarm], murmur=voice.program) as it:
        for line, step in steps.items():
            step()
            await until(lambda line=line: line in heard.read_text())
    assert heard.read_text().splitlines() == [*steps]


def test_the_configurations_language_is_that_of_its_texts_and_a_server_gets_english():
    routes, bell = Routes(language="de"), SpeechOutput(command="bell", text="Bitte kommen.")
    assert routes.message(bell, "", 0, "fr").locale == "de"
    server = HttpOutput(command="a", url="http://127.0.0.1:9/")
    assert routes.test(server, 0, "de").text == "This is a test."


@pytest.mark.parametrize("language", languages.TRANSLATED)
def test_no_two_keys_of_an_alphabet_sound_alike_and_none_is_silent(sounds, language):
    own, board = languages.phrases(language), reading.read(starter.board([], language), [])
    names = [cell.offered_as for cell in board.pages[-1].cells]
    for frame in ("{name},", own.narrator.chosen):
        heard = ["".join(sounds(frame.format(name=own.aloud(name)), language)) for name in names]
        assert all(heard) and len(set(heard)) == len(names) and "(" not in "".join(heard)


@pytest.mark.parametrize(
    ("text", "voice"),
    [
        ("我很痛", "cmn-latn-pinyin"),
        ("أتألم", "en"),
        ("ཀཁག", "en"),
        ("😜", "fr"),
        ("777", "de"),
        ("w", "es"),
    ],
)
def test_no_voice_takes_so_long_that_it_counts_as_stuck(espeak, text, voice):
    command = [espeak, "--stdout", "-s", "110", "-v", voice]
    sound = subprocess.check_output(command, input=(text := text * 30).encode())
    assert 1 < len(sound) / 2 / 22050 < speech.longest_s(text)
