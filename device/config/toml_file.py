"""Reading a TOML file as people's editors save it, with errors worded in TOML's terms."""

import difflib
import json
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from protocols.errors import BadInput
from protocols.files.disk import read_small

T = TypeVar("T")

_MAX_BYTES = 1 << 20
# Keys whose values are fixed words, which may be written in any letter case.
_WORDS = ("driver", "mode", "quantity", "key", "style")
_VERBATIM = ("press", "release", "password", "body", "payload")
_IN_TOML_TERMS = {
    "Object missing required field": "a value is needed for",
    "Object contains unknown field": "there is no such key as",
    "Invalid enum value": "we do not know the value",
    "Invalid value": "we do not know the value",
    " | null": "",
    "`object`": "a table",
    "`array`": "a list",
    "`str`": "text in quotes",
    "`int`": "a whole number",
    "`float`": "a number",
    "`bool`": "true or false",
    "Expected": "expected",
}


def read(path: Path, kind: type[T], complete: Callable[[dict[str, Any]], None] | None = None) -> T:
    """Read a TOML file as a `kind`. `complete` may rearrange the tables before they are checked."""
    written = text_of(path)
    try:
        table = tidied(tomllib.loads(written), path)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        pasted = re.search("[\u00a0\u2018\u2019\u201c\u201d\ufffd]", written)
        remedy = "Retype its curly quotes and no-break spaces" if pasted else "Correct that line"
        raise BadInput(f"{path} is not valid TOML: {error}. {remedy}.") from error
    if "\ufffd" in str(table):
        line = written.count("\n", 0, written.rfind("\ufffd")) + 1
        raise BadInput(f"{path}, line {line}, is not UTF-8 text. Save it as UTF-8.")
    if complete:
        complete(table)
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        raise BadInput(f"{path}: {_explain(str(error), table, kind)}") from error


def text_of(path: Path) -> str:
    data = read_small(path, _MAX_BYTES, "a configuration")
    # No code page is ever guessed here, so the running device need not load a detector for them.
    written = re.sub(r"\r\n?", "\n", data.decode(json.detect_encoding(data), "replace"))
    if "\0" in written:
        raise BadInput(f"{path} is not text. Save it as UTF-8.")
    return written


def tidied(value: Any, path: Path, key: str = "") -> Any:
    """Return the value with its keys in lower case and stray spaces removed.

    Neither change can alter what was meant.
    """
    if isinstance(value, list):
        return [tidied(item, path, key) for item in value]
    if isinstance(value, dict):
        keys = [name.strip().lower() for name in value]
        if twice := next((name for name in keys if keys.count(name) > 1), None):
            raise BadInput(f"{path} gives `{twice}` twice, in different spellings. Keep one.")
        return {k: tidied(v, path, k) for k, v in zip(keys, value.values(), strict=True)}
    if not isinstance(value, str) or key in _VERBATIM:
        return value
    return value.strip().lower() if key in _WORDS else value.strip()


def _explain(message: str, table: dict[str, Any], kind: type) -> str:
    problem, _, where = message.partition(" - at `$")
    steps = re.findall(r"\.(\w+)|\[(\d+)\]", where)
    choices = _choices(kind, table, [name or int(number) for name, number in steps], problem)
    for ours, theirs in _IN_TOML_TERMS.items():
        problem = problem.replace(ours, theirs)
    place = " ".join(name or f"number {int(number) + 1}" for name, number in steps)
    sentence = f"in {place}, {problem}." if place else f"{problem}."
    given = re.split("[`']", problem)[1:2] or [""]
    return f"{sentence} {advice(given[0], choices)}" if choices else sentence


def advice(given: str, choices: list[str]) -> str:
    """Return the advice for an unknown key or value: the nearest of the `choices`, or all."""
    near = difflib.get_close_matches(given.lower(), choices, n=1)
    return f"Did you mean `{near[0]}`?" if near else f"Choose from {', '.join(choices)}."


def _choices(kind: type, value: Any, steps: list[str | int], problem: str) -> list[str]:
    """Return the keys or values that are allowed at the place where an unknown one was found."""
    if not re.match("Object contains unknown|Invalid (enum )?value", problem):
        return []
    info: Any = msgspec.inspect.type_info(kind)
    for step in [*steps, None]:
        info = getattr(info, "type", info) if isinstance(info, msgspec.inspect.Metadata) else info
        options = [t for t in getattr(info, "types", [info]) if t != msgspec.inspect.NoneType()]
        tags = [getattr(option, "tag", None) for option in options]
        if step == "driver":
            return [str(tag) for tag in tags]
        driver = value.get("driver") if isinstance(value, dict) else None
        info = options[tags.index(driver) if driver in tags else 0]
        if isinstance(step, int):
            info, value = info.item_type, value[step]
        elif step is not None:
            info, value = next(f.type for f in info.fields if f.encode_name == step), value[step]
    keys = [field.encode_name for field in getattr(info, "fields", ())]
    return keys or [str(allowed) for allowed in getattr(info, "values", ())]
