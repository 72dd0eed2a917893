"""The papers' statistics, and those of paired counts."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy import stats
from sklearn.metrics import mutual_info_score

from device.study.results import Comparison, Count
from protocols.arrays import Array

Test = Literal["paired t", "one-tailed paired t", "Wilcoxon signed-rank"]


def chance_bound(examples: int, classes: int = 2) -> float:
    """Return the accuracy that guessing stays under, with 95 % confidence (Agresti and Coull)."""
    z = float(stats.norm.ppf(0.975))
    count = examples + z**2
    share = (examples / classes + z**2 / 2) / count
    return share + z * math.sqrt(share * (1 - share) / count)


def counted(count: int, of: int) -> Count:
    """Return a count with the 95 % interval of its share (Clopper and Pearson)."""
    low, high = stats.binomtest(count, of).proportion_ci() if of else (0.0, 1.0)
    return Count(count, of, float(low), float(high))


def sign_test(better: int, worse: int) -> float:
    """Return the exact two-sided p-value. For outcomes of yes or no, this is McNemar's test."""
    return float(stats.binomtest(better, better + worse).pvalue) if better + worse else 1.0


def net_interval(better: int, worse: int, pairs: int) -> tuple[float, float]:
    """Return the 95 % interval of `(better - worse) / pairs` (Bonett and Price)."""
    up, down = (better + 1) / (pairs + 2), (worse + 1) / (pairs + 2)
    reach = float(stats.norm.ppf(0.975)) * math.sqrt((up + down - (up - down) ** 2) / (pairs + 2))
    return max(-1.0, up - down - reach), min(1.0, up - down + reach)


def holm(p_values: Sequence[float]) -> list[float]:
    """Return the p-values, corrected for their number."""
    order = np.argsort(p_values)
    raised = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return [min(1.0, float(raised[at])) for at in np.argsort(order)]


def transfer_rate(error: float, classes: int, seconds: float) -> float:
    """Return the information transfer rate in bits a minute, which is 0 at chance or below."""
    if error >= 1 - 1 / classes:
        return 0.0
    lost = float(stats.entropy([error, 1 - error], base=2)) + error * math.log2(classes - 1)
    return (math.log2(classes) - lost) * 60 / seconds


def shared_bits(first: Array, second: Array) -> float:
    """Return the mutual information of two classifiers' decisions."""
    return float(mutual_info_score(first, second)) / math.log(2)


def correlation(first: Array | Sequence[float], second: Array | Sequence[float]) -> float | None:
    constant = np.ptp(first) == 0 or np.ptp(second) == 0
    return None if constant else float(np.corrcoef(first, second)[0, 1])


def fisher_z(correlations: Array, examples: Sequence[int]) -> Array:
    """Combine correlations, given as `[person, ...]`, into z-scores of unit variance."""
    scaled = np.arctanh(correlations.clip(-0.999, 0.999)).T * np.sqrt(np.subtract(examples, 3))
    return np.asarray(scaled.T.sum(axis=0) / math.sqrt(len(examples)))


def compare(
    question: str, first: Sequence[float], second: Sequence[float], test: Test
) -> Comparison:
    """Run a paired test of `first` against `second`, which have a value for each person.

    If all the differences are equal, there is no statistic and no p-value.
    """
    differences = np.subtract(first, second)
    statistic = p = None
    if np.ptp(differences) > 1e-12:
        if test == "Wilcoxon signed-rank":
            result = stats.wilcoxon(differences)
        else:
            side = "greater" if test == "one-tailed paired t" else "two-sided"
            result = stats.ttest_rel(first, second, alternative=side)
        statistic, p = float(result.statistic), float(result.pvalue)
    return Comparison(question, test, len(differences), float(differences.mean()), statistic, p)
