"""Units as files and streams spell them."""

# A UTF-8 micro sign or mu that was read as Latin-1 shows as two characters.
_MICRO = ("u", "µ", "μ", "âµ", "î¼", "\x83ê", "micro")
_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9}
_PREFIXES |= dict.fromkeys(_MICRO, 1e-6)


def _table(names: tuple[str, ...], ours: float) -> dict[str, float]:
    pairs = ((prefix + name, size) for prefix, size in _PREFIXES.items() for name in names)
    return {unit: float(f"{size / ours:.0e}") for unit, size in pairs}


_MICROVOLTS = _table(("v", "volt", "volts"), 1e-6)
_MICROMOLAR = _table(("m", "mol/l", "molar"), 1e-6)
_SECONDS = _table(("s", "sec", "second", "seconds"), 1.0)
_MILLIMETRES = {"m": 1e3, "cm": 10.0, "mm": 1.0}


def microvolts(unit: str) -> float | None:
    """Return one `unit` in microvolts, or None if it is not a voltage. The next three are alike."""
    return _MICROVOLTS.get(_plain(unit))


def micromolar(unit: str) -> float | None:
    return _MICROMOLAR.get(_plain(unit))


def seconds(unit: str) -> float | None:
    return _SECONDS.get(_plain(unit))


def millimetres(unit: str) -> float | None:
    return _MILLIMETRES.get(_plain(unit))


def is_stated(unit: str) -> bool:
    return _plain(unit) not in ("", "n/a", "na", "none", "unknown", "?", "-", "0")


def may_be_volts(unit: str) -> bool:
    """Return whether it is a voltage, is not stated, or is a voltage with a mangled micro sign."""
    return bool(microvolts(unit)) or not is_stated(unit) or _plain(unit)[:4].endswith("v")


def _plain(unit: str) -> str:
    return unit.replace(" ", "").lower()
