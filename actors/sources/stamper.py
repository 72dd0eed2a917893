"""The pure core of a source, which turns counted samples into `Samples` and `Gap` messages."""

import math
from collections.abc import Sequence

import numpy as np

from actors.sources.pace import StampLine
from actors.sources.timebase import Timebase
from protocols.arrays import Array
from protocols.messages import Gap, Layout, Samples
from protocols.sensors.losses import Losses

Row = Sequence[float] | Array
Counted = tuple[int, Row]  # a device's counter, and the values that came with it

# Longer than the worst USB burst, and shorter than one lap of the Cyton's counter.
STALL_S = 0.75

BLOCK_S = 0.04
_MAX_SLEW = 0.01
_MAX_ERROR_S = 0.25
_LATE_S = 0.1  # the newest sample is on time again after a burst, but not after a loss


class Stamper:
    """A gatherer of samples into evenly timed blocks. `lost` counts those that never came."""

    def __init__(
        self,
        layout: Layout,
        counter_modulus: int,
        block_s: float = BLOCK_S,
        before: "Stamper | None" = None,
        wanders: bool = False,
    ) -> None:
        """Make blocks that end with a decoder's steps of `block_s`, so that no step has to wait.

        `before` is an earlier stamper, with another layout, that this one carries on from.
        """
        self.lost: int = before.lost if before else 0
        self.layout = layout
        self._modulus = counter_modulus
        self._timebase = (StampLine if wanders else Timebase)(layout.rate_hz)
        self._block_size = block_s * layout.rate_hz
        self._sent = 0  # since the last gap, counting lost samples that were bridged
        self._rows: list[Row] = []
        self._lost_before = 0
        self._losses, self._loss_index = Losses(layout), 0
        self._counter: int | None = None  # None while interrupted
        self._index = 0  # of the newest sample
        self._arrival_s = self._sent_s = self._on_time_s = 0.0
        self._stamped: int | None = None  # the index of the newest sample sent in this run
        self._last_s: float = before._last_s if before else -math.inf  # kept across gaps

    @property
    def newest_s(self) -> float:
        return self._timebase.time_s(self._index)

    @property
    def nearly_due_s(self) -> float:
        """Return the earliest time that the next block's second-to-last sample can arrive."""
        running = self._stamped is not None
        return self._timebase.time_s(self._index + self._lacking - 1) if running else 0.0

    @property
    def _lacking(self) -> int:
        """Return how many more samples the next block needs."""
        done = math.ceil((self._sent + 1) / self._block_size - 1e-6)
        had = self._sent + self._lost_before + len(self._rows)
        return int(done * self._block_size + 1e-6) - had

    def feed(
        self, samples: Sequence[Counted], arrival_s: float, age_s: float = 0.0
    ) -> list[Samples | Gap]:
        """Return any blocks that these samples complete. The newest took `age_s` to arrive."""
        out: list[Samples | Gap] = []
        if arrival_s - self._arrival_s > STALL_S and self._counter is not None:
            out += self.interrupt("no signal")
        if not samples:
            return out
        self._arrival_s, self._sent_s = arrival_s, arrival_s - age_s
        for counter, row in samples:
            missing = 0 if self._counter is None else (counter - self._counter - 1) % self._modulus
            if missing:
                out += self._lose(missing)
            self._counter = counter
            self._index += 1
            self._rows.append(row)
        self._timebase.observe(self._index, self._sent_s)
        late_s = self._sent_s - self.newest_s
        if self._stamped is None or late_s < _LATE_S + self._timebase.period_s:
            self._on_time_s = arrival_s
        elif arrival_s - self._on_time_s > STALL_S:  # a loss that no counter shows
            return out + self.interrupt("samples were lost")
        return out if self._lacking > 0 else out + self._flush()

    def interrupt(self, reason: str) -> list[Samples | Gap]:
        """End the run of samples. The clock will give the gap's length when more arrive."""
        out = self._flush()
        self._restart()
        return [*out, Gap(self.layout.modality, reason)]

    def _lose(self, missing: int) -> list[Samples | Gap]:
        if not self._losses.bridges(missing, self._index - self._loss_index):
            return self.interrupt("samples were lost")
        out = self._flush()
        self._index += missing
        self._lost_before, self._loss_index = missing, self._index
        self.lost += missing
        return out

    def _restart(self) -> None:
        self._counter = self._stamped = None
        self._sent, self._lost_before, self._losses = 0, 0, Losses(self.layout)
        self._timebase.restart()

    def _flush(self) -> list[Samples | Gap]:
        if not self._rows:
            return []
        rows, self._rows = self._rows, []
        lost, self._lost_before = self._lost_before, 0
        self._timebase.observe(self._index, self._sent_s)
        period_s, end_s = self._timebase.period_s, self._timebase.time_s(self._index)
        if self._stamped is None:
            return self._resume(rows, end_s)
        count = self._index - self._stamped
        even_s = self._last_s + count * period_s
        if abs(end_s - even_s) > _MAX_ERROR_S:
            self._restart()
            return [Gap(self.layout.modality, "the source's clock jumped")]
        # Stamps move gently towards the line, unless they would lie in the future.
        fastest = 0.5 if even_s > self._arrival_s + period_s else 1 - _MAX_SLEW
        step_s = (end_s - self._last_s) / count
        step_s = min(max(step_s, fastest * period_s), (1 + _MAX_SLEW) * period_s)
        return [self._block(rows, self._last_s + count * step_s, step_s, lost)]

    def _resume(self, rows: list[Row], end_s: float) -> list[Samples | Gap]:
        """Return the first block of a run, without any backlog that overlaps the previous run."""
        period_s, out = self._timebase.period_s, []
        if self._last_s > -math.inf:
            elapsed = round((end_s - self._last_s) / period_s)
            if elapsed < 1:
                return []
            rows = rows[-elapsed:]
            self.lost += elapsed - len(rows)
            out.append(Gap(self.layout.modality, "samples were lost", elapsed - len(rows)))
        return [*out, self._block(rows, end_s, period_s, lost=0)]

    def _block(self, rows: list[Row], end_s: float, step_s: float, lost: int) -> Samples:
        self._stamped, self._last_s = self._index, end_s
        self._sent += lost + len(rows)
        times_s = end_s - step_s * np.arange(len(rows) - 1, -1, -1)
        return Samples(self.layout, times_s, np.array(rows, np.float32), lost)
