"""Listening to a source for a while: its rate, losses, bursts and contacts."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import trio

from actors.runtime.mailbox import Mailbox, Outlet
from actors.sources.driver import Driver
from actors.sources.source import Source
from device.doctor import optodes
from device.doctor.finding import Finding
from device.live import contact
from protocols.messages import BRIDGED_S, Gap, Modality, Samples
from protocols.model import Model
from protocols.release_budget import LEASE_S

_START_S = 12.0
_RATE_ERROR = 0.02  # the most drift that a source follows
_SOME_LOSS = 0.1  # a real Cyton's worst ten seconds lose 0.065, and control goes on
# The longest wait for the next block: first for smooth control, then for any control at all.
_WAITS_S = {"eeg": (0.12, LEASE_S), "nirs": (0.25, 1.0)}
_LATENCY = (
    "Set the USB bridge's latency_timer to 1 ms (see `brainswitch manual hardware`), or make the "
    "sending program use smaller blocks and a wired network."
)

Arrivals = list[tuple[float, Samples]]


async def examine(
    modality: Modality, driver: Driver, model: Model | None, seconds: float
) -> list[Finding]:
    needed = model.sensors.get(modality, ()) if model else ()
    if modality == "nirs" and needed:
        seconds = max(seconds, optodes.ENOUGH_S + 1)
    arrivals, gaps = await _listen(modality, driver, needed, seconds)
    if len(arrivals) < 3:
        reasons = dict.fromkeys(gap.reason for gap in gaps) or [driver.silence]
        return [Finding("bad", f"No signal: {'; '.join(reasons)}.")]
    arrivals = [each for each in arrivals if each[1].layout == arrivals[-1][1].layout]
    rate = _rate(arrivals, getattr(driver, "follows_stamps", False))
    return [
        rate,
        _loss(arrivals, gaps),
        _bursts(arrivals),
        *contacts([block for _, block in arrivals], model),
    ]


def of_recent(blocks: Sequence[Samples]) -> list[Finding]:
    """Check the rate and the losses of a running source, from its blocks' time stamps."""
    arrivals = [(float(block.times_s[-1]), block) for block in blocks]
    if len(arrivals) < 3:
        return []
    # A gap would look like a low rate, and the device's state already reports it.
    is_whole = len(_since_gap(blocks)) == len(blocks)
    return [_rate(arrivals, False), _loss(arrivals, ())] if is_whole else []


def _since_gap(blocks: Sequence[Samples]) -> Sequence[Samples]:
    most_s = BRIDGED_S[blocks[0].layout.modality] + 2 / blocks[0].layout.rate_hz
    steps_s = (now.times_s[0] - old.times_s[-1] for old, now in pairwise(blocks))
    return blocks[max((at for at, step_s in enumerate(steps_s, 1) if step_s > most_s), default=0) :]


async def _listen(
    modality: Modality, driver: Driver, needed: Sequence[str], seconds: float
) -> tuple[Arrivals, list[Gap]]:
    """Run a source, and return its blocks and gaps: those since the first samples, if any came."""
    inbox, outlet = Mailbox(1024, Gap(modality, "the doctor fell behind")), Outlet()
    outlet.connect(inbox, Samples, Gap)
    arrivals: Arrivals = []
    gaps: list[Gap] = []
    async with trio.open_nursery() as nursery:
        begun_s = trio.current_time()
        # A driver that may be slow to start is waited for until it has said what is wrong.
        nursery.cancel_scope.deadline = begun_s + _START_S + getattr(driver, "start_s", 0.0)
        nursery.start_soon(Source(modality, driver, outlet, needed).run)
        while True:
            await inbox.wait()
            if isinstance(message := inbox.take(), Gap):
                gaps.append(message)
                if not arrivals:
                    nursery.cancel_scope.deadline = begun_s + _START_S
                continue
            if not arrivals:
                gaps.clear()
                nursery.cancel_scope.deadline = trio.current_time() + seconds
            arrivals.append((trio.current_time(), message))
    return arrivals, gaps


def _rate(arrivals: Arrivals, follows_stamps: bool) -> Finding:
    """Check the sampling rate.

    It is measured between the least delayed blocks of the first and last thirds, so bursts do not
    disturb it.
    """
    stated_hz = arrivals[0][1].layout.rate_hz
    times_s = np.array([time_s for time_s, _ in arrivals])
    counts = np.cumsum([len(block.times_s) + block.lost for _, block in arrivals])
    late_s, third = times_s - counts / stated_hz, max(1, len(arrivals) // 3)
    first, last = late_s[:third].argmin(), len(late_s) - third + late_s[-third:].argmin()
    rate_hz = (counts[last] - counts[first]) / max(times_s[last] - times_s[first], 1e-9)
    if follows_stamps:
        return Finding(
            "good", f"Rate: {rate_hz:.1f} Hz, measured from the stream's own time stamps."
        )
    text = f"Rate: {rate_hz:.1f} Hz, and {stated_hz:.5g} Hz is expected."
    if abs(rate_hz / stated_hz - 1) <= _RATE_ERROR:
        return Finding("good", text)
    return Finding(
        "bad",
        text,
        "If no samples are being lost, set rate_hz in the configuration to the true rate.",
    )


def _loss(arrivals: Arrivals, gaps: Sequence[Gap]) -> Finding:
    lost = sum(gap.lost for gap in gaps) + sum(block.lost for _, block in arrivals)
    total = lost + sum(len(block.times_s) for _, block in arrivals)
    reasons = "".join(f"; {reason}" for reason in dict.fromkeys(gap.reason for gap in gaps))
    bridged = ", all filled in" if lost and not gaps else ""
    text = f"Loss: {lost} of {total} samples{bridged}{reasons}."
    if not lost and not gaps:
        return Finding("good", text)
    remedy = (
        "If the link is wireless, move its receiver closer to the wearer, and away from Wi-Fi and "
        "USB 3 ports. Check the battery and the cable."
    )
    return Finding("bad" if gaps or lost > _SOME_LOSS * total else "fair", text, remedy)


def _bursts(arrivals: Arrivals) -> Finding:
    """Check how old the newest sample gets, which it does just before the next block arrives."""
    layout = arrivals[0][1].layout
    ages_s = [now_s - old.times_s[-1] for (_, old), (now_s, _) in pairwise(arrivals)]
    oldest_s, (smooth_s, limit_s) = max(ages_s), _WAITS_S[layout.modality]
    text = f"Delay: the newest sample was up to {1000 * oldest_s:.0f} ms old"
    if oldest_s > limit_s:
        return Finding("bad", f"{text}, which interrupts the device.", _LATENCY)
    if oldest_s > smooth_s + 1 / layout.rate_hz:
        return Finding("fair", f"{text}, which slows the device.", _LATENCY)
    return Finding("good", f"{text}.")


def contacts(blocks: Sequence[Samples], model: Model | None) -> list[Finding]:
    """Grade the sensors. A model's optodes get the verdict that the running device would give."""
    layout, unbroken = blocks[0].layout, _since_gap(blocks)
    is_enough = unbroken[-1].times_s[-1] - unbroken[0].times_s[0] >= optodes.ENOUGH_S
    if layout.modality == "nirs" and model and model.nirs and is_enough:
        return optodes.examine(model.nirs, unbroken)
    values = np.concatenate([block.values for block in blocks])
    alike = defaultdict(list)
    for each in contact.judge(layout, values):
        alike[each.grade, each.remedy].append(f"{each.name}: {each.finding}")
    return [Finding(grade, f"{'; '.join(own)}.", remedy) for (grade, remedy), own in alike.items()]
