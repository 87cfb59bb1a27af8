"""Peaks over a threshold: the tail of one loss, and the year's total of such losses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ... import _core, checks
from ...aggregate.compound import Compound
from ...checks import Floats
from ...errors import FitWarning, warn
from ...frozen import Frozen
from ...laws.composites import Spliced
from ...laws.counts import Poisson
from ...laws.discrete import Empirical
from ...laws.families import GeneralizedPareto
from ...laws.severity import Severity
from ...risk.measures import expected_shortfall, value_at_risk
from ...text.numbers import format_number
from ..fit import Fit, with_note
from ..frequency import fit_frequency
from ..regions import likelihood_regions
from ..results import Interval
from ..severity import fit_severity
from .history import exceedances
from .intervals import share_region, tail_interval

_FEW_EXCEEDANCES = 25
#: The share of the exceedances that may equal the threshold without a note.
_HARMLESS_TIES = 0.02


class ParetoTail(Frozen):
    """One loss, which exceeds ``threshold`` with ``probability`` and is then a GPD.

    >>> tail = op.extremes.ParetoTail(0.4, probability=0.15, shape=0.7504, scale=0.6)
    >>> print(f"{tail.value_at_risk(0.999):.2f} {tail.expected_shortfall(0.999):.2f}")
    33.94 137.18
    """

    _fields = ("threshold", "probability", "shape", "scale")
    threshold: float
    probability: float
    shape: float
    scale: float
    _law: GeneralizedPareto

    def __init__(self, threshold: float, *, probability: float, shape: float, scale: float):
        law = GeneralizedPareto(shape, scale, loc=threshold)
        chance = checks.probability("probability", checks.positive("probability", probability))
        self.__dict__.update(
            threshold=law.loc, probability=chance, shape=law.shape, scale=law.scale, _law=law
        )

    def value_at_risk(self, level: float = 0.999) -> float:
        """threshold + scale / shape × (((1 - level) / probability)^-shape - 1)."""
        beyond = _core.tail_probability(checks.fraction("level", level))
        if beyond > self.probability:
            raise ValueError(
                f"the level {level} lies below the threshold, which is at "
                f"{1 - self.probability:.6g}; ask for a higher level or lower the threshold"
            )
        return float(self._law.isf(beyond / self.probability))

    def expected_shortfall(self, level: float = 0.999) -> float:
        """(VaR + scale - shape × threshold) / (1 - shape), and ``inf`` from a shape of 1 up."""
        quantile = self.value_at_risk(level)
        return quantile + float(self._law.mean_excess(quantile))


@dataclass(frozen=True, eq=False, repr=False)
class PeaksFit:
    """What ``fit_peaks`` returns: ``tail`` is the model of one loss, and ``fit`` that of its GPD.

    The four figures are each an ``Interval``, by ``method="profile"``, which follows the skew of
    the likelihood, or ``"delta"``, a normal one for the figure's logarithm. Both count the
    uncertainty of the shape, of the scale and of the number of exceedances.

    >>> peaks = op.extremes.fit_peaks(op.Lomax(2, 10).rvs(2000, seed=1), threshold=20, years=10)
    >>> peaks.loss_value_at_risk(0.999).upper < peaks.annual_value_at_risk(0.999).lower
    True
    """

    tail: ParetoTail
    fit: Fit
    years: float | None
    _body: Floats

    @property
    def exceedances(self) -> int:
        """The number of losses that reach the threshold."""
        return self.fit.observations.size

    @property
    def distribution(self) -> Severity:
        """The severity of any loss: the observed losses below the threshold, and the GPD above."""
        if not self._body.size:
            return self.tail._law
        tail = self.tail
        return Spliced(Empirical(self._body), tail._law, tail.threshold, tail.probability)

    def cell(self, *, body: bool = False) -> Compound:
        """The year's total of the exceedances or, with ``body``, of the smaller losses too."""
        if self.years is None:
            raise ValueError("annual figures need the length of the history; give fit_peaks years=")
        count = self.exceedances + body * self._body.size
        return Compound(Poisson(count / self.years), self.distribution if body else self.tail._law)

    def loss_value_at_risk(
        self, level: float = 0.999, *, confidence: float = 0.9, method: str = "profile"
    ) -> Interval:
        """The quantile of one loss. It is not a capital figure: see ``annual_value_at_risk``."""
        return self._of_one_loss(ParetoTail.value_at_risk, level, confidence, method)

    def loss_expected_shortfall(
        self, level: float = 0.999, *, confidence: float = 0.9, method: str = "profile"
    ) -> Interval:
        """The mean of one loss, given that it exceeds its quantile."""
        return self._of_one_loss(ParetoTail.expected_shortfall, level, confidence, method)

    def annual_value_at_risk(
        self, level: float = 0.999, *, confidence: float = 0.9, method: str = "profile"
    ) -> Interval:
        """The quantile of the year's total of the losses that reach the threshold."""
        return self._of_the_year(value_at_risk, level, confidence, method)

    def annual_expected_shortfall(
        self, level: float = 0.999, *, confidence: float = 0.9, method: str = "profile"
    ) -> Interval:
        """The expected shortfall of the year's total of the losses that reach the threshold."""
        return self._of_the_year(expected_shortfall, level, confidence, method)

    def _of_one_loss(
        self, measure: Callable[..., float], level: float, confidence: float, method: str
    ) -> Interval:
        measure(self.tail, level)
        tail, least = self.tail, _core.tail_probability(level)

        def figure(chance: float, law: GeneralizedPareto) -> float:
            moved = tail._replace(probability=max(chance, least), shape=law.shape, scale=law.scale)
            return measure(moved, level)

        share = share_region(self.exceedances, self._body.size)
        shortfall = measure is ParetoTail.expected_shortfall
        result = tail_interval(figure, share, self.fit, confidence, method, needs_mean=shortfall)
        if not shortfall and result.lower <= tail.threshold:
            warn(
                f"the interval at {level} reaches the threshold, below which the model says "
                "nothing, so its lower end is too high; lower the threshold",
                FitWarning,
            )
        return result

    def _of_the_year(
        self, measure: Callable[..., Any], level: float, confidence: float, method: str
    ) -> Interval:
        measure(self.cell(), level)
        counts = fit_frequency([self.exceedances], Poisson, exposure=self.years)
        return tail_interval(
            lambda count, law: float(measure(Compound(count, law), level)),
            likelihood_regions(counts)[0],
            self.fit,
            confidence,
            method,
            needs_mean=measure is expected_shortfall,
        )

    def __repr__(self) -> str:
        share = f"{self.tail.probability:.3g} of all losses"
        if self.years is not None:
            share += f", {format_number(self.exceedances / self.years, digits=4)} a year"
        headline, *warnings = repr(self.fit).splitlines()
        return "\n".join([f"{headline}: {share}", *warnings])


