"""What a carer asks for is done once, or leaves the device as it was and says why."""

import shutil
from pathlib import Path

import pytest
import trio

from device import config
from device.calibration import model_store, plan
from protocols import model as model_file
from tests.rigs.browser import free_port
from tests.rigs.clients import Client
from tests.rigs.command_line import brainswitch
from tests.rigs.servers import web_server


@pytest.mark.realtime
def test_a_double_tap_acts_once_and_a_refusal_is_in_words(on_bench, model_path, tmp_path):
    client, own = Client(port := free_port()), shutil.copy(model_path("eeg-switch"), tmp_path / "m")

    async def labels():
        return [cell["label"] for cell in (await client.json("board"))["pages"][0]["cells"]]

    async def scenario(it):
        await it.start("--arm")
        await it.reaches("dozing")
        for label in ("One", "Two"):
            version = (await client.json("board"))["version"]
            edit = {"version": version, "page": 0, "cells": [{"label": label}]}
            assert await client.json("edit-page", edit) == {}
        for _ in range(2):
            await client.json("take-back", {})
        assert await labels() == ["One"]
        await trio.sleep(1.2)
        await client.json("take-back", {})
        assert "Yes" in await labels()

        refusal = await client.json("calibrate", {"paradigm": "switch", "trials": 2})
        assert (
            refusal["error"] == "The trials of each command must be a whole number from 5 to 200."
        )

        await client.json("pace", {"awake_s": 120, "beat_s": 20})
        assert "every 20 s" in str((await client.json("state"))["model"]["ways"])

        # The archive of models cannot be written, as on a full disk.
        shutil.copy(model_path("switch"), tmp_path / "m.previous")
        (tmp_path / "calibrations").write_text("")
        assert "Cannot keep the old model" in (await client.json("restore", {}))["error"]
        await it.reaches("dozing", seconds=10)
        assert "Practice" in it.log and not any(it.state_folder.glob("v1-hold-*"))

    on_bench(scenario, own, board={"voice": []}, console={"port": port})


@pytest.mark.realtime
@pytest.mark.long
def test_a_double_tap_drops_one_trial(on_bench, model_path):
    """The device holds to this by itself, whatever a browser makes of two taps."""
    client = Client(port := free_port())

    async def trials():
        return (await client.json("state"))["session"]["trials"]

    async def scenario(it):
        await it.start()
        await it.reaches("disarmed")
        show = await client.page("")
        with trio.fail_after(20):
            while await client.json("calibrate", {"paradigm": "switch"}) != {}:
                await trio.sleep(0.5)  # until the console has heard a signal
        with trio.fail_after(120):
            while await trials() < 2:
                show("calibrate")
                await trio.sleep(0.5)
        await client.json("pause", {})
        for _ in range(2):
            assert await client.json("drop", {}) == {}
        assert await trials() == 1
        await trio.sleep(1.2)
        await client.json("drop", {})
        assert await trials() == 0

    on_bench(scenario, model_path("eeg-switch"), console={"port": port})


@pytest.mark.realtime
@pytest.mark.long
@pytest.mark.parametrize(("action", "body"), [("history", {"keeps": True}), ("use-starter", {})])
def test_damage_is_told_of_until_any_setting_is_saved(on_bench, action, body):
    client = Client(port := free_port())

    async def start(it):
        await it.start()
        await it.reaches("disarmed")
        with trio.fail_after(20):
            while not await client.json("board"):
                await trio.sleep(0.2)  # until the console has read it

    async def scenario(it):
        await start(it)
        await client.json("use-starter", {})
        await it.terminate()
        for name in ("preferences.json", "boards/000001.obz"):
            (it.state_folder / name).write_bytes(bytes(100))
        await start(it)
        assert "settings were damaged" in await it.command("status")
        (notice,) = (await client.json("board"))["notices"]
        assert notice[0].isupper() and notice.endswith(".")
        assert await client.json(action, body) == {}
        assert "settings were damaged" not in await it.command("status")

    on_bench(scenario, board={"voice": []}, console={"port": port})


@pytest.mark.realtime
def test_a_webhook_is_doubted_until_a_person_has_confirmed_its_test(on_bench):
    client = Client(port := free_port())

    async def doubts():
        await trio.sleep(0.5)
        return "Nobody has confirmed that 'alarm' arrives" in (await client.json("state"))["reason"]

    async def scenario(it):
        await it.start()
        await it.reaches("disarmed")
        answer = {"name": "alarm", "has_arrived": True}
        assert await doubts() and "test first" in (await client.json("confirm", answer))["error"]
        await client.json("test", {"name": "alarm"})
        assert await doubts() and b"This is a test of the alarm." in server.posts[0][2]
        await client.json("confirm", answer)
        assert not await doubts()
        await it.terminate()
        await it.start()
        await it.reaches("disarmed")
        assert not await doubts()
        day = await client.json("today")
        assert [each["text"] for each in day["entries"] if each.get("on")] == ["test"]

    with web_server() as server:
        alarm = {"driver": "http", "url": f"{server.url}/api/webhook/bell"}
        on_bench(scenario, console={"port": port}, alarm=alarm)


@pytest.fixture
def fresh(tmp_path):
    brainswitch("init", tmp_path / "device.toml", "--board")
    return config.load(tmp_path / "device.toml")


@pytest.mark.parametrize(
    ("tuned", "expected"), [((0.05, 0.1), (0.05, 0.1)), ((None, None), (2, 3))]
)
def test_a_new_model_keeps_the_sensitivity_that_a_person_chose(fresh, model_path, tuned, expected):
    """With none chosen it keeps its own, which is the configuration's."""
    model_store.install(fresh, model_file.load(model_path("eeg-switch")))
    (folder := Path(fresh.calibration.folder, "0001_first")).mkdir(parents=True)
    shutil.copy(fresh.model, folder / "trained.model")
    model_store.tune(fresh, *tuned)
    new = model_file.load(model_path("switch")).tuned(2).tuned_deliberate(3)
    model_store.succeed(fresh, new)
    in_use = model_file.load(Path(fresh.model))
    assert in_use.nirs
    assert (in_use.false_per_minute, in_use.deliberate.setting.false_per_hour) == expected


@pytest.mark.parametrize(("done", "trials", "idle_s"), [(6, 6, 120), (21, 1, 0), (24, 4, 0)])
def test_more_trials_complete_a_calibration_or_add_half_as_many(done, trials, idle_s):
    request = plan.continued(plan.PlanRequest("ssvep"), False, done, commands=3)
    assert (request.trials, request.idle_s) == (trials, idle_s)


def test_electrodes_at_the_back_of_the_head_suggest_flicker(fresh, tmp_path):
    assert plan.likeliest(fresh) == "switch"
    path = tmp_path / "device.toml"
    path.write_text(
        path.read_text().replace(
            '"C3", "FC3", "C5", "CP3", "C4", "FC4", "C6", "CP4"', '"Oz", "O1", "O2"'
        )
    )
    assert plan.likeliest(config.load(path)) == "ssvep"
