"""The cells' shares of a portfolio's capital, and the benefit of diversification."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, checks
from ..aggregate.comonotonic import standalone, summed
from ..aggregate.one_factor import OneFactorTotal
from ..aggregate.portfolio import Portfolio
from ..aggregate.sample import Z95, Sample, unseen_excess
from ..aggregate.weighted import WeightedSample
from ..errors import AccuracyWarning, warn
from ..estimate import Estimate
from .measures import expected_shortfall, value_at_risk
from .shares import Allocation

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MEASURES = {"value_at_risk": value_at_risk, "expected_shortfall": expected_shortfall}
_FEWEST_TIES = 30  # years on the VaR itself, for them alone to give its shares
_FACTOR_SHARES = (
    1e-2  # of the total: what a share under a one-factor copula may be off by, unwarned
)


def allocate(
    portfolio: Portfolio | Sample | WeightedSample,
    level: float = 0.999,
    measure: str = "value_at_risk",
    method: str = "euler",
    *,
    rtol: float = 1e-6,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Allocation:
    """Each cell's share of a risk measure: a dict of estimates that add up to its ``.total``.

    ``portfolio`` may also be a portfolio's sample. ``measure`` is "value_at_risk" or
    "expected_shortfall", and the methods are:

    - "euler": E[S_k | S = VaR], or the mean of S_k over the years that make the shortfall. It comes
      from the total's own method, so from a sample only where that does, with standard errors.
    - "covariance": the total times Cov(S_k, S) / Var S, which needs finite variances.
    - "proportional": the total, divided as the cells' stand-alone figures are.

    ``threads`` and ``executor`` run a simulation where one is needed, and change no figure.

    >>> cells = {"a": op.Gamma(1, 10), "b": op.Gamma(3, 10)}
    >>> shares = op.allocate(op.Portfolio(cells, op.Independent()), 0.999)
    >>> print(f"{shares['a']:.2f} {shares['b']:.2f} {shares.total:.2f}")
    32.66 97.97 130.62
    """
    checks.choice("method", method, ("euler", "covariance", "proportional"))
    model, level = _model(portfolio, measure, "shares"), checks.level("level", level)
    if method == "covariance":
        try:
            weights = model.covariance().sum(axis=1)
        except ValueError as error:
            raise ValueError(f"{error}, nor its covariance share; use method='euler'") from None
    own_work = executor if isinstance(portfolio, Portfolio) and model._needs_simulation else None
    total = _MEASURES[measure](portfolio, level, rtol, threads=threads, executor=own_work)
    laws = model._joint.laws
    if method == "covariance":
        doubt = np.full(len(laws), 1e-9 if model._transform() else 0.01) * np.abs(weights)
        shares = _divided(total, weights, doubt, "covariances with the total")
    elif method == "proportional":
        own = standalone(laws, measure, level, rtol)
        shares = _divided(total, own, [figure.error for figure in own], "stand-alone figures")
    elif portfolio is not model or model._needs_simulation:
        source = model._source(measure, level, rtol) if portfolio is model else portfolio
        if isinstance(source, OneFactorTotal):
            shares = source.shares(measure, level, rtol, checks.thread_count(threads))
            _warn_if_rough(shares, total, _FACTOR_SHARES)
        elif isinstance(source, WeightedSample):
            shares = source._shares(measure, level, checks.thread_count(threads), executor)
        else:
            assert isinstance(source, Sample)
            shares = _sample_shares(source, model, measure, level)
    elif model._is_comonotonic:
        shares = standalone(laws, measure, level, rtol)
    else:
        shares = _transform_shares(model, measure, level, rtol, total)
    return Allocation(zip(model.cells, shares, strict=True), total)


def diversification_benefit(
    portfolio: Portfolio | Sample | WeightedSample,
    level: float = 0.999,
    measure: str = "value_at_risk",
    *,
    relative: bool = False,
    rtol: float = 1e-6,
) -> Estimate:
    """The sum of the cells' stand-alone figures, less the portfolio's; ``relative`` to that sum.

    It is negative where the total exceeds the sum, as VaR does for independent infinite means.

    >>> bank = op.Portfolio({"a": op.Pareto(0.5, 1), "b": op.Pareto(0.5, 1)}, op.Independent())
    >>> print(f"{op.diversification_benefit(bank, 0.99, relative=True):.0%}")
    -100%
    """
    model, level = _model(portfolio, measure, "benefit"), checks.level("level", level)
    total = _MEASURES[measure](portfolio, level, rtol)
    alone = summed(standalone(model._joint.laws, measure, level, rtol))
    if relative and alone <= 0:
        raise ValueError(f"the stand-alone figures add up to {alone}, so leave relative= out")
    unit = float(alone) if relative else 1.0
    spread = None if total.standard_error is None else total.standard_error / unit
    return Estimate(
        (alone - total) / unit, (alone.error + total.error) / unit, total.method, spread
    )


def _model(thing: Any, measure: str, wanted: str) -> Portfolio:
    checks.choice("measure", measure, tuple(_MEASURES))
    model = thing.model if isinstance(thing, Sample | WeightedSample) else thing
    if not isinstance(model, Portfolio):
        raise ValueError(f"portfolio must be a Portfolio or a sample of one, got {thing!r:.80}")
    for name, law in model.cells.items():
        if measure == "expected_shortfall" and law.mean() == math.inf:
            raise ValueError(
                f"cell {name!r} has an infinite mean, so the expected shortfall is infinite and "
                f"has no {wanted}; use measure='value_at_risk'"
            )
    return model


def _divided(total: Estimate, weights: Any, errors: Any, what: str) -> list[Estimate]:
    whole, doubt = math.fsum(weights), math.fsum(errors)
    if abs(whole) <= doubt and total:
        raise ValueError(
            f"the cells' {what} add up to 0, so they cannot divide the total of {total}; "
            "use method='euler'"
        )
    shares = []
    for weight, error in zip(weights, errors, strict=True):
        part, slack = (weight / whole, error / abs(whole)) if whole else (0.0, 0.0)
        own = abs(part) * total.error if part else 0.0
        spread = None if total.standard_error is None else own / Z95
        shares.append(Estimate(part * total, own + 2 * slack * abs(total), total.method, spread))
    return shares


def _transform_shares(
    model: Portfolio, measure: str, level: float, rtol: float, total: Estimate
) -> list[Estimate]:
    found = model._joint.euler_shares(measure, level, rtol)
    values, errors, methods = zip(*found, strict=True)
    scale = total / math.fsum(values) if any(values) else 1.0
    errors = tuple(error + abs(value * (scale - 1)) for value, error, _ in found)
    shares = list(map(Estimate, (value * scale for value in values), errors, methods))
    _warn_if_rough(shares, total, 100 * rtol)
    return shares


def _warn_if_rough(shares: Sequence[Estimate], total: Estimate, allowed: float) -> None:
    if (worst := max(share.error for share in shares)) > allowed * abs(total):
        warn(
            f"the shares of {total} may be off by up to {worst:.2g}, as the total's distribution "
            "is rough at that point; those of the expected shortfall are more stable",
            AccuracyWarning,
        )


def _sample_shares(sample: Sample, model: Portfolio, measure: str, level: float) -> list[Estimate]:
    var, place = sample._risk("value_at_risk", level, 1.0), sample._place(level)
    tied = np.flatnonzero(np.abs(sample.values - var) <= 1e-12 * abs(var))
    shares, errors = _shares_at(sample, var, place, tied)
    if measure == "expected_shortfall":
        tail, at_var = _core.tail_probability(level) * sample.years, shares
        worse = _columns(sample, np.setdiff1d(np.flatnonzero(sample.values > var), tied))
        shares = worse.sum(axis=1) / tail + (1 - worse.shape[1] / tail) * at_var
        # A year moves a share by its excess over the share of VaR, whose own error cancels.
        excess = worse - at_var[:, None]
        squares = (excess**2).sum(axis=1) - excess.sum(axis=1) ** 2 / sample.years
        unfilled = abs(1 - worse.shape[1] / tail)
        errors = np.hypot(np.sqrt(squares) / tail, unfilled * errors if unfilled else 0)
        errors = np.hypot(errors, [unseen_excess(row) / tail / Z95 for row in excess])
        errors[[law._lacks_variance for law in model.cells.values()]] = math.inf
    if var.error == math.inf:
        errors[:] = math.inf
    pairs = zip(shares.tolist(), errors.tolist(), strict=True)
    return [Estimate(share, Z95 * error, "simulation", error) for share, error in pairs]


def _columns(sample: Sample, years: Sequence[int] | Any) -> checks.Floats:
    return np.array([cell[years] for cell in sample.cells.values()])


def _shares_at(sample: Sample, var: Estimate, place: int, tied: Any) -> tuple[Any, Any]:
    """E[S_k | S = VaR] and its standard error, by a line through the years around the VaR.

    The window grows as the 4/5 power of the years beyond, which balances bias against noise.
    """
    near, size = tied, sample.values.size
    if tied.size < _FEWEST_TIES:
        reach = min(math.ceil(min(place, sample.years - place) ** 0.8), place, size - 1 - place)
        ends = size - 1 - place - reach, size - 1 - place + reach
        near = np.argpartition(sample.values, ends)[ends[0] : ends[1] + 1]
    cells, totals = _columns(sample, near), sample.values[near]
    centre, gaps = cells.mean(axis=1), totals - totals.mean()
    squares = float(gaps @ gaps)
    slopes = cells @ gaps / squares if near is not tied and squares else np.zeros(len(cells))
    residuals = cells - centre[:, None] - np.outer(slopes, gaps)
    noise = (residuals**2).sum(axis=1) / max(near.size - 2, 1) / near.size
    moved = var.error / Z95 if var.error < math.inf else 0.0
    drift = (slopes if slopes.any() else centre / (var or 1)) * moved
    errors = np.sqrt(noise + drift**2) if near.size > 2 else np.full(len(cells), math.inf)
    return centre + slopes * (var - totals.mean()), errors
