import zlib

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocols import model as model_file
from protocols.errors import BadInput


@pytest.fixture(scope="module")
def data(model_path):
    return model_path("switch").read_bytes()


def with_body(data, change):
    envelope = msgpack.unpackb(data)
    body = msgpack.unpackb(envelope["body"])
    change(body)
    packed = msgpack.packb(body)
    return msgpack.packb(envelope | {"body": packed, "crc32": zlib.crc32(packed)})


def test_a_model_is_versioned_msgpack_and_survives_a_round_trip(data):
    envelope = msgpack.unpackb(data)
    assert (envelope["format"], envelope["version"]) == ("brainswitch model", 4)
    assert model_file.encode(model_file.decode(data, "it")) == data


@given(st.data())
def test_any_damage_is_refused(data, choices):
    at = choices.draw(st.integers(0, len(data) - 1))
    for damaged in (data[:at], data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]):
        with pytest.raises(BadInput):
            model_file.decode(damaged, "it")


@pytest.mark.parametrize(
    "change",
    [
        lambda body: body["eeg"]["filters"]["channels"].pop(),
        lambda body: body["commands"].append("another"),
        lambda body: body["nirs"]["features"].update(lags_s=[1e9] * 5),
        lambda body: body["settings"][0]["gate"].update(threshold=float("nan")),
        lambda body: body["settings"][0]["gate"].update(refractory_s=4),
        lambda body: body["settings"][0].update(fallback=None),
        lambda body: body.update(chosen=99),
        lambda body: body["deliberate"].update(chosen=99),
        lambda body: body["deliberate"]["rhythm"].update(nirs_s=None),
        lambda body: body["deliberate"]["rhythm"].update(period_s=0),
        lambda body: body["deliberate"]["settings"][0].update(fallback=None),
        lambda body: body["deliberate"]["settings"][0]["cusum"].update(threshold=0),
        lambda body: body["deliberate"]["settings"][0].update(streak=None),
        lambda body: body["deliberate"]["settings"][0]["streak"].update(trust=[1, 1, 0]),
        lambda body: body["nirs"].update(response=None),
        lambda body: body["nirs"]["response"].update(shape=body["nirs"]["response"]["whitener"]),
        lambda body: body["answers"].update(heard_s=20),
        lambda body: body["answers"]["eeg"].update(weights=body["nirs"]["response"]["axes"]),
    ],
)
def test_parts_that_do_not_fit_are_refused_even_with_a_good_checksum(data, change):
    with pytest.raises(BadInput, match="damaged"):
        model_file.decode(with_body(data, change), "it")


def test_a_later_version_asks_for_an_update(data):
    with pytest.raises(BadInput, match=r"version 5, which is too new\. Update"):
        model_file.decode(msgpack.packb(msgpack.unpackb(data) | {"version": 5}), "it")


def test_declared_sizes_are_not_believed(tmp_path):
    with pytest.raises(BadInput, match="damaged"):
        model_file.decode(b"\xdd\xff\xff\xff\xff", "it")
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(1 << 36)
    with pytest.raises(BadInput, match="at most 32 MiB"):
        model_file.load(tmp_path / "huge")
