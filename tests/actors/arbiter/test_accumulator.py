"""Adding up evidence, and the arithmetic that says how long noise takes to fire."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from actors.decoding import fusion
from actors.decoding.accumulator import Accumulator, beat_scores
from device.training import run_length
from protocols.model.deliberate import BeatTiming, Cusum
from protocols.model.gate import Fusion, Trough

ONE, NONE = np.ones(1), np.zeros(0)
CUSUM = Cusum(Fusion(ONE, NONE), zero=0.0, spread=1.0, drift=0.5, cap=2.5, threshold=4.0)
RHYTHM = BeatTiming(9.0, 5.0, eeg_s=(2.0, 6.0), baseline_s=(-2.5, 0.5), nirs_s=None)


def fired(beats, cusum=CUSUM):
    """The number of each beat that fired, and the command."""
    add = Accumulator().add_beat
    found = enumerate((add(levels, cusum) for levels in beats), 1)
    return [(number, command) for number, command in found if command is not None]


def test_evidence_adds_up_over_beats_and_starts_again_after_an_act():
    assert fired([[1.5]] * 9) == [(4, 0), (8, 0)]


@given(st.lists(st.none() | st.floats(-50, 0.5).map(lambda level: [level]), max_size=300))
def test_beats_without_evidence_never_fire_however_many_there_are(beats):
    assert fired([[2.5], *beats]) == []


def test_one_beat_is_never_enough():
    assert fired([[1e6], [0.0], [0.0], [0.0], [0.0], [1e6]]) == []


def test_spoilt_beats_let_the_evidence_fall():
    assert fired([[2.5], *[None] * 4, [2.5]]) == []
    assert fired([[2.5], None, [2.5], [1.0]]) == [(4, 0)]


def test_nothing_fires_while_it_is_unsure_which_command_is_meant():
    assert fired([[9.0, 9.0]] * 20) == []
    assert fired([[9.0, 9.0]] * 20 + [[0.0, 2.5]]) == [(21, 1)]


def test_a_look_fires_once_however_long_it_lasts_and_again_after_a_pause():
    add, looking = Accumulator().add_look, [True] * 300 + [False] * 40 + [True] * 40
    found = [add(n / 10, [2.5 * on, 0.0], CUSUM, 0.1) for n, on in enumerate(looking)]
    assert [n for n, at in enumerate(found) if at == 0] == pytest.approx([19.5, 359.5], abs=0.5)


def test_a_beat_counts_by_its_rise_and_not_by_a_lasting_change():
    times_s = np.arange(0, 30, 0.1)
    steps = np.column_stack([times_s, 40 + 3 * ((times_s > 11) & (times_s < 17))])
    scores = [beat_scores(RHYTHM, beat_s, steps, steps[:0], 0.1)[0] for beat_s in (10, 22)]
    assert np.ravel(scores) == pytest.approx([3, 0])
    hidden = steps[(times_s < 12) | (times_s > 15)]
    assert beat_scores(RHYTHM, 10, hidden, steps[:0], 0.1) == (None, None)


@pytest.mark.parametrize("run", [30, 300])
def test_the_worked_out_run_is_what_the_accumulator_does_with_noise(run):
    threshold = run_length.threshold_for(run, 0.1, lambda t: run_length.mean_run(t, 0.5, 2.5, 1))
    noise = np.random.default_rng(0).normal(size=(300 * run, 1)).tolist()
    count = len(fired(noise, Cusum(CUSUM.fusion, 0.0, 1.0, 0.5, 2.5, threshold)))
    assert count == pytest.approx(300, abs=3 * 300**0.5)


def test_training_sees_the_same_levels_above_a_trough_as_the_arbiter():
    rule = Fusion(np.full(25, 1 / 25), NONE, trough=Trough(150, 10, -1.5, -2.5))
    scores = np.random.default_rng(0).normal(size=(400, 2)).cumsum(axis=0) / 3
    live = [fusion.latest_levels(rule, scores[max(0, n - 160) : n], NONE) for n in range(1, 401)]
    assert fusion.all_levels(rule, scores, scores[:, :0]) == pytest.approx(np.array(live))
