"""`brainswitch train`."""

from collections.abc import Sequence
from pathlib import Path

import click

from device.commands.parameters import PARADIGM, PATH, Number
from device.terminal import progress, say
from device.training import methods
from device.training.lesson import Options
from protocols import model as model_file
from protocols import recordings
from protocols.errors import BadInput
from protocols.files import check_writable
from protocols.model import Paradigm
from protocols.model.eeg import Reference


@click.command()
@click.argument("names", metavar="REC...", nargs=-1, required=True)
@click.option("--paradigm", type=PARADIGM, required=True)
@click.option("--out", type=PATH, metavar="MODEL", required=True, help="The model file to write.")
@click.option("--method", type=click.Choice(list(methods.METHODS)), default="auto")
@click.option(
    "--false-per-minute",
    type=Number(0, 20, min_open=True),
    default=1.0,
    show_default=True,
    help="How many false activations an idle minute may have.",
)
@click.option(
    "--cue",
    multiple=True,
    metavar="MARKER=COMMAND",
    help="What a marker asks for; the command `rest` is idle. By default, its own name.",
)
@click.option("--cue-seconds", type=Number(0.5, 600), help="For markers that have no duration.")
@click.option("--flicker", multiple=True, metavar="COMMAND=HZ", help="A target's flicker rate.")
@click.option(
    "--channels", metavar="C3,C4", help="The EEG channels. By default, up to 16 are chosen."
)
@click.option("--mains", type=click.Choice(["50", "60"]), help="By default, both are removed.")
@click.option(
    "--reference", type=click.Choice(["recorded", "average"]), default="recorded", show_default=True
)
@click.option(
    "--age", type=Number(0, 120), default=40.0, show_default=True, help="In years, for NIRS."
)
def train(
    names: Sequence[str],
    paradigm: Paradigm,
    out: Path,
    method: str,
    false_per_minute: float,
    cue: Sequence[str],
    cue_seconds: float | None,
    flicker: Sequence[str],
    channels: str | None,
    mains: str | None,
    reference: Reference,
    age: float,
) -> None:
    """Learn a model from cued recordings.

    REC is an EDF or SNIRF file, a journal, or EEG_FILE+NIRS_FILE for two files of one run.
    """
    options = Options(
        paradigm,
        false_per_minute,
        cues=_assignments(cue, "--cue", "MARKER=COMMAND"),
        cue_s=cue_seconds,
        flicker_hz=_rates(_assignments(flicker, "--flicker", "COMMAND=HZ")),
        channels=[name for name in (channels or "").split(",") if name.strip()],
        mains_hz=(float(mains),) if mains else Options.mains_hz,
        reference=reference,
        age_years=age,
    )
    check_writable(out, inputs=[path for name in names for path in recordings.paths(name)])
    if len({tuple(map(Path.resolve, recordings.paths(name))) for name in names}) < len(names):
        raise BadInput("A recording is named twice, which would flatter the result. Name it once.")
    with progress("Training") as report:
        model = methods.train([recordings.load(name) for name in names], options, method, report)
    model_file.save(model, out)
    say(f"Wrote {out}, with the commands {', '.join(model.commands)}.")
    say(methods.explain(model.verdict))


def _assignments(texts: Sequence[str], option: str, form: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or not value:
            raise BadInput(f"{option} {text} is not of the form {form}.")
        if found.setdefault(name, value) != value:
            raise BadInput(f"{option} gives '{name}' two different values. Keep one.")
    return found


def _rates(texts: dict[str, str]) -> dict[str, float]:
    try:
        return {name: float(text.lower().removesuffix("hz")) for name, text in texts.items()}
    except ValueError as error:
        raise BadInput(f"--flicker needs a number, as in left=7.5 ({error}).") from error
