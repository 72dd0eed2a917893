"""The firmware of an OpenBCI Cyton (3.1.x), its Daisy and its dongle."""

from collections import deque
from typing import Any

import numpy as np

from firmware_sim import radio
from firmware_sim.faults import Fault, Faults
from firmware_sim.mishaps import spoil_eeg
from firmware_sim.sampler import BURSTS_S, DRIFTS
from firmware_sim.scene import Scene, Timeline
from protocols.arrays import Array
from protocols.errors import BadInput
from protocols.wire import cyton

_RESET_S = 0.65
_COMMAND_TIMEOUT_S = 1.0
_DONGLE_ALONE = "Failure: Communications timeout - Device failed to poll Host"
_OFF, _ON = cyton.CHANNEL_OFF, b"!@#$%^&*QWERTYUI"
_LENGTHS = {ord("x"): 9, ord("z"): 5, ord("~"): 2, ord("/"): 2, ord("`"): 2, 0xF0: 2}
_MODES = ("default", "debug", "analog", "digital", "marker")
_TEST_SIGNALS = {"0": (0, 1), "-": (1, 1), "=": (1, 2), "p": (1, 0), "[": (2, 1), "]": (2, 2)}
_LOOP_FRAMES = 126


class Cyton:
    """A simulated Cyton: it obeys the serial commands, and streams the scene's EEG."""

    _next_s: float | None  # when the next frame is due, while streaming

    def __init__(self, scene: Scene, timeline: Timeline, faults: Faults) -> None:
        """Make the amplifier, with a Daisy if the scene has more than eight electrodes."""
        assert scene.eeg_layout is not None
        self._names = scene.eeg_layout.channels
        if len(self._names) > 16:
            raise BadInput(
                f"A Cyton with a Daisy has 16 channels, and {len(self._names)} are needed. "
                "Train the model on fewer, with --channels."
            )
        self._scene, self._timeline, self._faults = scene, timeline, faults
        self._has_daisy = len(self._names) > 8
        self._random = np.random.default_rng(0)
        self.offsets_uv = self._random.uniform(-20_000, 20_000, 16)
        self.deliveries = radio.deliveries(np.random.default_rng(1))
        self._replies: deque[tuple[float, bytes]] = deque()
        self._command, self._command_s = b"", 0.0
        self._bridge, self._delivered_s = b"", 0.0
        self._recent: deque[Array] = deque([np.zeros(16, int)], maxlen=_LOOP_FRAMES)
        self._was_off = False
        self.started_s = 0.0  # when it was last told to stream
        self._mode, self._stamping = 0, False
        self._reset()

    def table(self) -> dict[str, Any]:
        return {"driver": "cyton", "channels": self._names}

    def plugged_in(self, now_s: float) -> bool:
        if unplugged := "unplug" in self._active(now_s):
            self._reset()
        return not unplugged

    def receive(self, data: bytes, now_s: float) -> None:
        if "board-off" in self._active(now_s):
            self._reply("Failure: System is Down" if data == b"\xf0\x07" else _DONGLE_ALONE, now_s)
            return
        for byte in data:
            self._command, self._command_s = self._command + bytes([byte]), now_s
            finished = byte in b"XZ" and self._command[0] == byte + 32  # x...X and z...Z
            if finished or len(self._command) >= _LENGTHS.get(self._command[0], 1):
                command, self._command = self._command, b""
                self._obey(command, now_s)

    def send(self, now_s: float) -> bytes:
        faults = self._active(now_s)
        if "board-off" in faults:
            self._reset()
        elif self._was_off:
            self._reply(self._banner(), now_s)
        self._was_off = "board-off" in faults
        if self._faults.begins("streaming", self._timeline.time_s(now_s)):
            self._next_s, self._garble_last = self._next_s or now_s, True
        if self._command and now_s > self._command_s + _COMMAND_TIMEOUT_S:
            self._command = b""
            late = "Timeout processing multi byte message - please send all commands at once"
            self._reply(f"{late} as of v2", now_s)
        self._bridge += self._stream(now_s, faults)
        while self._replies and self._replies[0][0] <= now_s:
            self._bridge += self._replies.popleft()[1]
        if now_s < self._delivered_s + max(s * (k in faults) for k, s in BURSTS_S.items()):
            return b""
        data, self._bridge, self._delivered_s = self._bridge, b"", now_s
        return data

    def _active(self, now_s: float) -> dict[str, Fault]:
        if "board-off" in self._faults.active(0.0) or "unplug" in self._faults.active(0.0):
            self._timeline.begin(now_s, leading=True)  # or the fault would never end
        return self._faults.active(self._timeline.time_s(now_s))

    def _reset(self) -> None:
        self._next_s = None
        self._counter, self._garble_last = 0, False
        self._daisy = self._has_daisy
        self._default_channels()

    def _default_channels(self) -> None:
        self._gains, self._powered = np.full(16, 24), np.ones(16, bool)
        self._test_signal: tuple[int, int] | None = None

    def _reply(self, text: str, at_s: float) -> None:
        self._replies.append((at_s, text.encode() + cyton.END_OF_REPLY))

    def _banner(self) -> str:
        daisy = "On Daisy ADS1299 Device ID: 0x3E\n" if self._has_daisy else ""
        return (
            f"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n{daisy}"
            "LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n"
        )

    def _obey(self, command: bytes, now_s: float) -> None:
        def say(text: str, always: bool = False) -> None:
            if always or self._next_s is None:
                self._reply(text, now_s)

        key, argument = command[:1].decode("latin-1"), command[1:].decode("latin-1")
        if key in "dx" or key in _TEST_SIGNALS:
            self._counter = 0  # these restart the converter
        match key:
            case "v":
                self._reset()
                self._reply(self._banner(), now_s + _RESET_S)
            case "b":
                self._next_s = self.started_s = now_s
                self._counter = 0
                self._recent.append(np.zeros(16, int))
                self._timeline.begin(now_s, leading=True)
            case "s":
                if self._garble_last:
                    self._bridge += b"\xa0" + self._random.bytes(11)
                self._next_s, self._garble_last = None, False
            case "V":
                say("v3.1.5", always=True)
            case "d":
                self._default_channels()
                say("updating channel settings to default")
            case "D":
                say("060110", always=True)
            case "C":
                words = "daisy attached" if self._has_daisy else "no daisy to attach!"
                words *= self._next_s is None and not self._daisy
                self._daisy = self._has_daisy
                say(f"{words}{16 if self._daisy else 8}", always=True)
            case "c" if self._daisy:
                self._daisy = False
                say("daisy removed")
            case "x" | "z":
                say(self._set_channel(command))
            case "~":
                say("Success: Sample rate is 250Hz", always=argument == "~")
            case "/":
                self._mode = int(argument) if argument in "01234" else self._mode
                say(f"Success: {_MODES[self._mode]}", always=True)
            case "<" | ">":
                self._stamping = key == "<"
                say(f"Time stamp {'ON' if self._stamping else 'OFF'}")
            case "?":
                say("Board ADS Registers\nADS_ID, 00, 3E, 0, 0, 1, 1, 1, 1, 1, 0\n")
            case "\xf0":
                say("Success: System is Up", always=True)
            case _ if key in _TEST_SIGNALS:
                self._test_signal = _TEST_SIGNALS[key]
                say("Success: Configured internal test signal.")
            case _ if command in _OFF or command in _ON:
                self._powered[max(_OFF.find(command), _ON.find(command))] = command in _ON

    def _set_channel(self, command: bytes) -> str:
        length, closing = _LENGTHS[command[0]], command[:1].upper()
        if len(command) < length:
            return "Failure: too few chars"
        if not command.endswith(closing):
            return f"Failure: Err: {length}th char not {closing.decode()}"
        channel = max(0, cyton.CHANNEL_LETTERS.find(command[1:2]))
        if closing == b"Z":
            return f"Success: Lead off set for {channel + 1}"
        self._powered[channel] = command[2:3] == b"0"
        self._gains[channel] = cyton.GAINS[min(max(command[3] - ord("0"), 0), 6)]
        return f"Success: Channel set for {channel + 1}"

    def _stream(self, now_s: float, faults: dict[str, Fault]) -> bytes:
        if self._next_s is None or now_s < self._next_s:
            return b""
        speed = next((drift for kind, drift in DRIFTS.items() if kind in faults), 1.0)
        period_s = 1 / (cyton.FRAME_RATE_HZ * speed)
        due_s = self._next_s + period_s * np.arange(1 + (now_s - self._next_s) // period_s)
        self._next_s = float(due_s[-1]) + period_s
        times_s = (due_s - self._timeline.origin_s).clip(0)
        frames = [self._frame(counts, faults) for counts in self._convert(times_s, faults)]
        if self._faults.begins("lost-frame", times_s[-1]):
            del frames[0]
        if "radio-loss" in faults:
            frames = [frame for frame in frames if next(self.deliveries)]
        if frames and self._faults.begins("glitch", times_s[-1]):
            frames[0] = frames[0][:-1] + b"\x00" + frames[0][:20] + b"\xa0\x07\xa0\xc0\xa0"
        data = b"".join(frames)
        if "garbled" in faults:
            return self._random.bytes(len(data))
        return b"" if "silent" in faults or times_s[-1] > self._scene.end_s else data

    def _convert(self, times_s: Array, faults: dict[str, Fault]) -> Array:
        """Return the ADC counts, as `[time, 16]`. An input with no electrode is railed."""
        signal_uv = spoil_eeg(self._scene.eeg(times_s), times_s, faults, self._random)
        inputs_uv = np.full((len(times_s), 16), 1e7)
        inputs_uv[:, : signal_uv.shape[1]] = signal_uv
        inputs_uv += self.offsets_uv
        if self._test_signal is not None:
            size, hz = self._test_signal
            inputs_uv[:] = 1875.0 * size * np.sign(np.cos(2 * np.pi * hz * times_s))[:, None]
        counts = np.rint(inputs_uv * self._gains / cyton.microvolts_per_count(1)) * self._powered
        return np.asarray(counts.clip(-cyton.FULL_SCALE - 1, cyton.FULL_SCALE), int)

    def _frame(self, counts: Array, faults: dict[str, Fault]) -> bytes:
        if "frozen" in faults or "looping" in faults:
            counts = self._recent[-1 if "frozen" in faults else 0]
        before, counter = self._recent[-1], self._counter
        self._recent.append(counts)
        self._counter = (counter + 1) % 256
        values = counts[:8]
        if self._daisy:  # each half is the mean of two conversions; the very first has only one
            mean = (counts + before) // 2
            values = mean[:8] if counter % 2 else mean[8:]
        footer = 0xC4 if self._stamping else 0xC1 if self._mode >= 2 else 0xC0
        if "aux-mode" in faults:
            footer = 0xC1 + counter % 6
        level = b"\x00\x00\x00\x00\x1f\x40" if counter % 10 == 0 and footer == 0xC0 else bytes(6)
        return cyton.encode(cyton.Frame(counter, tuple(values.tolist())), level, footer)
