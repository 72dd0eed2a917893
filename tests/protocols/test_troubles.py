"""Every trouble that the source makes has words for each audience, with the details that it has."""

import ast
import re
from pathlib import Path
from string import Formatter

import pytest

from actors.eeg import quality as eeg_quality
from actors.nirs import quality as nirs_quality
from protocols import packing, troubles
from protocols.errors import BadInput
from protocols.troubles import CARER, ENGINEER, WEARER, Trouble, for_carer, trouble

ROOT = Path(__file__).parents[2]
CONTACTS = {*eeg_quality._REASONS, *nirs_quality._REASONS} - {""}


def made():
    """Yield each code that the source gives to `trouble`, with the names of its details."""
    for package in ("actors", "device", "protocols"):
        for path in (ROOT / package).rglob("*.py"):
            for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "trouble":
                    codes = [
                        each.value
                        for each in ast.walk(call.args[0])
                        if isinstance(each, ast.Constant)
                    ]
                    yield from (
                        (code, {each.arg for each in call.keywords}) for code in codes or CONTACTS
                    )


def fields(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name}


def test_the_tables_have_the_codes_that_the_source_makes_and_no_other():
    found = [*made()]
    assert {code for code, _ in found} == ENGINEER.keys() == CARER.keys() >= WEARER.keys()
    for code, details in (each for each in found if None not in each[1]):  # None is for `**`
        assert fields(ENGINEER[code]) == details, code
        assert fields(CARER[code]) | fields(WEARER.get(code, "")) <= details, code


@pytest.mark.parametrize("wording", [CARER, WEARER], ids=["carer", "wearer"])
def test_no_remedy_on_a_page_needs_a_terminal(wording):
    assert [text for text in wording.values() if re.search(r"--\w|`|\[wake\]|marker", text)] == []


def test_an_error_and_a_trouble_within_a_trouble_are_worded_for_each_audience():
    error = BadInput(trouble("old-model", purpose="[wake]"))
    assert "[wake] needs" in str(error) and "[wake]" not in for_carer(error)
    outer = packing.unpack(packing.pack(trouble("left-out", why=troubles.cause(error))), Trouble)
    assert "[wake]" in str(outer) and for_carer(outer).endswith(
        "do, so it is left out for a minute"
    )


def test_a_users_text_stays_text():
    name = "{why} `brainswitch arm` is flat; x"
    assert for_carer(trouble("railed", name=name)) == f"{name} has no contact"
