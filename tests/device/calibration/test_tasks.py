"""A calibration can ask for another task, and the cues, the model and the advice follow it."""

import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner
from msgspec import structs

from device import cli
from device.calibration import tasks, terminal, wording
from device.calibration.feedback import has_feedback
from device.calibration.folder import Calibration
from device.commands import calibrate
from device.commands.task_options import given_tasks
from device.judging import description, expectation
from firmware_sim import person
from protocols import model as model_file
from protocols.errors import BadInput
from protocols.files.lessons import name_of
from protocols.paradigms import PARADIGMS
from protocols.recordings import export
from protocols.tasks import KINDS, Task
from tests.rigs import models, teaching
from tests.rigs.command_line import brainswitch, refusal
from tests.rigs.wearers import SAMPLES

SUMS, FEET = Task("press", "arithmetic"), Task("press", "feet")
MOTOR_CAP = ("C3", "C4", "CP3", "CP4", "FC3", "FC4", "C5", "C6")


@pytest.mark.parametrize("name", [*KINDS][1:])
def test_no_other_task_is_briefed_cued_or_advised_as_a_hand(name, tmp_path):
    chosen = (Task("press", name, "Picture {the} sea." * (name == "own")),)
    poor = model_file.load(models.called_unusable(SAMPLES / "v4-auto-switch.model", tmp_path))
    briefing, cue = (
        wording.briefing("switch", ["press"], chosen),
        wording.asking("press", "switch", chosen),
    )
    advice = expectation.explain(structs.replace(poor, tasks=chosen))
    word = {"arithmetic": "number", "own": "Picture {the} sea."}.get(name, name.replace("-", " "))
    assert word in briefing and word in cue[1] and "your hand" not in briefing
    assert KINDS[name].remedy in advice and KINDS[name].placement in advice
    assert ("movement" in advice) == (name not in ("arithmetic", "own"))


def test_each_of_several_commands_can_have_its_own_task():
    commands = "left", "right", "stop"
    chosen = given_tasks(["right=Feet"], ["left = Work out 2 + 2 = 4"], "motor", commands)
    assert chosen == (Task("left", "own", "Work out 2 + 2 = 4"), Task("right", "feet"))
    assert wording.asking("right", "motor", chosen) == ("right", FEET.kind.sentence)
    assert "“stop”, really attempt the movement" in wording.briefing("motor", commands, chosen)


@pytest.mark.parametrize(
    ("names", "sentences", "paradigm", "why"),
    [
        (["a=arithmatic"], [], "motor", "Did you mean `arithmetic`"),
        (["feet"], [], "motor", "Say which command"),
        (["a=feet", "b=feet"], [], "motor", "could not tell them apart"),
        (["a=feet"], ["a=Sing"], "motor", "two different tasks"),
        ([], ["a= "], "motor", "needs a sentence"),
        ([], ["a=" + "la" * 101], "motor", "Shorten it"),
        (["a=feet"], [], "ssvep", "only looks"),
    ],
)
def test_a_task_that_cannot_work_is_refused(names, sentences, paradigm, why):
    with pytest.raises(BadInput, match=why):
        given_tasks(names, sentences, paradigm, ("a", "b"))


def test_the_carer_is_told_when_no_sensor_is_where_the_task_shows(tmp_path):
    def lacks(task, *channels):
        (line,) = tasks.placement(teaching.configured(tmp_path, channels), [task])
        return "none there" in line

    assert lacks(FEET, *MOTOR_CAP) and lacks(SUMS, *MOTOR_CAP)
    assert not lacks(FEET, "Cz", *MOTOR_CAP[1:]) and not lacks(SUMS, "Fp1", *MOTOR_CAP[1:])
    assert not lacks(SUMS, "unknown", *MOTOR_CAP[1:])


def test_the_feedback_bar_is_only_for_hands_and_arms():
    shown = {name for name in KINDS if has_feedback("switch", [Task("press", name)])}
    assert shown == {"hand", "left-hand", "right-hand", "arm"}


