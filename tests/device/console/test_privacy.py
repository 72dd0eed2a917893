"""Nobody reads the wearer's words without the key, and no network carries either in the clear."""

import fcntl
import os
import re
import socket
import ssl
import struct
from pathlib import Path

import pytest
import segno
import trio

from device.config import ConsoleSettings
from device.console import addresses, keys
from device.console.certificate import Authority
from tests.rigs.bench import bench, in_real_time, until
from tests.rigs.browser import free_port
from tests.rigs.clients import UPGRADE, Client
from tests.rigs.command_line import brainswitch, in_a_terminal
from tests.rigs.confined import confined

PRIVATE = "/", "/report", "/board.obz", "/api/state", "/api/today", "/api/set-up"
PRIVATE += "/api/sayings", "/api/backup", "/backup.zip", "/support.zip"
ON_THE_NETWORK = "192.168.7.2"


@pytest.mark.realtime
def test_on_loopback_only_stop_needs_no_key_and_the_wearers_key_does_little(on_bench):
    port = free_port()

    async def scenario(it):
        await it.start()
        await it.reaches("disarmed")
        key = re.search(rf"console is at http://127.0.0.1:{port}/\?token=(\S+)", it.log)[1]
        nobody, carer = Client(port, None), Client(port, key)
        wearer = Client(port, keys.Keys(key).wearer)
        for path in (*PRIVATE, "/wearer", "/?token=", "/?token=%C3%A9"):
            assert await nobody.status("GET", path) == 401
        for path in PRIVATE:
            assert await wearer.status("GET", path) == 403
        for name in ("arm", "silence", "erase", "practise", "take-back", "restore-backup"):
            assert [await c.status("POST", f"/api/{name}") for c in (nobody, wearer)] == [401, 403]
        assert await nobody.status("GET", "/live?wearer", **UPGRADE) == 403
        assert await wearer.status("GET", "/live", **UPGRADE) == 403
        assert await wearer.status("GET", "/live?wearer", **UPGRADE) == 101
        assert await wearer.status("GET", "/wearer") == 200
        assert await wearer.json("flicker", {"agreed": True}) == {}
        assert it.state == "disarmed"
        for each in (nobody, wearer):
            assert (
                await carer.json("arm", {}) == {}
                and not (it.state_folder / "v1-hold-stop").exists()
            )
            assert await each.json("stop", {}) == {}
            assert (it.state_folder / "v1-hold-stop").exists()
            # The console hears of the STOP again from the device, and that would undo the next Arm.
            with trio.fail_after(10):
                while not (await carer.json("state"))["stopped"]:
                    await trio.sleep(0.05)
        for path in (it.state_folder, it.state_folder / "token", it.config.with_name("journal")):
            assert not path.stat().st_mode & 0o077

    on_bench(scenario, console={"port": port, "token": None})


def with_a_network(folder, model, https):
    """It runs in a namespace of its own, where loopback also has an address of a home network."""
    with socket.socket() as probe:
        address = struct.pack("H2x4s8x", socket.AF_INET, socket.inet_aton(ON_THE_NETWORK))
        fcntl.ioctl(probe, 0x8916, struct.pack("16s16s8x", b"lo:1", address))

    async def scenario():
        console = {"bind": "0.0.0.0", "token": None, "https": None if https == "default" else False}
        async with bench(Path(folder), Path(model), console=console) as it:
            await it.start()
            await it.reaches("disarmed")
            printed = await it.command("pair", "--host", ON_THE_NETWORK)
            key = (it.state_folder / "token").read_text().strip()
            plain = Client(8765, key, ON_THE_NETWORK)
            assert await Client(8765, key).status("GET", "/api/state") == 200
            if https != "default":
                assert f"http://{ON_THE_NETWORK}:8765/?token={key}" in printed
                assert await plain.status("GET", "/api/state") == 200
                assert await Client(8765, None, ON_THE_NETWORK).status("POST", "/api/stop") == 401
                return
            assert f"https://{ON_THE_NETWORK}:8765/?token={key}" in printed
            old = await plain.ask("GET", f"/?token={key}", Cookie=f"brainswitch-8765={key}")
            assert (old.status, old.headers["location"]) == (303, "/trust")
            assert key not in str(old.headers) and "Max-Age=0" in old.headers["set-cookie"]
            assert await plain.status("POST", "/api/arm") == 403
            assert await plain.status("GET", "/live", **UPGRADE) == 403
            assert b"Certificate Trust Settings" in (await plain.ask("GET", "/trust")).read()

            authority = (await plain.ask("GET", "/certificate.crt")).read()
            trusting = ssl.create_default_context(cadata=authority)
            trusting.verify_flags |= ssl.VERIFY_X509_STRICT
            with pytest.raises(ssl.SSLCertVerificationError):
                await Client(8765, key, ON_THE_NETWORK, ssl.create_default_context()).ask(
                    "GET", "/"
                )
            for host in (ON_THE_NETWORK, "localhost"):
                tablet = Client(8765, None, host, trusting)
                assert await tablet.status("GET", "/api/state") == 401
                cookie = (await tablet.ask("GET", f"/?token={key}")).headers["set-cookie"]
                assert all(each in cookie for each in ("Secure", "HttpOnly", "SameSite=Strict"))
                ours = {"Cookie": cookie.partition(";")[0]}
                assert await tablet.status("GET", "/live", **UPGRADE, **ours) == 101
                assert await tablet.status("GET", "/", Host="evil.example", **ours) == 403
            assert it.state == "disarmed"

    in_real_time(scenario)


