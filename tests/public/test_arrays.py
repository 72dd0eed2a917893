"""`read` takes numpy arrays, and messages in Python name arguments and not flags."""

import ast
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import brainswitch
from protocols.troubles import ENGINEER, PYTHON, trouble
from tests.protocols.test_troubles import fields

ROOT = Path(__file__).parents[2]
EEG = np.random.default_rng(0).normal(0, 10, (2500, 2))
NAMED = {"rate_hz": 250, "channel_names": ["C3", "C4"], "unit": "uV"}
LIGHT = 1 + np.random.default_rng(0).random((100, 4)) / 100
PROBE = {"pairs": {"S1_D1": 30, "S1_D2": 8}, "wavelengths_nm": [760, 850]}


def test_an_array_reads_either_way_round_in_any_unit_and_is_copied():
    given = EEG.astype(np.float32)
    markers = [(5, 2, "press"), (1.0, 2.0, "rest"), (8, 1, "BAD_cough")]
    first = brainswitch.read(given, **NAMED, markers=markers)
    given[:] = 0
    second = brainswitch.read(
        EEG.T / 1e6, rate_hz=250, channel_names=np.array(["C3", "C4"]), unit="V"
    )
    for each in (first, second):
        assert each.eeg.values[:] == pytest.approx(EEG, abs=1e-4)
        assert (each.eeg.layout.channels, each.end_s) == (("C3", "C4"), pytest.approx(10))
    assert [(each.time_s, each.name) for each in first.markers] == [(1, "rest"), (5, "press")]
    assert first.holes() == [(8, 9)]


def test_an_array_of_nirs_reads_by_pairs_by_names_or_beside_the_eeg():
    names = ["S1_D1 760", "S1_D1 850", "S1_D2 760", "S1_D2 850"]
    for each in (
        brainswitch.read(LIGHT, rate_hz=10, **PROBE),
        brainswitch.read(LIGHT, rate_hz=10, channel_names=names, pairs=PROBE["pairs"]),
        brainswitch.read(EEG, LIGHT, **NAMED, **PROBE, nirs_rate_hz=10),
    ):
        layout = each.nirs.layout
        assert (layout.pairs, layout.distances_mm) == (("S1_D1", "S1_D2"), (30, 8))
        assert layout.rate_hz == 10 and each.nirs.values[:] == pytest.approx(LIGHT)
    assert each.eeg.layout.rate_hz == 250


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        ("read(EEG)", "give rate_hz="),
        ("read(EEG, rate_hz=250)", "give channel_names="),
        ("read(EEG, rate_hz=250, channel_names=['C3'])", "the names are for 1 columns"),
        ("read(EEG[None], **NAMED)", r"shape \(1, 2500, 2\)"),
        ("read(EEG.astype(str), **NAMED)", "give real numbers"),
        ("read(EEG[:0], **NAMED)", "holds no samples"),
        ("read(EEG, LIGHT, **NAMED, **PROBE)", "nirs_rate_hz="),
        ("read(EEG, **NAMED, markers=[(1, 'go')])", r"as \(time_s, duration_s, name\)"),
        ("read(EEG, **NAMED, markers=[(np.nan, 1, 'go')])", "time_s is nan"),
        ("read(EEG / 1e3, rate_hz=250, channel_names=['C3', 'C4'])", "such as unit='mV'"),
        ("train(EEG, 'switch')", "Make a recording of it first"),
        ("train(two, 'switch')", "as in cues={'T1': 'press'"),
        ("study(two, 'switch')", "as in cues={'T1': 'press'"),
        ("features(two, 'motor')", "naming the others in cues="),
        ("train(two, 'motor', sensors='nirs')", "no NIRS, which sensors='nirs' asks for"),
    ],
)
def test_an_error_names_the_argument_to_mend(call, complaint):
    two = brainswitch.read(EEG, **NAMED, markers=[(1, 1, "a"), (4, 1, "b")])
    with pytest.raises(brainswitch.BadInput, match=complaint) as caught:
        eval(f"brainswitch.{call}", globals(), {"two": two})
    assert "--" not in str(caught.value)
    assert "--cue" in str(trouble("not-one-command", found="a, b"))  # outside it, flags are back


def test_a_warning_names_the_argument_too(caplog):
    brainswitch.read(EEG, rate_hz=250, channel_names=["C3", "C4"])
    assert "if not, give unit=." in caplog.text


def test_the_functions_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(brainswitch.covariances)) is brainswitch.covariances


def flags_in(node):
    """Yield each text with a flag in it, except docstrings and what is worded for both."""
    if isinstance(node, ast.Constant) and re.search(r"(?<!\w)--[a-z]", str(node.value)):
        yield node.value
    is_worded = isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("option", "either")
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    for inner in () if is_worded or is_docstring else ast.iter_child_nodes(node):
        yield from flags_in(inner)


def test_no_message_that_python_can_reach_names_only_a_flag():
    folders = "protocols/recordings", "actors/eeg", "actors/nirs", "device/training", "device/study"
    paths = [path for each in (*folders, "device/library") for path in (ROOT / each).rglob("*.py")]
    read = (path.read_text("utf-8") for path in paths if path.parent.name != "export")
    assert [text for source in read if "--" in source for text in flags_in(ast.parse(source))] == []
    for code, words in PYTHON.items():
        assert fields(words) == fields(ENGINEER[code])
        assert "--" not in words or "`brainswitch " in words, code
