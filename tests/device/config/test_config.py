from pathlib import Path

import pytest
from msgspec import structs

from device import config
from device.live import preflight
from protocols import model as model_file
from protocols.errors import BadInput

EXAMPLES = Path(__file__).parents[3] / "docs/examples"
GOOD = """\
model = "wearer.model"  # für Tests

[eeg]
driver = "cyton"
port = "/dev/null"
channels = ["C3", "FC3", "C5", "CP3", "C4", "FC4", "C6", "CP4"]

[[output]]
command = "press"
driver = "lcus"
port = "/dev/zero"
relay = 1
mode = "pulse"
"""
SECOND = '[[output]]\ncommand = "press"\ndriver = "lcus"\nport = "/dev/zero"\n'
NIRS = '[nirs]\ndriver = "ninjanirs"\nport = "n"\npairs = [%s]\n[eeg]'
BEAT = '[beat]\ndriver = "lcus"\nport = "/dev/zero"\n%s\n[wake]\n[eeg]'
ALARM = '[alarm]\ndriver = "lcus"\nport = "/dev/zero"\n%s\n[eeg]'
SERIAL = 'driver = "serial"\nport = "s"\npress = "F"\nrelease = "S"\n'
SAME_BYTES = f'[beat]\n{SERIAL}[wake]\n[[output]]\ncommand = "press"\n{SERIAL}[eeg]'
MOTION = GOOD.replace('"lcus"', '"modbus"\nmotion = true')
PAIR = '{name = "%s", source = %d, detector = 1, distance_mm = 30},'


@pytest.fixture
def load(tmp_path):
    def written(text, encoding="utf-8"):
        (tmp_path / "device.toml").write_bytes(text.encode(encoding))
        return config.load(tmp_path / "device.toml")

    return written


def test_paths_are_relative_to_the_file_and_the_rest_has_defaults(load, tmp_path):
    found = load(GOOD)
    assert (found.model, found.state) == (f"{tmp_path}/wearer.model", f"{tmp_path}/device.state")
    assert (found.arm, found.journal_folder) == (False, tmp_path / "journal")
    assert (found.outputs[0].pulse_s, found.outputs[0].min_off_s) == (0.3, 0.3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_file_saved_by_another_editor_means_the_same(load, encoding, newline):
    assert load(GOOD.replace("\n", newline), encoding) == load(GOOD)


def test_a_code_page_is_refused_only_where_it_would_have_to_be_guessed(load):
    assert load(GOOD, "cp1252") == load(GOOD)
    with pytest.raises(BadInput, match=r"line \d+, is not UTF-8"):
        load(GOOD.replace('"press"', '"drück"'), "cp1252")


def test_letter_case_and_stray_spaces_do_not_matter(load):
    typed = GOOD.replace("[eeg]", "[EEG]").replace('driver = "cyton"', 'Driver = " Cyton"')
    assert load(typed.replace('"press"', '"press "')) == load(GOOD)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("relay = 1", "rely = 1", "output number 1, there is no such key as `rely`.*`relay`"),
        ("model =", "modle =", "no such key as `modle`. Did you mean `model`"),
        ("[eeg]", "[eeg]\ncolour = 1", "in eeg, there is no such key.*Choose from port, channels"),
        ('"lcus"', '"arduino"', "'arduino'. Choose from lcus, modbus, numato"),
        ('"cyton"', '"Cython"', "Did you mean `cyton`"),
        ('"pulse"', '"toggle"', "'toggle'. Choose from hold, latch, pulse"),
        ("relay = 1", "relay = 0", "relay, expected a whole number >= 1"),
        ("relay = 1", 'relay = "1"', "expected a whole number, got text"),
        ("relay = 1", "pulse_s = nan", "pulse_s, expected a number"),
        ("relay = 1", "pulse_s = 5\nmax_on_s = 1", "more than the longest on-time"),
        ("relay = 1", "relay = ", r"not valid TOML.*line 12"),
        ('command = "press"\n', "", "a value is needed for `command`"),
        ('"FC3"', '"c3"', "each electrode once"),
        ("relay = 1", "motion = true", 'opens its relay by itself; use driver = "modbus"'),
        ('"lcus"', '"modbus"\nmotion = true\nmax_on_s = 9', "max_on_s is at most 2"),
        ('mode = "pulse"\n', SECOND, "two outputs use relay 1"),
        ("/dev/zero", "/dev/null", "given to two different devices"),
        ("[eeg]", NIRS % (PAIR % ("a", 1) + PAIR % ("b", 5)), "cannot tell a from b"),
        ("[eeg]", "[wake]\nawake_s = 0\n[eeg]", "awake_s, expected a number >= 5"),
        ("[eeg]", "[wake]\nawake = 60\n[eeg]", "Did you mean `awake_s`"),
        ("[eeg]", BEAT % "relay = 1", "two outputs use relay 1"),
        ("[eeg]", BEAT % "relay = 2\nmotion = true", "takes no `motion`"),
        ("[eeg]", BEAT % "rely = 2", "takes no `rely`. Did you mean `relay`"),
        ("[eeg]", BEAT % "pin = 2", "Choose from driver, port, baud, relay, read_back, style"),
        ("[eeg]", SAME_BYTES, "so it would work that output too"),
        ("[eeg]", '[sleep]\ncommand = "a"\n[wake]\nend = {command = "a"}\n[eeg]', "hide the other"),
        ("[eeg]", BEAT % 'relay = 2\nstyle = "bell"', "Choose from buzzer, lamp"),
        ("[eeg]", BEAT.replace("[wake]", "") % "relay = 2", "would never be used"),
        ("[eeg]", ALARM % "relay = 1", "two outputs use relay 1"),
        ("[eeg]", ALARM % "relay = 2\nmotion = true", "takes no `motion`"),
        ("[eeg]", ALARM % "relay = 2\nreverse = true", "opens its relay by itself"),
        ("[eeg]", ALARM % "relay = 2\nafter = 5", "Did you mean `after_s`"),
        ("[eeg]", SAME_BYTES.replace("beat", "alarm"), "so it would work that output too"),
        ('"pulse"', '"hold"\ndeliberate = true', "hold"),
        ("model =", "version = 2\nmodel =", "version"),
    ],
)
def test_a_mistake_is_named_with_its_place(load, old, new, complaint):
    with pytest.raises(BadInput, match=complaint):
        load(GOOD.replace(old, new))


