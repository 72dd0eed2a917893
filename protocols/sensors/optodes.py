"""Work out which NIRS column is which, for both files and live streams."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from protocols.errors import BadInput
from protocols.messages import UNKNOWN_NM, NirsLayout, Quantity
from protocols.sensors.channels import canonical

HBO, HBR = 0.0, 1.0
LONGEST_LABEL = 500  # characters that are read; Python refuses a number of thousands of digits
Places = Mapping[str, Sequence[float]]  # of optodes such as S1 and D2, in millimetres

_RAWEST_FIRST: tuple[Quantity, ...] = ("light", "density", "haemoglobin")
_SAME_COLOUR_NM = 15.0  # the LEDs of one colour differ a little from source to source


class Column(NamedTuple):
    """What one NIRS column measures."""

    pair: str
    quantity: Quantity
    part: float  # the wavelength in nm, or else HBO or HBR
    unit: str = ""
    distance_mm: float = 0.0  # where it is stated
    scale: float = 1.0


@dataclass(frozen=True)
class Probe:
    """What the user says about the optodes, for a file or a stream that does not describe them."""

    pairs: Mapping[str, float | None] = field(default_factory=dict)  # each one's distance in mm
    distance_mm: float | None = None  # for all other pairs
    wavelengths_nm: Sequence[float] = ()
    quantity: Quantity = "light"

    @property
    def parts(self) -> Sequence[float]:
        if self.quantity == "haemoglobin":
            return HBO, HBR
        return self.wavelengths_nm or (UNKNOWN_NM, UNKNOWN_NM)

    def given_mm(self, pair: str) -> float | None:
        """Return the distance that was given for this pair by name, however the name is spelt."""
        return {canonical(name): mm for name, mm in self.pairs.items()}.get(canonical(pair))

    def columns(self, count: int) -> list[Column]:
        """Describe `count` unlabelled columns: pair by pair, from the first one."""
        names = list(self.pairs) or [f"pair {n + 1}" for n in range(count // len(self.parts))]
        if len(names) * len(self.parts) > count:
            raise BadInput(
                f"{len(names)} pairs need {len(names) * len(self.parts)} columns, "
                f"and it has {count}; check the pairs and the wavelengths"
            )
        return [Column(name, self.quantity, part) for name in names for part in self.parts]


class Arranged(NamedTuple):
    """A NIRS layout, and the source's columns that fill it."""

    layout: NirsLayout
    chosen: list[int]  # where each of the layout's columns is
    left_out: list[str]  # pairs that lack a wavelength


def pair_name(source: int | str, detector: int | str) -> str:
    return f"S{int(source)}_D{int(detector)}"


def as_stated(column: Column, unit: str, probe: Probe) -> Column:
    """Return a column with the unit from its table, and the quantity that the user gave."""
    if column.quantity == "light" and (probe.quantity == "density" or unit.lower() == "od"):
        return column._replace(quantity="density")
    return column._replace(unit=unit)


def from_label(label: str) -> Column | None:
    """Parse a column's label from MNE (`S1_D2 760`, `S1_D2 hbo`) or from Artinis OxySoft."""
    text = label[:LONGEST_LABEL].lower()
    if found := re.search(r"rx(\d+) *- *l(\d+) *\[(\d+) *nm\]", text):
        pair = pair_name((int(found[2]) + 1) // 2, found[1])  # two LEDs make one source
        return Column(pair, "density", float(found[3]), scale=math.log(10))
    if found := re.search(r"rx(\d+) *- *tx(\d+)(.*)", text):
        pair = pair_name(found[2], found[1])
    elif found := re.search(r"\bs(\d+)[_ -]*d(\d+)(.*)", text):
        pair = pair_name(found[1], found[2])
    else:
        return None
    if (part := haemoglobin_part(found[3])) is not None:
        return Column(pair, "haemoglobin", part)
    nm = re.search(r"(?<!\d)[6-9]\d\d(?!\d)", found[3])
    is_density = re.search(r"(?<![a-z])d?od(?![a-z])", found[3])
    return Column(pair, "density" if is_density else "light", float(nm[0])) if nm else None


def haemoglobin_part(text: str) -> float | None:
    if re.search(r"hbr|hhb|deoxy", text, re.IGNORECASE):
        return HBR
    return HBO if re.search(r"hbo|o2hb|oxy", text, re.IGNORECASE) else None


def arrange(
    columns: Sequence[Column | None], rate_hz: float, probe: Probe, places: Places
) -> Arranged:
    """Order the rawest quantity's columns by pair, going by description and never by position."""
    present = {column.quantity for column in columns if column}
    quantity = next((quantity for quantity in _RAWEST_FIRST if quantity in present), None)
    if quantity is None:
        raise BadInput("it holds no continuous-wave light, optical density or haemoglobin")
    found = {at: c for at, c in enumerate(columns) if c and c.quantity == quantity}
    by_pair: dict[str, list[int]] = {}
    for at, column in found.items():
        by_pair.setdefault(column.pair, []).append(at)
    for own in by_pair.values():
        own.sort(key=lambda at: found[at].part)
    count = max(Counter(map(len, by_pair.values())).most_common(), key=lambda n: n[::-1])[0]
    whole = {pair: own for pair, own in by_pair.items() if len(own) == count}
    ranks = [[found[at].part for at in rank] for rank in zip(*whole.values(), strict=True)]
    if quantity == "haemoglobin" and [set(rank) for rank in ranks] != [{HBO}, {HBR}]:
        raise BadInput("its pairs do not each have one column of HbO and one of HbR")
    if any(max(rank) - min(rank) > _SAME_COLOUR_NM for rank in ranks):
        raise BadInput("its pairs do not all have the same wavelengths")
    distances_mm = [_distance_mm(found[own[0]], probe, places) for own in whole.values()]
    layout = NirsLayout(
        rate_hz,
        tuple(whole),
        tuple(distances_mm) if all(distances_mm) else (),
        () if quantity == "haemoglobin" else tuple(round(fmean(rank), 3) for rank in ranks),
        quantity,
    )
    chosen = [at for own in whole.values() for at in own]
    return Arranged(layout, chosen, [pair for pair in by_pair if pair not in whole])


def _distance_mm(column: Column, probe: Probe, places: Places) -> float:
    """Return a pair's source-detector distance, or zero if it is unknown."""
    ends = [places[name] for name in column.pair.split("_") if name in places]
    measured = math.dist(*ends) if len(ends) == 2 else 0.0
    known = (probe.given_mm(column.pair), column.distance_mm, measured, probe.distance_mm)
    return next((float(mm) for mm in known if mm and 0 < mm < math.inf), 0.0)
