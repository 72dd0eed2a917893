"""`brainswitch demo`."""

import logging
import sys
import tempfile
from itertools import takewhile
from pathlib import Path

import click
import tomli_w
import trio

from device import config as configuration
from device import state_folder
from device.commands.parameters import PARADIGM, seed_option, strength_option
from device.lifetime import run_until_stopped
from device.scoring import Activation, ScoreSheet, Tally, grace_s
from device.terminal import progress, say
from device.training import trainer, verdict
from device.training.lesson import Options
from device.view import View
from device.wiring import Device
from firmware_sim import person
from firmware_sim.faults import Faults
from firmware_sim.rig import Rig
from protocols.errors import DeviceFault
from protocols.model import Model, Paradigm

log = logging.getLogger(__name__)

_LIVE_S = 70.0
_FAST = 3.0  # times real time: every clock runs faster, so every safety limit comes sooner
_GRACE_S = grace_s(eeg=True, nirs=True)
_START_S = 20.0


@click.command()
@click.option("--paradigm", type=PARADIGM, default="switch", show_default=True)
@click.option("--fast", is_flag=True, help="Do not wait for real time.")
@seed_option
@strength_option
def demo(paradigm: Paradigm, fast: bool, seed: int, strength: float) -> None:
    """Train on a simulated person, then let them switch a simulated relay.

    The real device runs, through pseudo-terminals and the boards' own wire protocols.
    """
    say(f"Calibrating a simulated person for the {paradigm} paradigm.")
    with progress("Training") as report:
        calibration = person.calibration(paradigm, seed, strength)
        model = trainer.train([calibration], Options(paradigm), progress=report)
    say(verdict.explain(model.verdict))
    say(f"\nRunning the device on {_LIVE_S:g} s of fresh signals from the same person.")

    plan = person.schedule(model.commands, seed + 1, first_s=13.0, rest_s=(8.0, 11.0))
    in_time = takewhile(lambda cue: cue.time_s + cue.duration_s + _GRACE_S <= _LIVE_S, plan)
    wearer = person.Person(paradigm, in_time, seed, 1, strength)
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), wearer, Faults()) as rig:
        seconds = _run(rig, model, _FAST if fast else 1.0)
    if seconds < _LIVE_S:
        say(f"\nEnded early, after {seconds:.0f} s.")
    say(_result(rig, model, seconds))


def _run(rig: Rig, model: Model, speed: float) -> float:
    """Returns how much of the person's time was played."""
    path = rig.folder / "device.toml"
    path.write_text(tomli_w.dumps(rig.configuration("wearer.model", model.commands)))
    config = configuration.load(path)
    time_s, story = 0.0, _Story(rig, model)

    async def follow() -> None:
        nonlocal time_s
        give_up_s = trio.current_time() + _START_S
        while (time_s := rig.time_s) < _LIVE_S:
            if not time_s and trio.current_time() > give_up_s:
                raise DeviceFault("The simulated Cyton never started to stream.")
            story.follow(time_s)
            await trio.sleep(0.1)

    with state_folder.occupy(Path(config.state)) as folder:
        device = Device(config, model, folder, arm=True, speed=speed)
        view = View(model, config.outputs, more=story.rows)
        device.watch(view.inbox)
        run_until_stopped(rig.run, device.run, view.run, follow, speed=speed)
    return time_s


class _Story:
    """The simulator's side, for the viewer alone: what the person wants and the relays do."""

    def __init__(self, rig: Rig, model: Model) -> None:
        self._rig = rig
        self._commands = model.commands
        self._time_s = 0.0
        self._now = {"The person wants": "nothing", "The relay board": "all open"}

    def rows(self) -> list[tuple[str, str]]:
        return [*self._now.items(), ("Time", f"{self._time_s:.0f} of {_LIVE_S:g} s")]

    def follow(self, time_s: float) -> None:
        wanted = [
            c.name for c in self._rig.scene.intents(time_s) if time_s < c.time_s + c.duration_s
        ]
        closed = [f"relay {n} CLOSED ({self._commands[n - 1]})" for n in self._rig.relays.closed]
        now = dict(
            zip(
                self._now,
                (", ".join(wanted) or "nothing", ", ".join(closed) or "all open"),
                strict=True,
            )
        )
        for label, text in now.items() - self._now.items():
            if not sys.stdout.isatty():
                log.info("%4.1f s  %s: %s.", time_s, label, text)
        self._time_s, self._now = time_s, now


def _result(rig: Rig, model: Model, seconds: float) -> str:
    closures = [
        Activation(rig.timeline.time_s(clock_s), model.commands[relay - 1])
        for clock_s, relay, on in rig.relays.log
        if on
    ]
    sheet = ScoreSheet(rig.scene.intents(seconds), (0.0, seconds), _GRACE_S)
    tally = Tally().add(sheet, closures)
    delay = "none" if tally.delay_s is None else f"{tally.delay_s:.1f} s (median)"
    return (
        "\nCounted from the relay board's own log:\n"
        f"  hits               {tally.hits} of {tally.cues}\n"
        f"  wrong commands     {tally.wrong}\n"
        f"  false activations  {tally.false} in {tally.idle_s:.0f} idle seconds\n"
        f"  delay              {delay}\n"
        "These figures are simulated: they show only that the parts work together."
    )
