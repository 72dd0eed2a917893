"""What to fuzz of each wire codec: a check that takes any bytes, and valid bytes to start from.

A check raises nothing but `DeviceFault`. What a codec lets through goes on to its driver's reader
and a source, as a value can be well formed and still absurd.
"""

import itertools
from contextlib import suppress
from xml.etree import ElementTree

import numpy as np

from actors.runtime.mailbox import Outlet
from actors.sources.drivers import fieldtrip as buffer_driver
from actors.sources.drivers import lsl as lsl_driver
from actors.sources.drivers import rda as rda_driver
from actors.sources.drivers import tmsi as tmsi_driver
from actors.sources.pace import RateMeter
from actors.sources.source import Source
from firmware_sim import descriptions
from firmware_sim.faults import Faults
from firmware_sim.sampler import Sampler
from firmware_sim.scene import Timeline
from firmware_sim.tmsi import Tmsi
from protocols.errors import DeviceFault
from protocols.wire import (
    cyton,
    fieldtrip,
    keyboard,
    lcus,
    lsl,
    modbus,
    ninjanirs,
    numato,
    rda,
    tmsi,
)
from tests.rigs.listening import Clockwork

_NEXT = b"\n--\n"  # between the parts of an input


def pieces(data):
    size = 1 + sum(data[:1])
    return (data[at : at + size] for at in range(0, len(data), size))


def source(modality="eeg"):
    """A function that gives a source its driver's news."""
    actor, clock_s = Source(modality, None, Outlet()), itertools.count(100, 0.04)

    def hear(news):
        now_s = next(clock_s)
        for each in news:
            actor._note(each, now_s)

    return hear


def check_cyton(data):
    decoder, joiner = cyton.Decoder(), cyton.DaisyJoiner()
    for piece in pieces(data):
        assert all(len(frame.counts) == 16 for frame in joiner.feed(decoder.feed(piece)))


def seeds_cyton():
    yield b"".join(cyton.encode(cyton.Frame(n, (n,) * 8)) for n in (0, 1, 2, 3, 6, 9, 10, 11))


def check_ninjanirs(data):
    decoder, grouper = ninjanirs.Decoder(), ninjanirs.Grouper([1, 2])
    for piece in pieces(data):
        for _, readings in grouper.feed(decoder.feed(piece)):
            assert readings[1].intensity(0) >= 0


