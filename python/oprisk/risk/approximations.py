"""Closed-form approximations of a cell's VaR. Each says how far it is from the exact figure."""

from __future__ import annotations

import math

from .. import _core, checks
from ..aggregate.compound import Compound, as_cell
from ..estimate import Estimate
from ..laws.families import LogNormal


def single_loss_approximation(
    cell: Compound, level: float = 0.999, correction: str = "mean"
) -> Estimate:
    """VaR as one large loss, x = isf((1 - level) / E N), plus a correction for the others.

    ``correction`` is one of:

    - "mean": (E N - 1) E X, Roncalli's (2020) SLA;
    - "none": nothing;
    - "quantile": (the frequency's own quantile - 1) E X, Roncalli's SLA*;
    - "infinite_mean": c E min(X, x) E N(N - 1) / E N (Degen 2010), which holds for any mean. For a
      tail index a < 1, c = (1 - 1/a) Gamma(1 - a)^2 / (2 Gamma(1 - 2a)); otherwise c = 1.

    ``.error`` is the distance from the exact figure, which is as quick to compute.

    >>> cell = op.Compound(op.Poisson(100), op.LogNormal(5, 2))
    >>> print(f"{op.single_loss_approximation(cell):,.0f}")
    860,033
    """
    checks.choice("correction", correction, ("mean", "none", "quantile", "infinite_mean"))
    count, loss = as_cell("cell", cell).frequency, cell.severity
    tail = _core.tail_probability(checks.level("level", level))
    if count.mean() <= tail:
        return _beside_exact(0.0, cell, level, "single loss")
    value = loss.isf(tail / count.mean())
    if correction == "infinite_mean":
        others = count._counts.factorial_moment(2) / count.mean()
        value += _second_order_factor(loss._core.tail_index()) * others * loss.lev(value)
    elif correction != "none":
        if loss.mean() == math.inf:
            raise ValueError(
                f"correction={correction!r} needs a finite mean, and {loss!r:.80} has none; "
                "use correction='infinite_mean'"
            )
        value += ((count.mean() if correction == "mean" else count.ppf(level)) - 1) * loss.mean()
    return _beside_exact(value, cell, level, "single loss")


def _second_order_factor(index: float) -> float:
    if index >= 1:
        return 1.0
    # 1 / Gamma(1 - 2a) = (1 - 2a) / Gamma(2 - 2a), which has no pole at a = 1/2 nor at 0.
    if index == 0:
        return 0.0
    return (
        (1 - 1 / index)
        * (1 - 2 * index)
        * math.gamma(1 - index) ** 2
        / (2 * math.gamma(2 - 2 * index))
    )


def normal_approximation(cell: Compound, level: float = 0.999) -> Estimate:
    """E S + z sd(S), with z the normal quantile. ``.error`` is its distance from the exact VaR.

    >>> print(f"{op.normal_approximation(op.Compound(op.Poisson(200), op.Exponential(1))):.1f}")
    261.8
    """
    mean, variance = _two_moments(cell)
    z = math.log(LogNormal(0, 1).isf(_core.tail_probability(checks.level("level", level))))
    return _beside_exact(mean + z * math.sqrt(variance), cell, level, "normal")


def lognormal_approximation(cell: Compound, level: float = 0.999) -> Estimate:
    """The quantile of the lognormal distribution with the cell's mean and variance.

    Its sigma^2 is log(1 + Var S / (E S)^2). ``.error`` is its distance from the exact VaR.

    >>> print(f"{op.lognormal_approximation(op.Compound(op.Poisson(200), op.Exponential(1))):.1f}")
    270.9
    """
    value, variance = _two_moments(cell)
    if variance > 0:
        spread = math.log1p(variance / value / value)
        law = LogNormal(math.log(value) - spread / 2, math.sqrt(spread))
        value = law.isf(_core.tail_probability(checks.level("level", level)))
    return _beside_exact(value, cell, level, "lognormal")


def _two_moments(cell: Compound) -> tuple[float, float]:
    if as_cell("cell", cell).var() == math.inf:
        raise ValueError(
            "this approximation needs a finite variance, and the cell has none; "
            "use single_loss_approximation or value_at_risk"
        )
    return cell.mean(), cell.var()


def _beside_exact(value: float, cell: Compound, level: float, name: str) -> Estimate:
    exact = cell._risk("value_at_risk", level, 1e-6)
    return Estimate(value, abs(value - exact) + exact.error, f"{name} approximation")
