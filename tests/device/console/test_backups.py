"""The console saves a backup of a running device, and restores one into it."""

import io
import json
import random
import shutil
import socket
import zipfile

import pytest
import trio

from device import config as configuration
from device.backup import contents
from device.calibration.folder import Calibration
from protocols import model as model_file
from protocols.files import lockouts
from protocols.files.lessons import name_of
from tests.rigs import wearers
from tests.rigs.bench import KEY
from tests.rigs.browser import chromium, free_port
from tests.rigs.clients import Client
from tests.rigs.pages import button, device_in, expect, fits_a_phone, state_is
from tests.rigs.wearers import LABEL, MODEL_DATE, SAID

pytestmark = [pytest.mark.realtime, pytest.mark.long]


def backup_of(folder, model, is_stopped=False):
    """Return the backup of another installation, whose folders have other names."""
    folder.mkdir()
    tables = '[eeg]\ndriver = "lsl"\n[board]\nfile = "w.obz"\n[calibration]\nfolder = "c"'
    (path := folder / "other.toml").write_text(f'model = "other.model"\n{tables}')
    wearers.lived_in(path, model)
    if is_stopped:
        lockouts.keep(path.with_suffix(".state"), "stop")
    return b"".join(contents.of(path).blocks())


def test_a_backup_is_added_to_a_running_device_and_nothing_is_lost(on_bench, model_path, tmp_path):
    client, own = Client(port := free_port()), shutil.copy(model_path("switch"), tmp_path / "m")
    theirs = backup_of(tmp_path / "other", model_path("eeg-switch"))

    async def restore(data):
        return json.loads((await client.ask("POST", "/api/restore-backup", data)).read())

    async def first_label():
        return (await client.json("board"))["pages"][0]["cells"][0]["label"]

    async def scenario(it):
        await it.start("--arm")
        await it.reaches("dozing")
        wearers.say(configuration.load(it.config), "Said on the new card")
        assert "is damaged" in (await restore(theirs[:-100]))["error"]
        misfit = backup_of(tmp_path / "misfit", wearers.SAMPLES / "v1-auto-switch.model")
        assert "does not fit" in (await restore(misfit))["error"]
        assert it.state == "dozing" and await first_label() == "Yes"

        for _ in range(2):  # the second time changes nothing
            assert "1 calibration" in (await restore(theirs))["holds"]
        await it.reaches("practice")
        listed = [
            (each["name"], each["inUse"], each["made"]) for each in await client.json("models")
        ]
        assert listed[0][:2] == (name_of(it.model), False)
        assert listed[1:] == [
            (name_of(model_file.load(model_path("eeg-switch"))), True, MODEL_DATE)
        ]
        state = await client.json("state")
        assert (state["model"]["sensors"], state["calibration"]["trials"]) == (["eeg"], 1)
        assert state["pace"]["beatSeconds"] == 12 and await first_label() == LABEL
        said = {each["text"]: each["times"] for each in await client.json("sayings")}
        assert said == {SAID: 1, "Said on the new card": 1}
        assert (await client.json("today"))["acts"] == 2
        assert await client.json("arm", {}) == {}
        await it.reaches("dozing")

        saved = zipfile.ZipFile(io.BytesIO((await client.ask("GET", "/backup.zip")).read()))
        assert saved.testzip() is None and saved.read("files/m") == own.read_bytes()
        await it.command("support", "--out", tmp_path / "help.zip", "--seconds", "2")
        from_page = io.BytesIO((await client.ask("GET", "/support.zip")).read())
        for bundle in map(zipfile.ZipFile, (tmp_path / "help.zip", from_page)):
            texts = {name: bundle.read(name).decode() for name in bundle.namelist()}
            assert "“lamp” is connected" in texts["doctor.txt"] and "Practice" in texts["log.txt"]
            assert texts["state.txt"].startswith("Dozing") and KEY not in str(texts)
        assert it.state == "dozing"

        assert await client.json("take-back", {}) == {} and await first_label() == "Yes"
        await restore(backup_of(tmp_path / "stopped", own, is_stopped=True))
        assert lockouts.read(it.state_folder) == "stop"
        assert not [*it.state_folder.glob(".*")]

    on_bench(scenario, own, board={"voice": []}, console={"port": port})


def test_a_slow_download_goes_on_and_an_upload_that_stalls_is_dropped(on_bench, tmp_path):
    client = Client(port := free_port())
    (folder := tmp_path / "calibrations/0001_large").mkdir(parents=True)
    (folder / "signals").write_bytes(random.randbytes(40 << 20))

    async def scenario(it):
        await it.start()
        await it.reaches("disarmed")
        answer, data = await client.ask("GET", "/backup.zip"), b""
        with socket.create_connection(("127.0.0.1", port), timeout=5) as stalled:
            head = f"Host: 127.0.0.1\r\nAuthorization: Bearer {KEY}\r\nContent-Length: 99"
            stalled.sendall(f"POST /api/restore-backup HTTP/1.1\r\n{head}\r\n\r\nPK".encode())
            for _ in range(12):
                data += await trio.to_thread.run_sync(answer.read, 2 << 20)
                await trio.sleep(1)
            assert stalled.recv(100).startswith(b"HTTP/1.1 400")
        data += await trio.to_thread.run_sync(answer.read)
        assert zipfile.ZipFile(io.BytesIO(data)).testzip() is None

    on_bench(scenario, console={"port": port})


def test_a_carer_restores_and_saves_a_backup_and_chooses_a_task(tmp_path, model_path):
    own = shutil.copy(model_path("eeg-switch"), tmp_path / "m")
    (tmp_path / "theirs.zip").write_bytes(backup_of(tmp_path / "other", own))
    with (
        chromium(viewport={"width": 360, "height": 640}) as page,
        device_in(page, tmp_path, own, {"command": "lamp"}, board={"voice": []}),
    ):
        page.get_by_role("link", name="Set-up").click()
        expect(page.locator("#backup-holds")).to_contain_text("contain the model")
        page.get_by_label("Restore a backup").set_input_files(tmp_path / "theirs.zip")
        assert fits_a_phone(page)
        button(page, "Restore it now").click()
        expect(page.locator("#restored")).to_contain_text("Restored the backup", timeout=20_000)
        expect(page.locator("#backup-holds")).to_contain_text("1 calibration")
        state_is(page, "Practice")
        for name in ("Save a backup", "Save a support bundle"):
            with page.expect_download() as download:
                page.get_by_role("link", name=name).click()
            assert zipfile.ZipFile(download.value.path()).testzip() is None

        page.locator('nav [href="#calibrate"]').click()
        expect(page.locator("#briefing")).to_contain_text("close your hand")
        page.locator("#tasks select").select_option(label="Mental arithmetic")
        expect(page.locator("#briefing")).to_contain_text("take 7 away")
        expect(page.locator("#task-notes")).to_contain_text("forehead")
        page.locator("#tasks select").select_option(label="A task in your own words")
        page.get_by_label("What each cue says").fill(sentence := "Sing <b>{0}</b> in your head.")
        expect(page.locator("#briefing")).to_contain_text(sentence)
        assert fits_a_phone(page)
        button(page, "Start").click()
        expect(page.locator("#session")).to_be_visible()
        newest = Calibration.open(max((tmp_path / "calibrations").glob("0*")))
        assert [each.sentence for each in newest.notes.tasks] == [sentence]
