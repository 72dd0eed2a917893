"""Counts and lists, as parts of an English sentence."""

from collections.abc import Sequence


def counted(count: float, one: str, several: str = "") -> str:
    """Return "1 day" or "2 days". Give `several` where the plural does not just add an s."""
    return f"{count:.12g} {one if count == 1 else several or f'{one}s'}"


def listed(names: Sequence[str]) -> str:
    """Return "a", "a and b" or "a, b and c". For no names, the text is empty."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
