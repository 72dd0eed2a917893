"""Boards in the Open Board Format, made up for a test."""

import io
import json
import zipfile

from actors.board.layout import Layout
from device.board import trying
from protocols.aac import obf, reading


def page(*buttons, **more):
    """Return a page with these buttons in one row. Text is a bare label."""
    given = [{"label": each} if isinstance(each, str) else each for each in buttons]
    numbered = [{"id": at, **each} for at, each in enumerate(given)]
    grid = {"rows": 1, "columns": len(buttons), "order": [[*range(len(buttons))]]}
    return {"format": obf.FORMAT, "buttons": numbered, "grid": grid} | more


def key(label, action=None):
    return {"label": label, "action": action or f"+{label}"}


def link(label, name, **more):
    return {"label": label, "load_board": {"path": f"{name}.obf"}, **more}


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", compression) as archive:
        for name, data in members.items():
            archive.writestr(name, data if isinstance(data, bytes) else json.dumps(data))
    return buffer.getvalue()


def linked(root=None, **pages):
    """Return a zip of pages, each named as its keyword."""
    members = {f"{name}.obf": each | {"name": name} for name, each in pages.items()}
    return zipped(members | {"manifest.json": {"root": f"{root}.obf"} if root else {}})


def opened(data):
    return obf.decode(data if isinstance(data, bytes) else json.dumps(data).encode(), "x")


def read(data, outputs=(), locale=None):
    return reading.read(opened(data), outputs, locale)


def said(data, *labels, locale=None):
    """Return all that the voice gets while these cells are chosen."""
    found = read(data, locale=locale)
    return trying.said(Layout(found.pages, found.locale), labels)
