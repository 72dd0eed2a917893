"""Grading the contact of each electrode and optode, from a few seconds of signal and no model."""

from typing import Literal, NamedTuple

import numpy as np

from protocols.arrays import Array
from protocols.messages import RAILED_UV, EegLayout, Layout, Modality, NirsLayout

Grade = Literal["good", "fair", "bad"]

WINDOW_S: dict[Modality, float] = {"eeg": 4.0, "nirs": 10.0}

_RAW_BAND_HZ, _PULSE_HZ = (3.0, 40.0), (0.7, 2.0)
_FAINT_UV, _NOISY_UV, _HOPELESS_UV = 0.5, 50.0, 150.0
_MAINS_UV = 200.0
_CLEAR_PULSE, _SOME_PULSE = 0.7, 0.4
_NO_PULSE = "no heartbeat"

CHECK_FIBRES = "Check its fibres, seat both optodes on the scalp, and shade them from daylight."
SEAT_OPTODES = "Move the hair aside under both optodes, and press them onto the scalp."


class Contact(NamedTuple):
    """The graded contact of one electrode or NIRS pair, with its remedy."""

    name: str
    grade: Grade
    finding: str
    remedy: str = ""


def judge(layout: Layout, values: Array) -> list[Contact]:
    """Grade each contact, from the last `WINDOW_S` of `[time, channel]` or as much as there is."""
    values = values[-max(2, round(WINDOW_S[layout.modality] * layout.rate_hz)) :].astype(float)
    if isinstance(layout, EegLayout):
        return _electrodes(layout, values)
    by_pair = values.reshape(len(values), -1, layout.per_pair).swapaxes(0, 1)
    pairs = [_pair(name, own, layout) for name, own in zip(layout.pairs, by_pair, strict=True)]
    if not any(each.grade == "good" for each in pairs):
        return pairs  # the cap may not be on a head at all
    # Training can use a pair with no heartbeat, so that is only a warning on a cap that is worn.
    return [each._replace(grade="fair") if each.finding == _NO_PULSE else each for each in pairs]


def is_off(contact: Contact) -> bool:
    """Return whether a contact gives no signal.

    A pair with no heartbeat does not count, because that is common under hair and the pair may
    still work.
    """
    return contact.grade == "bad" and contact.finding != _NO_PULSE


def are_mostly_off(contacts: list[Contact]) -> bool:
    """Return whether most contacts give nothing, as with the cap off."""
    return sum(map(is_off, contacts)) > len(contacts) / 2


def _electrodes(layout: EegLayout, values: Array) -> list[Contact]:
    """Grade the electrodes by their median second, so that a blink does not count."""
    railed = ~(np.abs(values) < min(0.98 * layout.rail_uv, RAILED_UV))
    length = max(2, min(round(layout.rate_hz), len(values)))
    seconds = np.where(railed, 0, values)[len(values) % length :].reshape(-1, length, layout.width)
    hz, spectra = _spectrum(seconds.swapaxes(0, 1), layout.rate_hz)
    power = np.median(np.abs(spectra) ** 2, axis=1)
    size_uv = np.sqrt(power[(hz >= _RAW_BAND_HZ[0]) & (hz <= _RAW_BAND_HZ[1])].sum(axis=0))
    mains_uv = np.sqrt(power[(np.abs(hz - 50) < 2) | (np.abs(hz - 60) < 2)].sum(axis=0))
    return list(map(_electrode, layout.channels, railed.mean(axis=0), size_uv, mains_uv))


def _electrode(name: str, railed: float, size_uv: float, mains_uv: float) -> Contact:
    refit = "Part the hair under it, add gel, and press it down."
    if railed > 0.1:
        return Contact(name, "bad", "no contact", f"Check that its lead is plugged in. {refit}")
    if size_uv < _FAINT_UV:
        remedy = "Check its lead, and that no gel joins it to the reference."
        return Contact(name, "bad", "no signal", remedy)
    if size_uv > _NOISY_UV:
        grade: Grade = "bad" if size_uv > _HOPELESS_UV else "fair"
        return Contact(name, grade, f"noisy ({size_uv:.0f} µV)", f"{refit} Keep its lead still.")
    if mains_uv > _MAINS_UV:
        remedy = f"{refit} Unplug the charger, and move away from mains cables."
        return Contact(name, "fair", f"mains hum ({mains_uv:.0f} µV)", remedy)
    return Contact(name, "good", f"{size_uv:.0f} µV")


def _pair(name: str, values: Array, layout: NirsLayout) -> Contact:
    """Grade a pair by its pulse: light through the scalp shows one heartbeat at each wavelength."""
    measured = np.isfinite(values) & ((values > 0) | (layout.quantity != "light"))
    if measured.mean() < 0.9 or not np.ptp(values[measured.all(axis=1)], axis=0).all():
        return Contact(name, "bad", "no light, or too much", CHECK_FIBRES)
    if layout.rate_hz < 2 * _PULSE_HZ[1]:
        return Contact(
            name, "fair", "sampled too slowly to check", "Raise the sampling rate to 5 Hz or more."
        )
    hz, spectrum = _spectrum(np.diff(values[measured.all(axis=1)], axis=0), layout.rate_hz)
    first, *_, last = spectrum[(hz >= _PULSE_HZ[0]) & (hz <= _PULSE_HZ[1])].T
    alike = np.vdot(first, last).real / (np.linalg.norm(first) * np.linalg.norm(last) + 1e-30)
    alike = abs(alike) if layout.quantity == "haemoglobin" else alike
    if alike >= _CLEAR_PULSE:
        return Contact(name, "good", "well seated")
    if alike >= _SOME_PULSE:
        return Contact(name, "fair", "a faint heartbeat", SEAT_OPTODES)
    return Contact(name, "bad", _NO_PULSE, SEAT_OPTODES)


def _spectrum(values: Array, rate_hz: float) -> tuple[Array, Array]:
    """Return frequencies and spectrum along the first axis.

    The spectrum's squares sum to the signal's mean square.
    """
    count = len(values)
    taper = np.hanning(count + 2)[1:-1].reshape(-1, *[1] * (values.ndim - 1))
    scale = np.sqrt(2 / (count * np.square(taper).sum()))
    spectrum = np.fft.rfft((values - values.mean(axis=0)) * taper, axis=0) * scale
    return np.fft.rfftfreq(count, 1 / rate_hz), spectrum