def test_the_wearer_keeps_their_task_until_another_is_chosen(tmp_path):
    config, old = (
        teaching.configured(tmp_path, MOTOR_CAP),
        model_file.load(SAMPLES / "v4-auto-switch.model"),
    )
    assert Calibration.new(config, "switch").notes.tasks == ()
    model_file.save(structs.replace(old, tasks=(SUMS,)), Path(config.model))
    assert Calibration.open(Calibration.new(config, "switch").path).notes.tasks == (SUMS,)
    assert Calibration.new(config, "switch", chosen=[Task("press", "hand")]).notes.tasks == ()


def test_inspect_describes_a_model_of_any_version_under_any_name(tmp_path):
    for path in SAMPLES.glob("*.model"):
        model = model_file.load(path)
        assert expectation.conclusion(model) in description.text(model)
        assert json.loads(json.dumps(description.values(model)))["id"] == name_of(model)
    model_file.save(
        structs.replace(model_file.load(SAMPLES / "v4-auto-switch.model"), tasks=(SUMS,)),
        tmp_path / "x",
    )
    found = json.loads(brainswitch("inspect", tmp_path / "x", "--json").stdout)
    assert (found["tasks"], found["eeg"]) == (
        {"press": "arithmetic"},
        {"channels": ["C3", "C4", "Oz"]},
    )
    (tmp_path / "cut.model").write_bytes((tmp_path / "x").read_bytes()[:99])
    assert "is damaged or is not a model" in refusal("inspect", tmp_path / "cut.model")


@pytest.mark.long
def test_the_terminal_gives_a_model_with_its_task_and_a_report(tmp_path, monkeypatch):
    """The manual's example. The session's cues, which take minutes, are tested elsewhere."""
    recording = person.calibration("switch", strength=3, trials=10, channels=MOTOR_CAP)
    recording = replace(recording, nirs=None)

    async def lead(session, _):
        teaching.sit(session.calibration, [recording])

    config = teaching.configured(tmp_path, MOTOR_CAP)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(terminal, "lead", lead)
    # A device seems to run while the cues are given, so that no port is needed.
    monkeypatch.setattr(
        calibrate.control_client,
        "is_occupied",
        lambda _: not Path(config.calibration.folder).exists(),
    )
    page = (Path(__file__).parents[3] / "docs/engineer/commands.md").read_text()
    (example,) = re.findall(
        r"^    brainswitch (calibrate device.toml .+ --task .+)", page, flags=re.M
    )
    said = CliRunner().invoke(cli.brainswitch, shlex.split(example), catch_exceptions=False).output
    done = Calibration.latest(config)
    assert "forehead" in said and f"Wrote {done.report_path}" in said
    assert "<h1" in done.report_path.read_text()
    assert model_file.load(Path(config.model)).tasks == (SUMS,)
    assert Calibration.new(config, "switch", tops_up=True).notes.earlier == (done.path.name,)
    with pytest.raises(BadInput, match="Do a full calibration"):
        Calibration.new(config, "switch", tops_up=True, chosen=[FEET])


@pytest.mark.long
def test_train_takes_the_forehead_for_arithmetic_and_refuses_a_mistyped_task(tmp_path):
    cap = [
        *dict.fromkeys([*PARADIGMS["switch"].electrodes.split()[:14], "Fp1", "Fp2", "AF3", "AF4"])
    ]
    made = person.calibration("switch", trials=10, channels=cap)
    export.write_edf(path := tmp_path / "sums.edf", made.eeg, made.markers)
    words = "train", path, "--paradigm", "switch", "--out", tmp_path / "model", "--task"
    assert "There is no task 'sums'" in refusal(*words, "sums")
    brainswitch(*words, "arithmetic")
    chosen = model_file.load(tmp_path / "model").sensors["eeg"]
    assert {"Fp1", "AF4"} & {*chosen} and "CP3" not in chosen
