"""`brainswitch demo`."""

import logging
import sys
from itertools import takewhile
from pathlib import Path
from typing import Any

import click
import trio

from actors.runtime.lifetime import run_until_stopped
from device.commands.demo import in_browser
from device.commands.demo.simulated import Demo
from device.commands.parameters import PARADIGM, PORT, seed_option, strength_option
from device.judging import expectation
from device.judging.scoring import Activation, ScoreSheet, Tally, grace_s
from device.live import state_folder
from device.live.start import Start
from device.live.wiring import Device
from device.terminal.output import say
from firmware_sim import person
from firmware_sim.rig import Rig
from protocols.errors import BadInput, DeviceFault
from protocols.model import Model
from protocols.paradigms import PARADIGMS

log = logging.getLogger(__name__)

_LIVE_S = 70.0
_FAST = 3.0  # times real time: every clock runs faster, so every safety limit comes sooner
_GRACE_S = grace_s(eeg=True, nirs=True)
_START_S = 20.0
_AHEAD_S = 1.0  # the person follows a plan and reacts to nothing, so signals are made in advance


@click.command()
@click.option("--paradigm", type=PARADIGM, default="switch", show_default=True)
@click.option("--fast", is_flag=True, help="Do not wait for real time.")
@click.option("--console", is_flag=True, help="Watch the person talk with the board, in a browser.")
@click.option(
    "--no-board", is_flag=True, help="With --console: fit the cap, calibrate, and switch a relay."
)
@click.option(
    "--voice", metavar="COMMAND", help="The board's speech program, in place of espeak-ng."
)
@click.option("--mqtt-port", type=PORT, help="The port of an MQTT broker on this computer.")
@click.option("--port", type=PORT, default=8765, help="The console's port.")
@click.option(
    "--mode",
    type=click.Choice(["pulse", "hold", "latch"]),
    default="pulse",
    help="The relays' mode.",
)
@seed_option
@strength_option
def demo(fast: bool, console: bool, no_board: bool, **given: Any) -> None:
    """Train on a simulated person, and let them switch a relay.

    The real device runs, through pseudo-terminals and the hardware's own wire protocols.
    """
    chosen = Demo(speed=_FAST if fast else 1.0, **given)
    suits_board = PARADIGMS[chosen.paradigm].least_for_board and chosen.mode != "hold"
    has_board = console and suits_board and not no_board
    if not has_board and (chosen.voice is not None or chosen.mqtt_port):
        raise BadInput(
            "--voice and --mqtt-port belong to the board. Add --console, and leave out "
            "--no-board, --paradigm motor and --mode hold."
        )
    if has_board:
        in_browser.with_board(chosen)
    elif console:
        in_browser.from_the_start(chosen)
    else:
        _in_terminal(chosen)


def _in_terminal(demo: Demo) -> None:
    say(f"Calibrating a simulated person for the {demo.paradigm} paradigm.")
    _, model = demo.train("Training")
    say(expectation.explain(model))
    say(f"\nRunning the device on {_LIVE_S:g} s of fresh signals from the same person.")

    plan = person.schedule(model.commands, demo.seed + 1, first_s=13.0, rest_s=(8.0, 11.0))
    in_time = takewhile(lambda cue: cue.time_s + cue.duration_s + _GRACE_S <= _LIVE_S, plan)
    with demo.rig(day=1, plan=in_time, ahead_s=_AHEAD_S) as rig:
        seconds = _run(rig, model, demo)
    if seconds < _LIVE_S:
        say(f"\nEnded early, after {seconds:.0f} s.")
    say(_result(rig, model, seconds))


def _run(rig: Rig, model: Model, demo: Demo) -> float:
    """Run the device on the rig, and return how many seconds of the person's time were played."""
    config, speed = demo.configure(rig, model.commands), demo.speed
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
        device = Device(config, Start.of(config, folder, model, arm=True), speed, story.rows)
        run_until_stopped(rig.run, device.run, follow, speed=speed)
    return time_s


class _Story:
    """What the simulated person wants and what the relays do. The device never sees this."""

    def __init__(self, rig: Rig, model: Model) -> None:
        self._rig = rig
        self._commands = model.commands
        self._time_s = 0.0
        self._now = {"The person wants": "nothing", "The relays": "all open"}

    def rows(self) -> list[tuple[str, str]]:
        return [*self._now.items(), ("Time", f"{self._time_s:.0f} of {_LIVE_S:g} s")]

    def follow(self, time_s: float) -> None:
        begun = self._rig.scene.intents(time_s)
        wanted = [cue.name for cue in begun if time_s < cue.time_s + cue.duration_s]
        now = dict(zip(self._now, (", ".join(wanted) or "nothing", self._relays()), strict=True))
        for label, text in now.items() - self._now.items():
            if not sys.stdout.isatty():
                log.info("%4.1f s  %s: %s.", time_s, label, text)
        self._time_s, self._now = time_s, now

    def _relays(self) -> str:
        """Describe the relays. The last pulse stays on show, because it may fall between frames."""
        if closed := self._rig.relays.closed:
            return ", ".join(f"relay {n} CLOSED ({self._commands[n - 1]})" for n in closed)
        if closures := self._rig.closures():
            time_s, relay = closures[-1]
            return f"all open; relay {relay} was CLOSED at {time_s:.1f} s"
        return "all open"


def _result(rig: Rig, model: Model, seconds: float) -> str:
    closures = [Activation(time_s, model.commands[relay - 1]) for time_s, relay in rig.closures()]
    sheet = ScoreSheet(rig.scene.intents(seconds), (0.0, seconds), _GRACE_S)
    tally = Tally().add(sheet, closures)
    delay = "none" if tally.delay_s is None else f"{tally.delay_s:.1f} s (median)"
    return (
        "\nCounted from the relay module's own log:\n"
        f"  hits               {tally.hits} of {tally.cues}\n"
        f"  wrong commands     {tally.wrong}\n"
        f"  false activations  {tally.false} in {tally.idle_s:.0f} idle seconds\n"
        f"  delay              {delay}\n"
        "These figures are simulated: they show only that the parts work together."
    )
