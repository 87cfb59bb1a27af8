"""How value at risk, or an annual layer's mean, moves with each parameter."""

from __future__ import annotations

import math

from .. import _core, checks
from ..aggregate.annual_cover import AnnuallyInsured
from ..aggregate.compound import Compound
from ..aggregate.differences import ByPath, differences
from ..laws.base import Distribution
from ..risk.layers import price_layers


class Sensitivities(ByPath[float]):
    """Derivatives by the parameter's path."""


def sensitivities(
    cell: Distribution, level: float = 0.999, *, measure: str = "value_at_risk"
) -> dict[str, float]:
    """The derivative of a cell's value at risk, or of its "mean", by each continuous parameter.

    The keys are paths such as ``"frequency.rate"`` and ``"severity.tail.shape"``; a last part that
    is unique also works. The differences are central, or one-sided at the end of a range. A cell
    under an annual policy also has the keys ``"deductible"`` and ``"max_payment"``.

    >>> slopes = op.sensitivities(op.Compound(op.Poisson(100), op.LogNormal(0, 2)))
    >>> list(slopes), round(slopes["mu"])  # mu scales every loss, so its slope is the VaR
    (['frequency.rate', 'severity.mu', 'severity.sigma'], 5853)
    """
    gross = cell.law if isinstance(cell, AnnuallyInsured) else cell
    if not isinstance(gross, Compound):
        raise ValueError(
            f"cell must be a Compound, or one under an annual policy, got {cell!r:.80}"
        )
    _core.tail_probability(level := checks.level("level", level))
    annual = cell if isinstance(cell, AnnuallyInsured) else None
    if checks.choice("measure", measure, ("value_at_risk", "mean")) == "mean":
        return _of_mean(gross, annual)
    if annual:
        return _of_covered_quantile(gross, annual, level)
    return _of_quantile(gross, level)


def _of_quantile(cell: Compound, level: float, terms: bool = False) -> Sensitivities:
    if cell.severity._core.continuous_mass() == 0:
        raise ValueError("value at risk moves in jumps under a discrete severity, and has no slope")
    centre = cell._risk("value_at_risk", level, 1e-6)
    if centre == math.inf:
        raise ValueError("the value at risk is too large to compute, so it has no slope")
    share = min(max((centre.error / (centre or 1)) ** (1 / 3), 1e-4), 3e-3)
    slopes = Sensitivities()
    for move in differences(cell, share, terms):
        moved = (other._risk("value_at_risk", level, 1e-6) for other in move.cells)
        slopes[move.path] = move.slope(centre, *moved)
    return slopes


def _of_covered_quantile(gross: Compound, annual: AnnuallyInsured, level: float) -> Sensitivities:
    """Either side of the policy follows the total's quantile, or else stands still."""
    excess = gross._risk("value_at_risk", level, 1e-6) - annual.policy.deductible
    attached, exhausted = excess > 0, excess > annual.policy.max_payment
    paying, recovered = attached and not exhausted, annual.side == "recovered"
    if paying == recovered:
        slopes = _of_quantile(gross, level, terms=True)
    else:
        slopes = Sensitivities((move.path, 0.0) for move in differences(gross, 1e-4, terms=True))
    sign = 1 if recovered else -1
    slopes.update(deductible=float(-sign * paying), max_payment=float(sign * exhausted))
    return slopes


def _of_mean(gross: Compound, annual: AnnuallyInsured | None) -> Sensitivities:
    start, width = (
        (annual.policy.deductible, annual.policy.max_payment) if annual else (0, math.inf)
    )
    if annual is None or annual.side == "recovered":
        slopes = _of_layer(gross, start, width)
    else:  # what lies below the cover, whose limit is the deductible, and what lies above it
        below = _of_layer(gross, 0, start) if start else {"max_payment": gross.sf(0)}
        above = _of_layer(gross, start + width, math.inf) if width < math.inf else {}
        paths = [move.path for move in differences(gross, 1e-4, terms=True)]
        slopes = Sensitivities(
            (path, below.get(path, 0.0) + above.get(path, 0.0)) for path in paths
        )
        slopes["deductible"] = below["max_payment"] + above.get("deductible", 0.0)
        slopes["max_payment"] = above.get("deductible", 0.0)
    if annual is None:
        del slopes["deductible"], slopes["max_payment"]
    return slopes


def _of_layer(cell: Compound, deductible: float, max_payment: float) -> Sensitivities:
    found = price_layers(cell, deductible, max_payment, gradients=True).gradients
    return Sensitivities((path, float(slope)) for path, slope in found.items())
