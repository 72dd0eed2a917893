"""The live view in the terminal. It only listens, and draws from a thread of its own."""

from collections.abc import Sequence

import trio
from rich.console import Console
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from actors.guard.output import Output
from actors.runtime.actor import Listener
from device.terminal.output import Rows, printable
from protocols import model as model_file
from protocols.aac.messages import Choice
from protocols.ipc.guard_link import Report
from protocols.messages import Beat, Decision, Evidence, Gap, Modality, Status
from protocols.notices import NewModel
from protocols.troubles import trouble
from protocols.troubles.alarm import alarm_words

_COLOURS = {
    "armed": "green",
    "degraded": "yellow",
    "suspended": "red",
    "asleep": "blue",
    "dozing": "blue",
    "practice": "blue",
}
_BAR_HALF = 15


class View(Listener):
    """A panel of the device's state, signal quality, evidence and outputs."""

    name = "terminal view"
    hears = Status, Report, NewModel, Beat, Choice, Decision, Gap, Evidence
    dispensable = True

    def __init__(self, outputs: Sequence[Output], more: Rows = tuple) -> None:
        """`more` returns extra rows to show, each a label and a text."""
        super().__init__(512)
        self._names: dict[Modality, Sequence[str]] = {}  # of the model's sensors
        self._outputs = outputs
        self._more = more
        self._signals: dict[Modality, Evidence | Gap] = {}
        self._decision: Decision | None = None
        self._beat: Beat | None = None
        self._status: Status | None = None
        self._on: Sequence[bool] = [False] * len(outputs)
        self._activations: tuple[str, ...] = ()  # replaced whole, as the drawing thread reads it

    def expected(self) -> bool:
        return False

    async def run(self) -> None:
        """Draw once there is a model. Until then, the terminal may show a calibration's cues."""
        while not self._names:
            await trio.sleep(0.1)
            self.catch_up()
        live = Live(console=Console(), get_renderable=self.render, refresh_per_second=8)
        await trio.to_thread.run_sync(live.start, abandon_on_cancel=True)
        try:
            while True:
                await trio.sleep(0.1)
                self.catch_up()
        finally:
            with trio.move_on_after(1, shield=True):
                await trio.to_thread.run_sync(live.stop, abandon_on_cancel=True)

    def hear(self, message: object) -> None:
        match message:
            case Evidence() | Gap():
                self._signals[message.modality] = message
            case NewModel():
                self._names = model_file.decode(message.file, "it").sensors if message.file else {}
            case Choice():
                self._activations = (*self._activations, message.label)[-6:]
            case Decision():
                self._decision = message
                act = message.deliberate and f"{message.deliberate} (deliberate)"
                fired = filter(None, (message.activation, act))
                self._activations = (*self._activations, *fired)[-6:]
            case Beat():
                self._beat = message
            case Status():
                self._status = message
                if message.state in ("starting", "suspended"):
                    self._decision = None
            case Report():
                self._on = message.on

    def render(self) -> Panel:
        status, decision, names = self._status, self._decision, self._names
        table = Table.grid(padding=(0, 2))
        table.add_column(style="bold", no_wrap=True)
        if status:
            state = status.state.upper(), f"bold {_COLOURS.get(status.state, '')}"
            table.add_row("State", Text.assemble(state, f"  {printable(status.reason)}"))
        if status and status.alarm:
            table.add_row("Alarm", Text(f"ON. {alarm_words(status)}", "bold reverse red"))
        for modality, own in names.items():
            table.add_row(f"{modality.upper()} signal", self._quality(modality, len(own)))
        for modality in names:
            table.add_row(f"{modality.upper()} evidence", _bar(getattr(decision, modality, None)))
        table.add_row("Against threshold", _bar(getattr(decision, "margin", None)))
        if decision and decision.evidence is not None:
            table.add_row("Deliberate act", self._act(decision.time_s, decision.evidence))
        table.add_row("Last activations", Text(printable(", ".join(self._activations) or "none")))
        lamps = [
            Text(f"{printable(output.command)}: {'ON' if on else 'off'}", "reverse" if on else "")
            for output, on in zip(self._outputs, self._on, strict=True)
        ]
        table.add_row("Outputs", Text("   ").join(lamps))
        for label, text in self._more():
            table.add_row(label, Text(printable(text)))
        return Panel(table, title="brainswitch", subtitle="Press Ctrl-C to quit", padding=(0, 1))

    def _act(self, time_s: float, evidence: float) -> Text:
        bar = Text(f"{'█' * round(2 * _BAR_HALF * evidence):·<{2 * _BAR_HALF + 1}} ", "green")
        if beat := self._beat:
            attempting = time_s < beat.time_s + beat.attempt_s
            bar.append(*(("ATTEMPT", "bold reverse") if attempting else ("relax", "dim")))
        return bar

    def _quality(self, modality: Modality, count: int) -> Text:
        latest = self._signals.get(modality)
        if not isinstance(latest, Evidence):
            return Text(printable(latest.reason if latest else "none yet"), "red")
        quality = latest.quality
        if quality.unusable:
            return Text(printable(quality.unusable), "red")
        notes = [f"{count - len(quality.bad)} of {count} good"]
        notes += [str(trouble(code, name=name)) for name, code in quality.bad.items()]
        notes += ["movement or blink"] if quality.artefact else []
        colour = "green" if len(notes) == 1 else "yellow"
        notes += [f"{quality.bridged} lost samples filled in"] if quality.bridged else []
        return Text(printable(", ".join(notes)), colour)


def _bar(value: float | None) -> Text:
    """Draw a score as a bar, with idle to the left of the mark and a command to the right.

    Large values are compressed to fit.
    """
    if value is None:
        return Text(f"{'·' * _BAR_HALF}│{'·' * _BAR_HALF}", "dim")
    filled = "█" * round(_BAR_HALF * abs(value) / (abs(value) + 3))
    left, right = (filled, "") if value < 0 else ("", filled)
    bar = f"{left:·>{_BAR_HALF}}│{right:·<{_BAR_HALF}} {value:+5.1f}"
    return Text(bar, "blue" if value < 0 else "green")
