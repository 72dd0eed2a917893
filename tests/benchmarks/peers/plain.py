"""One loop, with scipy's filter."""

import time

import numpy as np
from scipy.signal import sosfilt

from tests.benchmarks.peers.job import BLOCK, CHANNELS, WINDOW, Job

job = Job()
state, window = np.zeros((len(job.sections), 2, CHANNELS)), np.zeros((WINDOW, CHANNELS))
for number, block in enumerate(job.blocks):
    time.sleep(max(0.0, job.due_s(number) - time.monotonic()))
    job.sending()
    filtered, state = sosfilt(job.sections, block, axis=0, zi=state)
    window = np.concatenate([window[BLOCK:], filtered])
    job.sink(job.score(window))