def test_motion_cannot_latch(load):
    with pytest.raises(BadInput, match="cannot latch"):
        load(GOOD.replace('"lcus"', '"modbus"\nmotion = true').replace("pulse", "latch"))


def test_stop_and_release_survive_a_mistake_elsewhere(tmp_path):
    (path := tmp_path / "device.toml").write_text(GOOD.replace("channels", "chanels"))
    assert config.load_essentials(path).outputs[0].port == "/dev/zero"


def test_release_reaches_the_beat_too_and_outlasts_a_mistake_there(tmp_path, caplog):
    (path := tmp_path / "device.toml").write_text(GOOD.replace("[eeg]", BEAT % "relay = 2"))
    assert [output.relay for output in config.load_essentials(path).outputs] == [1, 2]
    path.write_text(GOOD.replace("[eeg]", BEAT % "rely = 2"))
    assert [output.relay for output in config.load_essentials(path).outputs] == [1]
    assert "Leaving out the beat" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"C5"', '"Fz"', "no EEG channel C5"),
        ('"press"', '"left"', "no command 'left'; it has press"),
        (
            "/dev/zero",
            "/dev/no-such-port",
            "/dev/no-such-port of the output 'press' does not exist",
        ),
        ("/dev/zero", "device.toml", "is not a serial port"),
        ("[eeg]", '[sleep]\ncommand = "press"\npresses = 1\n[eeg]', "would never fire"),
        ("[eeg]", '[sleep]\ncommand = "press"\nwithin_s = 1\n[eeg]', "cannot come within 1 s"),
        ("[eeg]", '[wake]\ncommand = "up"\n[eeg]', "no command 'up'"),
        ("[eeg]", '[wake]\nend = {command = "press", presses = 1}\n[eeg]', "makes the device doze"),
    ],
)
def test_what_does_not_fit_the_model_is_refused(load, model_path, old, new, complaint):
    model = model_file.load(model_path("switch"))
    preflight.check(load(GOOD), model)
    with pytest.raises(BadInput, match=complaint):
        preflight.check(load(GOOD.replace(old, new)), model)


def test_a_model_that_is_not_usable_warns_but_may_not_move_a_chair(load, model_path, caplog):
    model = model_file.load(model_path("switch"))
    poor = structs.replace(model.settings[0], verdict=structs.replace(model.verdict, usable=False))
    poor = structs.replace(model, settings=(poor,), chosen=0)
    preflight.check(load(GOOD), poor)
    assert "not usable" in caplog.text
    with pytest.raises(BadInput, match="motion = true"):
        preflight.check(load(MOTION), poor)
    preflight.check(load(MOTION + "deliberate = true"), poor)  # which is judged apart


def test_a_deliberate_motion_output_needs_the_verdict_of_its_own_way(load, model_path):
    model = model_file.load(model_path("switch"))
    setting = model.deliberate.setting
    poor = structs.replace(setting, verdict=structs.replace(setting.verdict, usable=False))
    poor = structs.replace(
        model, deliberate=structs.replace(model.deliberate, settings=(poor,), chosen=0)
    )
    preflight.check(load(MOTION), poor)
    with pytest.raises(BadInput, match="deliberate act as not usable"):
        preflight.check(load(MOTION + "deliberate = true"), poor)
    assert "unable to wake it" in str(*preflight.doubts(load(GOOD + "[wake]"), poor))


def test_a_chair_that_would_often_move_by_mistake_keeps_a_warning_unless_it_dozes(load, model_path):
    silent = model_file.load(model_path("eeg-switch"))
    loose = silent.tuned(4)
    assert "move by mistake" in str(*preflight.warnings(load(MOTION), loose))
    for text, model in ((MOTION, silent), (MOTION + "[wake]", loose), (GOOD, loose)):
        assert preflight.warnings(load(text), model) == ()


def test_a_model_from_before_deliberate_acts_cannot_doze_and_says_what_to_do(load):
    model = model_file.load(Path(__file__).parents[2] / "samples/v1-auto-switch.model")
    with pytest.raises(BadInput, match=r"\[wake\].*[Tt]rain"):
        preflight.check_model(load(GOOD.replace('"C5"', '"Oz"') + "[wake]"), model)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_the_examples_fit_a_model(path, model_path):
    model = model_file.load(model_path("switch"))
    found = config.load(path)
    preflight.check_model(found, model)
    assert all(output.group for output in found.outputs if output.motion)


@pytest.mark.parametrize(
    ("console", "is_by_ear"), [("", True), ("[console]\nlamps = true", True), ("[console]", False)]
)
def test_the_board_goes_by_ear_unless_a_page_shows_the_targets(load, console, is_by_ear):
    assert load(GOOD + console).policy.is_by_ear is is_by_ear