def seeds_ninjanirs():
    readings = (ninjanirs.Reading(1 + n % 2, n // 2, (n,) * 16, 0) for n in range(6))
    yield ninjanirs.encode_status(ninjanirs.Status(ninjanirs.STOP))
    yield b"".join(map(ninjanirs.encode_reading, readings))


def check_tmsi(data):
    """As raw bytes; and as a memory, a compression and blocks that have passed their checksums."""
    decoder = tmsi.Decoder()
    for piece in pieces(data):
        assert all(2 * len(block.words) == len(block.payload) for block in decoder.feed(piece))
    memory, _, rest = data.partition(_NEXT)
    delta, *payloads = (part[: len(part) // 2 * 2] for part in rest.split(_NEXT))
    compression = tmsi.Compression.parse(tmsi.Block(tmsi.DELTA, delta).words)
    reader, hear = tmsi_driver._Reader(tmsi.channels(memory), compression, 512, ["C3"]), source()
    for payload in payloads:
        hear(reader.read(tmsi.Block(tmsi.DATA if len(delta) < 6 else tmsi.DELTA_DATA, payload)))


def seeds_tmsi():
    for delta, size in ((False, 3), (True, 3), (False, 4)):
        board = Tmsi(Sampler(Clockwork("eeg"), Timeline(), Faults(), "eeg"), delta, size)
        board.receive(tmsi.encode(tmsi.ASK_DELTA) + tmsi.set_mode([0] * 16, 2, tmsi.START), 0.0)
        yield (sent := board.send(0.06 if delta else 0.025))
        compression, _, *blocks = (block.payload for block in tmsi.Decoder().feed(sent))
        yield _NEXT.join([board._memory, compression * delta, *blocks])


def check_rda(data):
    decoder, acquisition, hear = rda.Decoder(), rda_driver._Acquisition(()), source()
    for piece in pieces(data):
        for message in decoder.feed(piece):
            hear(acquisition.follow(message))


def seeds_rda():
    start = rda.encode_start(rda.Start(250.0, ("C3", "C4"), (0.1, 0.5)))
    for kind in (np.int16, np.float32):
        counts, markers = np.ones((10, 2), kind), [rda.Marker(1, 1, "Stimulus/S 1")]
        blocks = b"".join(rda.encode_data(number, counts, markers) for number in range(3))
        yield start + blocks + rda.message(rda.STOP)


def check_fieldtrip(data):
    """The bytes are the buffer's replies, whatever it was asked."""
    for modality, settings in (
        ("eeg", buffer_driver.FieldTripEeg("uV")),
        ("nirs", buffer_driver.FieldTripNirs(distance_mm=30.0, unit="uM")),
    ):
        decoder, polling = fieldtrip.Decoder(), buffer_driver._polling(settings)
        hear = source(modality)
        next(polling)
        with suppress(DeviceFault):
            for piece in pieces(data):
                for reply in decoder.feed(piece):
                    hear(polling.send(reply).news)


def seeds_fieldtrip():
    for names in (("C3", "C4"), ("S1_D1 760", "S1_D1 850")):
        header = fieldtrip.Header(2, 0, 0, 250.0, names, (0.5, 1.0)).encode()
        replies = [
            fieldtrip.Message(fieldtrip.GET_OK, header),
            fieldtrip.Message.of_numbers(fieldtrip.WAIT_OK, 12, 1),
            fieldtrip.Message(fieldtrip.GET_OK, fieldtrip.encode_data(np.ones((12, 2)))),
            fieldtrip.Message(
                fieldtrip.GET_OK, fieldtrip.encode_events([fieldtrip.Event(3, 1, "left")])
            ),
            fieldtrip.Message(fieldtrip.WAIT_FAILED),
            fieldtrip.Message(fieldtrip.GET_OK, header),
        ]
        yield b"".join(reply.encode() for reply in replies)


def check_lsl(data):
    """What a program adds to its stream's description, then the steps of its samples' stamps.

    liblsl itself writes the number of channels and the rate.
    """
    described, _, steps = data.partition(_NEXT)
    fixed = "<channel_count>4</channel_count><nominal_srate>10</nominal_srate>"
    try:
        info = lsl.parse(f"<info>{fixed}<desc>{described.decode(errors='replace')}</desc></info>")
    except ElementTree.ParseError as error:
        raise DeviceFault("as the inlet says of it") from error
    with np.errstate(all="ignore"):
        stamps_s = np.frombuffer(steps[: len(steps) // 4 * 4], "<f4").astype(float).cumsum()
    for modality, settings, meter in (
        ("eeg", lsl_driver.LslEeg(unit="uV", ignore_stamps=len(data) % 2), None),
        ("nirs", lsl_driver.LslNirs(unit="uM"), RateMeter()),
    ):
        with suppress(DeviceFault):
            reader, hear = lsl_driver._Reader(settings, info, meter), source(modality)
            for at in range(0, len(stamps_s), 2):
                own_s = stamps_s[at : at + 2].tolist()
                hear(reader.read([[1.0] * 4] * len(own_s), own_s, own_s[-1]))


def seeds_lsl():
    def tagged(name, content):
        return f"<{name}>{content}</{name}>"

    place = tagged("location", "<x>1</x><y>2</y><z>30</z>")
    optodes = "".join(
        tagged(f"{kind}s", tagged(kind, "<label>1</label>" + place) + tagged(kind, ""))
        for kind in ("source", "detector")
    )
    for vendor in descriptions.VENDORS.values():
        channels = vendor(Clockwork("nirs").nirs_layout, np.ones((1, 4)))[0]
        own = [each for each in channels if "-" in each["label"]][:4]
        listed = ("".join(itertools.starmap(tagged, each.items())) for each in own)
        described = tagged("channels", "".join(tagged("channel", each) for each in listed))
        described += tagged("montage", tagged("optodes", optodes))
        yield described.encode() + _NEXT + np.full(24, 0.1, "<f4").tobytes()


def check_lcus(data):
    assert all(relay >= 1 for relay in lcus.parse_states(data))


def check_modbus(data):
    for request in (modbus.read_relays(1, 8), modbus.read_relays(1, 32), modbus.flash_on(1, 1, 3)):
        for reply in (data, modbus.frame(data)):
            with suppress(DeviceFault):
                states = modbus.parse_reply(request, reply)
                assert not states or reply == modbus.frame(reply[:-2])


def check_numato(data):
    request = numato.command("read", 0)
    assert numato.parse_reply(request, data) is None or request.strip() in data


def check_keyboard(data):
    """It decodes no bytes, but it does parse the names of keys."""
    try:
        report = keyboard.report(data.decode("latin-1").split(","))
    except ValueError as error:
        assert "there is no key" in str(error)
    else:
        assert len(report) == keyboard.REPORT_BYTES


CODECS = {
    "cyton": (check_cyton, seeds_cyton),
    "ninjanirs": (check_ninjanirs, seeds_ninjanirs),
    "tmsi": (check_tmsi, seeds_tmsi),
    "rda": (check_rda, seeds_rda),
    "fieldtrip": (check_fieldtrip, seeds_fieldtrip),
    "lsl": (check_lsl, seeds_lsl),
    "lcus": (check_lcus, lambda: [b"CH1:ON \r\n", b"\x01\x00"]),
    "modbus": (check_modbus, lambda: [b"\x01\x01\x01\x41", b"\x01\x85\x03"]),
    "numato": (check_numato, lambda: [b"relay read 0\n\ron\n\r>"]),
    "keyboard": (check_keyboard, lambda: [b"ctrl+a,space"]),
}
