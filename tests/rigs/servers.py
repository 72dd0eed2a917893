"""What events are sent to, all on loopback: a web server, Mosquitto, and a voice that writes."""

import getpass
import json
import shutil
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.rigs.browser import free_port

_WRITER = """
import sys, time
text = sys.stdin.read().strip()
time.sleep(float(sys.argv[2]) * bool(text))
print(text, end="\\n" * bool(text), file=open(sys.argv[1], "a", encoding="utf-8"))
"""


def writing_voice(path, seconds=0):
    """A speech program that takes so long, and then adds what it has said to a file."""
    path.touch()
    return (sys.executable, "-S", "-c", _WRITER, str(path), str(seconds))


def sound_cards_in(folder):
    """A stand-in for /proc/asound on a Pi 4 with a USB microphone and a USB loudspeaker."""
    cards = [
        ("Headphones", "bcm2835_headpho - bcm2835 Headphones", "pcm0p"),
        ("Mic", "USB-Audio - USB Microphone", "pcm0c"),
        ("Speaker", "USB-Audio - USB Speaker", "pcm0p"),
    ]
    lines = []
    for number, (name, words, stream) in enumerate(cards):
        (folder / f"asound/card{number}/{stream}").mkdir(parents=True)
        lines += [f"{number:2} [{name:15}]: {words}", f"{'':22}{words.partition(' - ')[2]}"]
    (folder / "asound/cards").write_text("\n".join(lines) + "\n")
    return folder / "asound"


def wait_for(condition, seconds=20):
    end_s = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end_s, f"that did not happen within {seconds} s"
        time.sleep(0.02)


@contextmanager
def web_server(port=0):
    """It has `url`, `posts` as (path, headers, body), and a `status` and `delay_s` to set."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["content-length"]))
            server.posts.append((self.path, self.headers, body))
            status = server.status
            ending.wait(server.delay_s)
            self.send_response(status)
            self.send_header("location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    ending = threading.Event()
    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        server.posts, server.status, server.delay_s = [], 200, 0
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield server
        finally:
            ending.set()
            server.shutdown()


class Mosquitto:
    """The broker, and a subscriber to all its topics."""

    def __init__(self, folder, password=None, topics="#"):
        self.program = shutil.which("mosquitto") or shutil.which("/usr/sbin/mosquitto")
        if self.program is None:
            pytest.skip("there is no mosquitto; `.ci/run` installs one")
        self.port, self.heard, self._password = free_port(), [], password
        self._topics = topics
        self._settings = folder / "mosquitto.conf"
        lines = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}"]
        if password:
            subprocess.run(
                ["mosquitto_passwd", "-c", "-b", folder / "users", "chair", password], check=True
            )
        lines.append(f"password_file {folder / 'users'}" if password else "allow_anonymous true")
        self._settings.write_text("\n".join(lines) + "\n")

    def __enter__(self):
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        self.process = subprocess.Popen(
            [self.program, "-c", self._settings], stderr=subprocess.DEVNULL
        )
        wait_for(self._listens)
        self._client, ready = Client(CallbackAPIVersion.VERSION2), threading.Event()
        self._client.username_pw_set("chair" if self._password else None, self._password)
        self._client.on_message = lambda _c, _u, m: self.heard.append((m.topic, m.payload))
        self._client.on_subscribe = lambda *_: ready.set()
        self._client.connect("127.0.0.1", self.port)
        self._client.subscribe(self._topics, 1)
        self._client.loop_start()
        assert ready.wait(10)
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self.process.kill()
        self.process.wait()
        self._client.loop_stop()

    def on(self, ending):
        """The payloads so far of the topics that end so, parsed if they are JSON."""
        found = [data for topic, data in self.heard if topic.endswith(ending)]
        return [json.loads(data) if data.startswith(b"{") else data.decode() for data in found]

    def _listens(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
