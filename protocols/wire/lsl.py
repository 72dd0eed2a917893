"""A parser for a Lab Streaming Layer stream's description, live or in an XDF file.

A description is nested as pyxdf gives it: each tag maps to a list of texts or of descriptions.
"""

import re
from typing import Any
from xml.etree import ElementTree

from protocols.messages import Quantity
from protocols.sensors import optodes
from protocols.sensors.optodes import Column, Places

Description = Any


def parse(xml: str) -> Description:
    def nested(element: ElementTree.Element) -> Description:
        children: dict[str, list[Description]] = {}
        for child in element:
            children.setdefault(child.tag, []).append(nested(child))
        return children or element.text

    return nested(ElementTree.fromstring(xml))


def find(description: Description, path: str) -> list[Description]:
    """Return everything at a path such as `desc/channels/channel`."""
    found = [description]
    for tag in path.split("/"):
        found = [child for each in found if isinstance(each, dict) for child in each.get(tag, ())]
    return found


def text(description: Description, *paths: str) -> str:
    texts = (each for path in paths for each in find(description, path) if isinstance(each, str))
    return next(texts, "").strip()[: optodes.LONGEST_LABEL]


def channels(info: Description) -> list[Description]:
    """Describe each column. A list of the wrong length must be another stream's, so is ignored."""
    count, found = int(text(info, "channel_count")), find(info, "desc/channels/channel")
    return found if len(found) == count else [None] * count


def eeg_columns(info: Description) -> tuple[list[str], list[str]]:
    """Return each column's name, and its unit if it has one."""
    found = channels(info)
    names = [text(each, "label", "name") or str(number) for number, each in enumerate(found, 1)]
    return names, [text(each, "unit") for each in found]


def nirs_columns(info: Description) -> list[Column | None]:
    return [_column(channel) for channel in channels(info)]


def places(info: Description) -> Places:
    found = {}
    for kind in ("source", "detector"):
        for number, optode in enumerate(find(info, f"desc/montage/optodes/{kind}s/{kind}"), 1):
            named = re.search(r"\d+", text(optode, "label"))
            place = [_number(text(optode, f"location/{a}", f"location/{a.upper()}")) for a in "xyz"]
            found[f"{kind[0].upper()}{int(named[0]) if named else number}"] = place
    return found


def _column(channel: Description) -> Column | None:
    """Identify a NIRS column by its label, or as NIRx or the XDF specification describes it."""
    label, unit = text(channel, "label"), text(channel, "unit")
    distance_mm = _number(text(channel, "distance"))
    if column := optodes.from_label(label):
        return column._replace(unit=unit, distance_mm=distance_mm)
    ends = f"{text(channel, 'source')}-{text(channel, 'detector')}"
    found = re.fullmatch(r"\D*(\d+)-\D*(\d+)", ends) or re.search(r"(\d+)\D?-\D?(\d+)", label)
    if found is None:
        return None
    pair = optodes.pair_name(found[1], found[2])
    kind = f"{text(channel, 'type')} {text(channel, 'measure')}".lower()
    if (part := optodes.haemoglobin_part(kind)) is not None:
        return Column(pair, "haemoglobin", part, unit, distance_mm)
    nm = _number(text(channel, "wavelength", "wavelen"))
    quantity: Quantity = "density" if re.search(r"density|\bod\b|_od\b", kind) else "light"
    return Column(pair, quantity, nm, unit, distance_mm) if nm else None


def _number(written: str) -> float:
    found = re.match(r"-?\d+([.,]\d+)?(e-?\d+)?", written, re.IGNORECASE)
    return float(found[0].replace(",", ".")) if found else 0.0