def fit_peaks(losses: ArrayLike, threshold: float, *, years: float | None = None) -> PeaksFit:
    """Fit a GPD to the losses that reach ``threshold``, and count how often they do.

    Pass all the losses, so that the share above the threshold is known. ``years`` is the length
    of the history, which the annual figures need.

    >>> peaks = op.extremes.fit_peaks(op.Lomax(2, 10).rvs(2000, seed=1), threshold=20, years=10)
    >>> abs(peaks.tail.shape - 0.5) < 3 * peaks.fit.standard_errors["shape"]
    True
    """
    amounts, threshold = checks.vector("losses", losses), checks.number("threshold", threshold)
    if min(threshold, amounts.min()) < 0:
        raise ValueError(
            f"losses and threshold must be >= 0, got {min(threshold, amounts.min()):g}"
        )
    years = None if years is None else checks.positive("years", years)
    kept = exceedances(amounts, threshold)
    fit: Fit = fit_severity(amounts[kept], GeneralizedPareto, threshold)
    if kept.sum() < _FEW_EXCEEDANCES:
        note = f"{kept.sum()} exceedances are too few to rely on the shape; lower the threshold"
        warn(note, FitWarning)
        fit = with_note(fit, note)
    if (tied := int((amounts == threshold).sum())) > max(_HARMLESS_TIES * kept.sum(), 2):
        between = (threshold + amounts[~kept].max()) / 2 if not kept.all() else None
        fit = with_note(
            fit,
            f"{tied:,} losses equal the threshold, which biases the shape upward. If the losses "
            "are rounded, put the threshold halfway between two amounts"
            + ("" if between is None else f", such as {between:,.12g}"),
        )
    law = fit.distribution
    tail = ParetoTail(threshold, probability=kept.mean(), shape=law.shape, scale=law.scale)
    return PeaksFit(tail, fit, years, amounts[~kept])
