"""The penalised likelihood that joins internal losses, scenarios and external losses."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Floats
from ..data import LossData
from ..families import SeverityFamily, checked_fixed, severity_family
from ..optimize import maximize
from .calibration import Calibration, calibration, checked_threshold, log_rarities
from .statements import Scenarios, Statements

_FEW = 4  # losses and scenarios to each unknown


def combine(
    losses: ArrayLike,
    years: float,
    scenarios: Scenarios | None = None,
    family: SeverityFamily = "LogNormal",
    *,
    threshold: float = 0,
    external_losses: ArrayLike | None = None,
    external_years: float | None = None,
    weights: str | ArrayLike = "inverse_variance",
    internal_weight: float = 1,
    expert_weight: float = 1,
    external_weight: float = 1,
    fixed: Mapping[str, float] | None = None,
) -> Calibration:
    """The Poisson cell that maximises the penalised likelihood of Roncalli (2020):

        internal_weight × log-likelihood of the losses and of their number in ``years``
        - expert_weight × Σ w (stated period - return period)² over the scenarios
        - external_weight × the same sum over the external losses.

    The k-th largest external loss is the scenario "this much once in external_years / k", where
    ``external_years`` are the years that a bank like this one would take to collect them.
    ``weights`` is as in ``calibrate``; numbers apply to the experts' scenarios alone.

    >>> losses = op.LogNormal(9, 2).truncate(lower=1e4).rvs(100, seed=1)
    >>> result = op.scenarios.combine(losses, 5, {20e6: 30}, threshold=1e4, expert_weight=100)
    >>> bool(25 < result.return_periods[0] < 35)
    True
    """
    threshold, years = checked_threshold(threshold), checks.positive("years", years)
    data = LossData.checked(losses, threshold)
    internal_weight = checks.positive("internal_weight", internal_weight)
    none = Statements(np.empty(0), np.empty(0))
    stated = none if scenarios is None else Statements.checked(scenarios, threshold)
    outside = none
    if external_losses is not None or external_years is not None:
        if external_losses is None or external_years is None:
            raise ValueError("give both external_losses and the external_years that they cover")
        outside = Statements.of_losses(
            LossData.checked(external_losses, threshold).values,
            checks.positive("external_years", external_years),
        )
    if stated is none and outside is none:
        raise ValueError("give scenarios or external_losses; for losses alone use op.fit_severity")
    amounts = np.append(stated.amounts, outside.amounts)
    periods = np.append(stated.years, outside.years)
    penalties = np.append(
        _confidence("expert_weight", expert_weight) * stated.weights(weights),
        _confidence("external_weight", external_weight)
        * outside.weights(weights if isinstance(weights, str) else "inverse_variance"),
    )
    kind, everything = severity_family(family), LossData(np.append(data.values, amounts), threshold)
    parametrisation = kind.parametrisation(everything, checked_fixed(kind.law, fixed))
    size = data.values.size

    def objective(point: Floats, relative: bool = False) -> float:
        if abs(point[0]) > 100:
            return -math.inf
        logs = log_rarities(parametrisation, point[1:], amounts, threshold) - point[0]
        misses = periods * (logs - np.log(periods)) if relative else np.exp(logs) - periods
        counts = size * point[0] - years * math.exp(point[0])
        likelihood = parametrisation.log_likelihood(data, point[1:]) + counts
        return float(likelihood - penalties @ misses**2 / internal_weight)

    # The penalty levels off where the model is far more frequent than a scenario, which can make
    # two maxima. Misses taken in logarithms do not, and lead to the one near the scenarios.
    peaks = []
    for values in (
        *kind.starts(data, parametrisation.fixed),
        *kind.starts(everything, parametrisation.fixed),
    ):
        start = np.append(math.log(size / years), parametrisation.point(values))
        near = maximize(partial(objective, relative=True), start).point
        peaks += [maximize(objective, point) for point in (start, near)]
    peak = max(peaks, key=lambda p: p.value + 1e-6 * (p.covariance is not None))
    name = kind.law.__name__
    if peak.value == -math.inf:
        raise ValueError(f"no {name} distribution can give these losses; try another family")

    rate = math.exp(peak.point[0])
    messages = [*stated.ties(), *_conflicts(stated, data, years)]
    if stated is not none and expert_weight:
        fitted = (
            np.exp(log_rarities(parametrisation, peak.point[1:], stated.amounts, threshold)) / rate
        )
        messages += [
            f"{m}; a higher expert_weight follows it closer" for m in stated.misses(fitted)
        ]
    if peak.covariance is None:
        messages.append(
            f"the penalised likelihood has no maximum among {name} distributions; fix a "
            "parameter, or try another family"
        )
    if size + amounts.size < _FEW * peak.point.size:
        messages.append(
            f"{size} losses and {amounts.size} scenarios are too few to rely on "
            f"{peak.point.size} parameters; add to them, or fix a parameter"
        )
    law = parametrisation.law(peak.point[1:])
    return calibration(law, rate, threshold, stated, peak.covariance is not None, messages)


def _confidence(name: str, weight: float) -> float:
    return 0.0 if checks.number(name, weight) == 0 else checks.positive(name, weight)


def _conflicts(stated: Statements, data: LossData, years: float) -> Iterator[str]:
    from scipy.special import gammainc, pdtr

    for i, (amount, period) in enumerate(zip(stated.amounts, stated.years, strict=True)):
        seen, expected = np.count_nonzero(data.values >= amount), years / period
        if min(pdtr(seen, expected), gammainc(seen, expected) if seen else 1) < 0.001:
            yield (
                f"the losses contradict the scenario {stated.text(i)}: they hold {seen} that "
                f"large in {years:g} years, where it implies {expected:.3g}"
            )
