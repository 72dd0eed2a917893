"""A wearer spliced from a recording, in which a tone marks each trial."""

from dataclasses import replace

import numpy as np
import pytest

from firmware_sim.spliced import Spliced
from protocols.errors import BadInput
from protocols.messages import Beat, Cue, Decision, Status
from tests.rigs import models

TRIALS = tuple(Cue(time_s, 4, "grasp") for time_s in (20, 50, 80))
MEANINGS = {"grasp": "press"}


@pytest.fixture(scope="module")
def recording():
    """Each trial has a tone of its own, and dims the light. The electrodes drift."""
    made = replace(models.wearer("switch").record(110), markers=TRIALS)
    times_s, eeg = made.eeg.times_s, made.eeg.values
    eeg += 20 * times_s[:, None]
    for cue, hz in zip(TRIALS, (30, 35, 40), strict=True):
        during = (times_s >= cue.time_s) & (times_s < cue.time_s + 4)
        eeg[during, 0] += 200 * np.sin(2 * np.pi * hz * times_s[during])
        since_s = (made.nirs.times_s - cue.time_s).clip(0, 10)
        made.nirs.values[:] *= 1 - 0.3 * np.sin(np.pi * since_s / 10)[:, None] ** 2
    return made


def spliced(recording, *wishes_s, meanings=MEANINGS):
    plan = (Cue(time_s, 5, "press") for time_s in wishes_s)
    sensors = recording.eeg.layout.channels, recording.nirs.layout.pairs
    return Spliced(recording, meanings, *sensors, plan)


def tone_hz(second):
    powers = np.abs(np.fft.rfft(second[:, 0])) / len(second)
    return int(powers.argmax()) if powers.max() > 60 else None


def test_it_plays_each_real_trial_where_one_is_meant_and_rest_for_as_long_as_is_wanted(recording):
    wearer, eeg, light = spliced(recording, 10, 130, 200), [], []
    for second in range(220):
        eeg.append(wearer.eeg(second + np.arange(250) / 250))
        light.append(wearer.light(np.array([second + 0.5]))[0, 0])
    tones = {second: hz for second, hz in enumerate(map(tone_hz, eeg)) if hz}
    assert list(tones) == [first + n for first in (10, 130, 200) for n in range(4)]
    assert set(tones.values()) == {30, 35, 40}
    dimmed = np.flatnonzero(np.array(light) < 0.75 * np.median(light))
    assert set(dimmed // 10) == {1, 13, 20}
    assert np.abs(np.concatenate(eeg)[:, -1]).max() < 300  # the drift makes no step at a joint


def test_while_the_device_dozes_it_attempts_on_each_beat_and_then_once_more(recording):
    wearer = spliced(recording, 10)
    wearer.hear(Status("dozing", ""), 0)
    for time_s in (8, 16, 24):
        wearer.intents(time_s)
        wearer.hear(Beat(time_s, 4, 0.0, True), time_s)
    wearer.hear(Decision(29, 0, 0, 0, deliberate="press"), 29)
    wearer.hear(Beat(32, 4, 0.0, True), 32)
    assert [cue.time_s for cue in wearer.intents(60)] == [16, 24, 34]


def test_a_recording_with_no_trial_or_no_rest_is_refused(recording):
    with pytest.raises(BadInput, match="no whole trial"):
        spliced(recording, meanings={})
    busy = replace(recording, markers=tuple(Cue(t, 4, "grasp") for t in range(1, 110, 6)))
    with pytest.raises(BadInput, match="no rest to splice"):
        spliced(busy)


def test_mains_hum_is_left_out_as_its_phase_would_jump_at_each_joint(recording):
    hum = 500 * np.sin(2 * np.pi * 50 * recording.eeg.times_s)[:, None].astype(np.float32)
    eeg = replace(recording.eeg, values=recording.eeg.values + hum)
    wearer = Spliced(replace(recording, eeg=eeg), MEANINGS, eeg.layout.channels, (), iter(()))
    played = [wearer.eeg(second + np.arange(250) / 250) for second in range(30)]
    assert np.median(np.std(played, axis=1)) < 50
