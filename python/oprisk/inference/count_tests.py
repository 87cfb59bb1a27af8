"""Tests and diagnostics for counts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..checks import Floats
from .count_data import CountData
from .fit import Fit, checked_fit, final_fit, problem_of
from .results import Significance, chi_square

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

COUNT_STATISTICS = ("chi_square", "dispersion")


def dispersion_test(counts: ArrayLike, exposure: ArrayLike | None = None) -> Significance:
    """Fisher's test of Poisson counts against counts that vary more.

    The sum of (count - mean)^2 / mean over n periods is chi-square with n - 1 degrees of freedom.

    >>> print(f"{op.dispersion_test([11, 12, 10, 13, 12, 11, 9, 12]).p_value:.3f}")
    0.994
    """
    data = CountData.checked(counts, exposure)
    if data.values.size < 2 or not data.rate:
        raise ValueError("the dispersion test needs at least two periods, and at least one loss")
    means = data.rate * data.years
    return chi_square(float(np.sum((data.values - means) ** 2 / means)), data.values.size - 1)


def chi_square_test(fit: Fit) -> Significance:
    """Pearson's test of a frequency fit, on classes that each expect at least five periods.

    That needs many periods, such as months or days. For a few years use ``goodness_of_fit``.

    >>> horse_kicks = np.repeat([0, 1, 2, 3, 4], [109, 65, 22, 3, 1])
    >>> op.chi_square_test(op.fit_frequency(horse_kicks, op.Poisson))
    Significance(statistic=0.06278, p_value=0.8, degrees_of_freedom=1)
    """
    statistic, classes = _pearson(checked_fit("fit", fit, CountData), 5)
    freedom = classes - 1 - problem_of(final_fit(fit)).parameter_count
    if freedom < 1:
        raise ValueError(
            f"{fit.observations.size} periods fill only {classes} classes, too few for the "
            "test; use shorter periods, or goodness_of_fit(fit)"
        )
    return chi_square(statistic, freedom)


def panjer_ratios(counts: ArrayLike) -> dict[int, float]:
    """(n + 1) p(n + 1) / p(n) at each count n that occurs, with p the observed frequencies.

    It is a line in n: flat for Poisson counts, rising for negative binomial ones and falling for
    binomial ones. It takes hundreds of periods to show.

    >>> op.panjer_ratios([0, 0, 0, 0, 1, 1, 1, 1, 2, 2])
    {0: 1.0, 1: 1.0}
    """
    values, numbers = np.unique(CountData.checked(counts, None).values, return_counts=True)
    seen = dict(zip(map(int, values), numbers.tolist(), strict=True))
    return {n: (n + 1) * seen.get(n + 1, 0) / seen[n] for n in list(seen)[:-1]}


def count_statistics(fit: Fit) -> Floats:
    """Pearson's statistic, and the sum of the squared standardised counts."""
    data = problem_of(fit).data
    squares = sum(
        np.sum((data.values[own] - law.mean()) ** 2) / (law.var() or 1)
        for law, own in data.laws(fit.distribution)
    )
    return np.array([_pearson(fit, min(5, data.values.size / 5))[0], squares])


def _pearson(fit: Fit, least: float) -> tuple[float, int]:
    """The statistic and the number of classes, each of which expects ``least`` periods."""
    data = problem_of(fit).data
    laws = [(law, data.values[own].size) for law, own in data.laws(fit.distribution)]
    levels = np.linspace(0, 1, 202)[1:-1]
    candidates = np.unique([law.ppf(levels[:: 1 + len(laws) // 4]) for law, _ in laws])
    cumulated = np.sum([periods * law.cdf(candidates) for law, periods in laws], axis=0)
    least = max(least, data.values.size**0.6 / 4) - 1e-9
    ends, expected = [], [0.0]
    for end, total in zip(candidates, cumulated, strict=True):
        if min(total - expected[-1], data.values.size - total) >= least:
            ends.append(end)
            expected.append(total)
    means = np.diff([*expected, data.values.size])
    seen = np.bincount(np.searchsorted(ends, data.values), minlength=means.size)
    return float(np.sum((seen - means) ** 2 / means)), means.size
