"""The model file: plain arrays and settings as versioned, checksummed msgpack.

The file is the map `{format, version, crc32, body}`, and `body` is the packed `Model`. A model
is tied to channel names and to seconds, not to column order or to an amplifier's rate.
"""

import hashlib
import zlib
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from protocols import arrays
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.files import replacing
from protocols.packing import Malformed

FORMAT, VERSION = "brainswitch model", 1
MAX_BYTES = 32 << 20

Paradigm = Literal["switch", "motor", "ssvep"]

_Names = Annotated[tuple[str, ...], Meta(min_length=1, max_length=256)]
_Rate = Annotated[float, Meta(ge=1, le=1000)]
_Seconds = Annotated[float, Meta(gt=0, le=30)]
_Finite = Annotated[float, Meta(ge=-1e9, le=1e9)]
_Durations = Annotated[tuple[_Seconds, ...], Meta(min_length=1, max_length=32)]


def _check(name: str, array: Array, *shape: int) -> None:
    if array.shape != shape or array.dtype != np.float64 or not np.isfinite(array).all():
        raise ValueError(f"{name} is not an array of {shape} finite numbers")


def _check_filter(name: str, sections: Array) -> None:
    """Filters are scipy's second-order sections."""
    _check(name, sections, min(max(1, len(sections)), 16), 6)
    a0, a1, a2 = sections[:, 3:].T
    if not ((a0 == 1) & (np.abs(a2) < 1) & (np.abs(a1) < 1 + a2)).all():
        raise ValueError(f"{name} is not a stable filter")


class Linear(Struct, frozen=True):
    weights: Array  # [feature, score]
    bias: Array  # [score]


class EegFilters(Struct, frozen=True):
    channels: _Names
    rate_hz: _Rate  # the signal is resampled to this
    step: Annotated[int, Meta(ge=1, le=200)]  # samples from one decision to the next
    cleaning: Array  # drift and mains
    muscle: Array
    bands: Annotated[tuple[Array, ...], Meta(min_length=1, max_length=32)]

    def __post_init__(self) -> None:
        for sections in (self.cleaning, self.muscle, *self.bands):
            _check_filter("an EEG filter", sections)
        if not 0.01 <= self.step_s <= 0.2:
            raise ValueError("the step is out of range")

    @property
    def step_s(self) -> float:
        return self.step / self.rate_hz


class EegNorms(Struct, frozen=True):
    """What this person's EEG looked like in calibration."""

    typical_uv: Array  # [(broadband, muscle), channel]: the median size of one step
    limits: Array  # the same shape: how many times its typical size a step may be
    covariances: Array  # [band, channel, channel], to estimate a bad channel from the others


class Rhythms(Struct, frozen=True, tag="rhythms"):
    """Features of sensorimotor rhythms: each band's covariance, relative to calibration."""

    window_s: _Seconds
    whiteners: Array  # [band, channel, component]

    @property
    def history_s(self) -> float:
        return self.window_s

    def count(self, bands: int, channels: int) -> int:
        components = min(self.whiteners.shape[-1], channels)
        _check("whiteners", self.whiteners, bands, channels, components)
        return bands * components * (components + 1) // 2


class Flicker(Struct, frozen=True, tag="flicker"):
    """Features of SSVEP: canonical correlation with each target's frequency."""

    frequencies_hz: Annotated[tuple[_Rate, ...], Meta(min_length=1, max_length=64)]
    harmonics: Annotated[int, Meta(ge=1, le=8)]
    windows_s: _Durations

    @property
    def history_s(self) -> float:
        return max(self.windows_s)

    def count(self, bands: int, channels: int) -> int:
        return len(self.frequencies_hz) * len(self.windows_s) * bands


class EegDecoder(Struct, frozen=True):
    filters: EegFilters
    reference: Literal["recorded", "average"]
    norms: EegNorms
    features: Rhythms | Flicker
    linear: Linear

    def __post_init__(self) -> None:
        bands, channels = len(self.filters.bands), len(self.filters.channels)
        _check("typical_uv", self.norms.typical_uv, 2, channels)
        _check("limits", self.norms.limits, 2, channels)
        _check("covariances", self.norms.covariances, bands, channels, channels)
        count = self.features.count(bands, channels)
        _check("weights", self.linear.weights, count, self.linear.bias.size)


