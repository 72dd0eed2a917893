"""Check whether a file's rate, units and distances can be true, whatever its format.

Each warning names the option that settles the doubt. An option applies to all of a command's
recordings, so it overrides only values that are in doubt, and we warn when it is not used.
"""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np
from msgspec import structs

from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.messages import MIN_RATE_HZ, NirsLayout
from protocols.options import either, option
from protocols.recordings import retiming, timing
from protocols.recordings.hints import EEG_UNITS, Hints
from protocols.recordings.recording import Recording
from protocols.recordings.values import Values
from protocols.sensors import units
from protocols.sensors.channels import canonical
from protocols.sensors.optodes import Probe

log = logging.getLogger(__name__)

# EEG swings by 2 to 100 microvolts, or by some hundreds with mains hum. So its size tells volts
# from microvolts, but cannot reliably identify millivolts.
USUAL_UV, SMALLEST_UV, LARGEST_UV = 10.0, 0.15, 2000.0
SLOWEST_EEG_HZ = 20.0
_LARGEST_IN_VOLTS = 5e-4
_IMPOSSIBLE_UV = 1e6  # beyond the range of any amplifier
_SMALLEST_UM, _LARGEST_UM = 1e-4, 1e4
_NIRS_BELOW_HZ = 60.0  # in a run with both signals, a lower --rate is meant for the NIRS
_FASTEST_NIRS_HZ = 1000.0
_NM = 600.0, 1100.0
_LONGEST_PAIR_MM = 10.0, 220.0  # from barely passing the scalp, to the length of a head
_SHORTEST_PAIR_MM = 70.0  # the shortest pair is no longer than this
_OUTSIDE_S = 1.0
_JUDGED_VALUES = 2_000_000


