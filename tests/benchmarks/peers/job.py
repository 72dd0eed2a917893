"""The job that every contender does, and how each says what it measured.

8 channels at 250 Hz, paced in blocks of 10 -> Butterworth 8-30 Hz -> a 1 s window every 40 ms ->
log-variance -> a linear score -> a sink.
"""

import json
import os
import sys
import time

import numpy as np

RATE_HZ, BLOCK, WINDOW, CHANNELS = 250.0, 10, 250, 8
ORDER, BAND_HZ = 4, (8.0, 30.0)
BLOCK_S = BLOCK / RATE_HZ


class Job:
    def __init__(self):
        with np.load(sys.argv[1]) as given:
            self.blocks, self.sections, self.weights = (
                given[k] for k in ("blocks", "sos", "weights")
            )
        self._sent_s, self._scores, self._latencies_s = [], [], []
        self._first_s = None

    def due_s(self, number):
        """On the monotonic clock."""
        return self._sent_s[0] + number * BLOCK_S if self._sent_s else time.monotonic()

    def sending(self):
        self._sent_s.append(time.monotonic())

    def score(self, window):
        return float(np.log(window.var(axis=0)) @ self.weights)

    def sink(self, score):
        """Until the window has filled, it is padded with zeros."""
        now_s, count = time.monotonic(), len(self._scores)
        self._latencies_s.append(now_s - self._sent_s[count])
        self._scores.append(score)
        if count == 0:
            self._first_s = now_s
        if count == WINDOW // BLOCK:
            print("WARM", flush=True)
        if len(self._scores) == len(self.blocks):
            self._finish()

    def _finish(self):
        result = {
            "scores": self._scores,
            "latencies_s": self._latencies_s[WINDOW // BLOCK :],
            "first_s": self._first_s,
        }
        print("RESULT", json.dumps(result), flush=True)
        sys.stdin.readline()  # while the runner looks at our CPU and memory
        os._exit(0)