@pytest.mark.realtime
@pytest.mark.long
@pytest.mark.parametrize("https", ["default", "switched off"])
def test_a_network_gets_https_unless_the_configuration_says_no(tmp_path, model_path, https):
    confined(with_a_network, tmp_path, model_path("ssvep"), https)


@pytest.mark.parametrize("damage", [bytes(33), b"", b"x" * 31 + b"\xff"])
def test_a_damaged_key_is_mended_from_its_copy_or_else_replaced_with_a_reason(
    tmp_path, caplog, damage
):
    first = keys.of(None, tmp_path)
    (tmp_path / "token").write_bytes(damage)
    assert keys.of(None, tmp_path) == first and "Its copy is used" in caplog.text
    assert (tmp_path / "token").read_text().strip() == first.carer
    for path in tmp_path.iterdir():
        path.write_bytes(damage)
    assert keys.of(None, tmp_path).is_replaced and "pair tablets again" in caplog.text


def test_a_released_key_stays_and_removing_it_makes_a_new_one(tmp_path):
    (tmp_path / "token").write_text("a-key-from-an-earlier-release\n")
    assert keys.of(None, tmp_path).carer == "a-key-from-an-earlier-release"
    (tmp_path / "token").unlink()
    assert keys.of(None, tmp_path).carer != "a-key-from-an-earlier-release"


def test_the_authority_lasts_until_it_is_damaged_or_lacks_a_name(tmp_path):
    def fingerprint(**more):
        return Authority.of(ConsoleSettings(bind="0.0.0.0", **more), tmp_path).fingerprint

    first = fingerprint(hosts=("chair.example",))
    assert fingerprint() == first != (second := fingerprint(hosts=("other.example",)))
    (path,) = tmp_path.iterdir()
    path.write_bytes(bytes(path.stat().st_size))
    assert second != fingerprint() == fingerprint()


def test_the_key_goes_into_no_log_that_others_can_read(tmp_path, monkeypatch):
    with (tmp_path / "log").open("w") as file:
        facts = os.fstat(file.fileno())
        assert addresses.is_private(file.fileno())
        monkeypatch.setenv("JOURNAL_STREAM", f"{facts.st_dev}:{facts.st_ino}")
        assert not addresses.is_private(file.fileno())
    with Path(__file__).open() as file:
        is_open_to_all = all(each.stat().st_mode & 0o011 for each in Path(__file__).parents)
        assert addresses.is_private(file.fileno()) != is_open_to_all


def test_pair_says_how_to_let_tablets_in(tmp_path):
    brainswitch("init", path := tmp_path / "device.toml")
    said = brainswitch("pair", path).stdout
    assert (tmp_path / "device.state/token").read_text().strip() in said and "0.0.0.0" in said


def test_pair_draws_its_codes_dark_on_light_in_any_terminal(tmp_path):
    """Not every camera reads a negative, so the terminal's own colours must play no part."""
    brainswitch("init", path := tmp_path / "device.toml")
    path.write_text(path.read_text().replace("# bind", "bind"))
    status, said = in_a_terminal("pair", path, "--host", "chair.local")
    urls = re.findall(r"https?://chair\S+", said)
    white_on_black = re.findall(r"\x1b\[38;5;231m\x1b\[48;5;16m(.*?)\x1b\[0m", said)
    rows = [row for url in urls for row in _in_pairs([*segno.make_qr(url).matrix_iter()])]
    blocks = {(0, 0): "█", (0, 1): "▀", (1, 0): "▄", (1, 1): " "}  # 1 is dark
    assert (status, len(urls)) == (0, 3)
    assert white_on_black == ["".join(blocks[each] for each in row) for row in rows]


def _in_pairs(rows):
    rows = [*rows, [1] * len(rows[0])]
    return [zip(rows[at], rows[at + 1], strict=True) for at in range(0, len(rows) - 1, 2)]


def holds(folder, word):
    return [path.name for path in folder.rglob("*") if path.is_file() and word in path.read_bytes()]


@pytest.mark.realtime
@pytest.mark.long
def test_erasing_leaves_no_word_on_the_disk_and_with_the_history_off_none_is_added(on_bench):
    client = Client(port := free_port())

    async def say(it, label):
        show = await client.page()
        it.rig.talker.wish([label])
        with trio.fail_after(90):
            while it.rig.talker.wishes:
                show("board")
                await trio.sleep(0.5)
        await trio.sleep(2)

    def kept(it, word):
        """The journal also has the board, so there it is the choices that count."""
        return holds(it.state_folder, word) + holds(it.config.with_name("journal"), b"\xa6Choice")

    async def scenario(it):
        await it.start("--arm")
        await it.reaches("dozing")
        await say(it, "Yes")
        assert len(kept(it, b"Yes.")) == 3  # the history, the talk file and the journal
        assert await client.json("erase", {}) == {}
        assert not kept(it, b"Yes") and "Yes" not in str(await client.json("state"))
        await until(lambda: any(it.config.parent.glob("journal/*/*.journal")), 5, "a new segment")
        assert "not being recorded" not in it.log

        assert await client.json("history", {"keeps": False}) == {}
        await it.terminate()
        await it.start("--arm")
        await it.reaches("dozing")
        await say(it, "No")
        assert kept(it, b"No.") == ["talk.json"]
        assert (await client.json("today"))["spans"][-1][2] == "private"

    on_bench(
        scenario, follow=True, board={"voice": ["true"]}, console={"port": port, "lamps": True}
    )