def beginning(values: Values) -> Array:
    """Return enough of the first rows to judge the size of the values."""
    return values[: min(30_000, _JUDGED_VALUES // max(1, values.shape[1]))]


def swing(values: Array, rate_hz: float) -> float | None:
    """Return how far `[time, channel]` values usually are from the median of their second.

    Return None if they are flat.
    """
    if not values.size:
        return None
    second = max(1, min(round(rate_hz), len(values)))
    pieces = values[: len(values) // second * second].astype(float)
    pieces = np.nan_to_num(pieces).clip(-1e30, 1e30).reshape(-1, second, values.shape[1])
    swings = np.median(np.abs(pieces - np.median(pieces, axis=1, keepdims=True)), axis=1)
    return float(np.median(swings[swings > 0])) if swings.any() else None


def microvolts(
    path: Path, given: str | None, stated: Sequence[str], values: Array, rate_hz: float
) -> Array:
    """Return each EEG column's factor to microvolts. The user's unit, `given`, always wins."""
    known = [units.microvolts(given or unit) for unit in stated]
    if given and any(units.microvolts(unit) not in (None, known[0]) for unit in stated):
        log.warning("%s states another unit; reading it as %s, as asked.", path, given)
    if unknown := [at for at, factor in enumerate(known) if factor is None]:
        usual = _by_size(path, swing(values[:, unknown], rate_hz) or 1.0)
        return np.array([factor or usual for factor in known])
    factors = np.array(known, float)
    size_uv = swing(values.clip(-1e30, 1e30) * factors, rate_hz)
    if size_uv and not SMALLEST_UV <= size_uv <= LARGEST_UV:
        size = size_uv / float(np.median(factors))
        best = min(EEG_UNITS, key=lambda unit: oddness(size, unit))
        remedy = option("--unit", None if best in (given, *stated) else best)
        doubt = (
            f"its EEG would swing by {size_uv / 1e6:.2g} V, where microvolts are usual; "
            f"if its unit is wrong, give {remedy}"
        )
        if size_uv > _IMPOSSIBLE_UV and not given:
            raise BadInput(doubt)
        log.warning("%s: %s.", path, doubt)
    return factors


def oddness(size: float, unit: str) -> float:
    """Return by how many powers of ten a swing of this size and unit differs from usual EEG."""
    return abs(math.log10(size) + math.log10((units.microvolts(unit) or 1.0) / USUAL_UV))


def _by_size(path: Path, size: float) -> float:
    if _LARGEST_IN_VOLTS < size < SMALLEST_UV or size > LARGEST_UV:
        raise BadInput(
            f"it states no unit that we know, and its EEG swings by about {size:.2g}, which fits "
            f"neither microvolts nor volts; give {option('--unit')}, such as "
            f"{option('--unit', 'mV' if size < 1 else 'nV')}"
        )
    name, factor = ("volts", 1e6) if size <= _LARGEST_IN_VOLTS else ("microvolts", 1.0)
    unit = option("--unit")
    log.warning(
        "%s states no unit. Judging by its size, it is in %s; if not, give %s.", path, name, unit
    )
    return factor


def micromolar(path: Path, given: str | None, stated: str, values: Array) -> float:
    """Return the factor from a file's haemoglobin to micromolar.

    If no unit is stated, the size of the values tells molar from micromolar.
    """
    size = float(np.median(np.abs(np.nan_to_num(values))))
    factor, asked = units.micromolar(stated), units.micromolar(given or "")
    if factor and (not size or _SMALLEST_UM <= size * factor <= _LARGEST_UM):
        return factor
    if asked:
        return asked
    remedy = f"give {option('--haemoglobin-unit')}"
    if factor:
        log.warning(
            f"{path}: its haemoglobin would be about {size * factor:.2g} micromolar; if its unit "
            f"is wrong, {remedy}."
        )
        return factor
    if units.is_stated(stated):
        raise BadInput(f"its haemoglobin is in '{stated}'; {remedy} M, mM or uM")
    name, factor = ("molar", 1e6) if size < _SMALLEST_UM else ("micromolar", 1.0)
    log.warning("%s states no unit. Judging by its size, it is %s; if not, %s.", path, name, remedy)
    return factor


def wavelengths_nm(path: Path, probe: Probe, stated: Sequence[float]) -> Sequence[float]:
    """Return the file's wavelengths if they are near infrared, and otherwise the user's."""
    if stated and all(_NM[0] <= nm <= _NM[1] for nm in stated):
        return stated
    if stated and not probe.wavelengths_nm:
        listed = " and ".join(f"{nm:g}" for nm in stated)
        remedy = option("--wavelengths")
        log.warning("%s: wavelengths of %s nm cannot be right. Give %s.", path, listed, remedy)
    return probe.wavelengths_nm or stated or probe.parts


def optics(path: Path, probe: Probe, layout: NirsLayout, values: Array) -> NirsLayout:
    """Return the layout, with impossible distances or light corrected from the user's options."""
    if layout.quantity == "light" and np.mean(values < 0) > 0.25:
        if probe.quantity == "density":
            layout = structs.replace(layout, quantity="density")
        else:
            remedy = f"If it is not light, give {option('--quantity', 'density')}"
            log.warning("%s: its light is often negative. %s.", path, remedy)
    if layout.quantity == "haemoglobin":  # its distances are never used
        return layout
    return structs.replace(layout, distances_mm=_distances_mm(path, probe, layout))


def _distances_mm(path: Path, probe: Probe, layout: NirsLayout) -> tuple[float, ...]:
    given = {canonical(name) for name, mm in probe.pairs.items() if mm}
    if absent := given - {*map(canonical, layout.pairs)}:
        listed = ", ".join(sorted(absent)).upper()
        log.warning("%s has no pair %s, which %s names.", path, listed, option("--pairs"))
    found = dict(zip(layout.pairs, layout.distances_mm, strict=False))
    unnamed = {pair: mm for pair, mm in found.items() if canonical(pair) not in given}
    own = {pair: mm for pair, mm in unnamed.items() if mm != probe.distance_mm}
    if not own:
        return layout.distances_mm
    longest_mm = max(own.values())
    usual_mm = median(mm for mm in own.values() if mm > longest_mm / 2)
    beside_others = len(own) < len(found) and longest_mm > 4  # these may be the short pairs
    least_mm, most_mm = _LONGEST_PAIR_MM
    fits = (beside_others or longest_mm >= least_mm) and longest_mm <= most_mm
    if fits and min(own.values()) <= _SHORTEST_PAIR_MM:
        if len(own) == len(found) and abs((probe.distance_mm or usual_mm) / usual_mm - 1) > 0.1:
            log.warning(
                f"{path} has its own distances, of about {usual_mm:.3g} mm, so "
                f"{option('--distance')} is not used. {option('--pairs')} overrules them."
            )
        return layout.distances_mm
    if probe.distance_mm is None:
        log.warning(
            f"{path} puts its optodes {usual_mm:.3g} mm apart, so its unit of length must be "
            f"wrong. Give the usual pair's distance with {option('--distance')}, or each one's "
            f"with {option('--pairs')}."
        )
        return layout.distances_mm
    scale = probe.distance_mm / usual_mm  # so that short pairs stay short
    return tuple(mm * scale if pair in own else mm for pair, mm in found.items())


def second(path: Path, stamps: Array, stated: float | None) -> float:
    """Return the seconds in one unit of NIRS timestamps. Steps too long for seconds mean ms."""
    step = float(np.median(np.diff(stamps))) if len(stamps) > 1 else 0.0
    if step * (stated or 1.0) * MIN_RATE_HZ > 1 and stated in (None, 1.0):
        log.warning(
            f"{path}: its times rise by {step:.3g} per sample. Assuming that they are in "
            "milliseconds."
        )
        return 1e-3
    if stated == 1e-3 and 0 < step * stated * _FASTEST_NIRS_HZ < 1:
        log.warning(
            "%s: its times rise by %.3g ms per sample. Assuming that they are in seconds.",
            path,
            step,
        )
        return 1.0
    return stated or 1.0


def at_settled_rate(
    path: Path, hints: Hints, recording: Recording, stated_hz: float = 0.0, is_stamped: bool = True
) -> Recording:
    """Settle a file's rate, which is in doubt unless its timestamps agree with `stated_hz`."""
    found_hz = recording.lead.layout.rate_hz
    if is_stamped and stated_hz and timing.same_rate(stated_hz, found_hz):
        return recording
    if asked_hz := _asked_hz(hints, recording, stated_hz):
        return _at_asked_rate(path, recording, asked_hz)
    if is_stamped and stated_hz and not hints.rate_hz:
        log.warning(
            f"{path}: its timestamps give {found_hz:.4g} Hz and not {stated_hz:.4g}, so they are "
            f"used. If they are wrong, give {option('--rate', stated_hz)}."
        )
    else:
        warn_of_rate(path, stated_hz, found_hz)
    return recording


def warn_of_rate(path: Path, stated_hz: float, stamped_hz: float) -> None:
    if stated_hz and not timing.same_rate(stated_hz, stamped_hz):
        log.warning(
            "%s: its timestamps give %.4g Hz and not %.4g, so they are used.",
            path,
            stamped_hz,
            stated_hz,
        )


def checked(path: Path, hints: Hints, recording: Recording) -> Recording:
    """Check any recording's rate one last time, and apply `--rate` if it is implausible."""
    layout, asked_hz = recording.lead.layout, _asked_hz(hints, recording)
    if layout.rate_hz < SLOWEST_EEG_HZ if recording.eeg else layout.rate_hz > _FASTEST_NIRS_HZ:
        if asked_hz:
            return _at_asked_rate(path, recording, asked_hz)
        log.warning(
            f"{path}: {layout.rate_hz:.4g} Hz is not a plausible rate for "
            f"{layout.modality.upper()}. If its times are wrong, give {option('--rate')}. If it "
            "has only a row now and then, record it again with every sample."
        )
    elif asked_hz and not timing.same_rate(asked_hz, layout.rate_hz):
        log.warning(
            "%s is clearly at %.4g Hz, so %s is not used for it.",
            path,
            layout.rate_hz,
            option("--rate"),
        )
    return recording


def _asked_hz(hints: Hints, recording: Recording, stated_hz: float = 0.0) -> float | None:
    """Return the rate that --rate gives, unless it is meant for the run's other modality."""
    if not hints.rate_hz:
        return None
    is_ours = (hints.rate_hz < _NIRS_BELOW_HZ) == (recording.eeg is None)
    return hints.rate_hz if is_ours or timing.same_rate(hints.rate_hz, stated_hz) else None


def _at_asked_rate(path: Path, recording: Recording, asked_hz: float) -> Recording:
    if timing.same_rate(asked_hz, found_hz := recording.lead.layout.rate_hz):
        return recording
    log.warning(
        f"{path} seems to be at {found_hz:.4g} Hz. Reading it at {asked_hz:g}, "
        f"as {option('--rate')} asks."
    )
    return retiming.at_rate(recording, asked_hz)


def check_clocks(recording: Recording) -> None:
    """Warn of markers outside the recording, and of NIRS that never overlaps the EEG."""
    name, cues = recording.name, recording.markers
    spans_s = [(s.times_s[0], s.times_s[-1]) for s in (recording.eeg, recording.nirs) if s]
    starts_s, ends_s = zip(*spans_s, strict=True)
    if max(starts_s) > min(ends_s):
        log.warning(
            "%s: its EEG and NIRS never overlap, so they must be on different clocks.", name
        )
    first_s, last_s = min(starts_s) - _OUTSIDE_S, max(ends_s) + _OUTSIDE_S
    if outside := [cue for cue in cues if not first_s <= cue.time_s <= last_s]:
        log.warning(
            f"{name}: {len(outside)} of {len(cues)} markers lie outside the recording, such as "
            f"'{outside[0].name}' at {outside[0].time_s:.1f} s. If they are on another clock, "
            f"give their right times with {either('--events', 'markers= or events=, in seconds')}."
        )
