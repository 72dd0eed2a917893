import pytest

from device.study.cued.lee import Steps
from tests.benchmarks import lee_effect
from tests.rigs import papers


@pytest.mark.long
def test_lees_rules_gain_from_a_perfect_function_and_not_from_an_unrelated_one():
    steps = Steps(papers.method("lee", papers.recording("lee", 16, 0, 0.7, 1.5)))
    person = lee_effect.scored(steps)
    assert (sum(fold.test.astype(int) for fold in person.folds) == 1).all()
    assert not any((fold.test & fold.validation).any() for fold in person.folds)

    alone = lee_effect.eeg_alone(person)[0]
    assert lee_effect.hybrid(lee_effect.perfect(person))[0] > alone + 0.1
    assert lee_effect.hybrid(lee_effect.unrelated(person))[0] < alone + 0.03