class NirsFilters(Struct, frozen=True):
    pairs: _Names
    short: tuple[str, ...]  # those of `pairs` that see only the scalp
    age_years: Annotated[float, Meta(ge=0, le=120)]
    rate_hz: Annotated[float, Meta(ge=5, le=50)]
    low_pass: Array
    pulse: Array  # the heartbeat's band

    def __post_init__(self) -> None:
        _check_filter("low_pass", self.low_pass)
        _check_filter("pulse", self.pulse)
        if not set(self.short) < set(self.pairs) or len(set(self.pairs)) < len(self.pairs):
            raise ValueError("the pairs are not distinct, or none is long")

    @property
    def long_count(self) -> int:
        return len(self.pairs) - len(set(self.short))


class NirsNorms(Struct, frozen=True):
    """What this person's NIRS looked like in calibration."""

    coupling: Array  # [pair]: the median scalp coupling index
    covariance: Array  # of the steps of HbO at every pair, then of HbR


class NirsDecoder(Struct, frozen=True):
    filters: NirsFilters
    norms: NirsNorms
    lags_s: _Durations
    linear: Linear

    def __post_init__(self) -> None:
        pairs = len(self.filters.pairs)
        _check("coupling", self.norms.coupling, pairs)
        _check("covariance", self.norms.covariance, 2 * pairs, 2 * pairs)
        _check("weights", self.linear.weights, 2 * self.filters.long_count * len(self.lags_s), 1)
        _check("bias", self.linear.bias, 1)


class Gate(Struct, frozen=True):
    """How evidence becomes an activation."""

    eeg_weight: _Finite
    nirs_weight: _Finite
    bias: _Finite
    leak_s: _Seconds
    threshold: _Finite
    hysteresis: Annotated[float, Meta(ge=0, le=1e9)]
    refractory_s: Annotated[float, Meta(ge=0, le=3)]


class Verdict(Struct, frozen=True):
    """What training expects, from out-of-fold data."""

    usable: bool
    cues: int
    hit: float
    wrong: float
    chance: float
    delay_s: float | None
    false_per_minute: float
    false_bound: float  # per minute, with 95 % confidence
    idle_minutes: float


class Model(Struct, frozen=True):
    paradigm: Paradigm
    method: str
    commands: _Names
    eeg: EegDecoder | None
    nirs: NirsDecoder | None
    gate: Gate
    fallback: Gate | None  # for the EEG alone, when there are both and NIRS is lost
    verdict: Verdict

    def __post_init__(self) -> None:
        if self.eeg is not None:
            _check("bias", self.eeg.linear.bias, len(self.commands))
        elif self.nirs is None or len(self.commands) != 1:
            raise ValueError("without EEG there must be NIRS, and one command")
        if (self.fallback is not None) != (self.eeg is not None and self.nirs is not None):
            raise ValueError("a model has a fallback exactly if it has both modalities")


class _Envelope(Struct, frozen=True):
    format: str
    version: int
    crc32: int = 0
    body: bytes = b""


def encode(model: Model) -> bytes:
    body = arrays.pack(model)
    return arrays.pack(_Envelope(FORMAT, VERSION, zlib.crc32(body), body))


def decode(data: bytes, name: str) -> Model:
    try:
        envelope: _Envelope = arrays.unpack(data, _Envelope)
        if envelope.format != FORMAT:
            raise Malformed("it is another kind of file")
        if envelope.version > VERSION:
            raise BadInput(f"{name} is a model of version {envelope.version}. Update brainswitch.")
        if zlib.crc32(envelope.body) != envelope.crc32 or envelope.version < 1:
            raise Malformed("its checksum is wrong")
        model: Model = arrays.unpack(envelope.body, Model)
    except Malformed as error:
        raise BadInput(
            f"{name} is damaged or is not a model ({error}). Restore it, or train again."
        ) from error
    return model


def digest(model: Model) -> str:
    """Tells a journal's replay whether it has the model that decided live."""
    return hashlib.sha256(arrays.pack(model)).hexdigest()


def save(model: Model, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(encode(model))


def load(path: Path) -> Model:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadInput(
            f"Cannot read the model {path}: {error.strerror}. Check the path, or train one."
        ) from error
    if len(data) > MAX_BYTES:
        raise BadInput(f"{path} is not a model: models are at most {MAX_BYTES >> 20} MiB.")
    return decode(data, str(path))
