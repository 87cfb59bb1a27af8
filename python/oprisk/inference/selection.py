"""Ranking severity families on the same losses."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from .. import _core, checks
from ..errors import FitWarning, warn
from ..text.tables import html_table, text_table
from .data import LossData
from .families import SeverityFamily, severity_family
from .fit import Fit, brief, headline, problem_of, warned
from .severity import fit_losses

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

DEFAULT_FAMILIES = ("LogNormal", "Weibull", "LogLogistic", "GeneralizedPareto", "Pareto")
#: In the order in which the core returns them.
STATISTICS = ("ks", "kuiper", "ad", "ad_up", "ad_sup", "ad_sup_up", "cvm")


class Ranking(tuple[Fit, ...]):
    """Fits from best to worst, with those that did not converge last. It prints as a table.

    ``criterion`` names what they are ranked by, and ``scores`` holds each one's value of it.

    >>> losses = op.GeneralizedPareto(0.6, 1000).rvs(2000, seed=1)
    >>> op.select_severity(losses).best.family.__name__
    'GeneralizedPareto'
    """

    criterion: str
    scores: tuple[float, ...]

    @property
    def best(self) -> Fit:
        """The first fit."""
        return self[0]

    def _table(self) -> tuple[tuple[str, ...], list[tuple[str, ...]], int]:
        rows = [
            (
                headline(fit)
                if fit.converged
                else f"{fit.family.__name__}: no maximum, tends to {brief(fit.distribution)}",
                f"{fit.log_likelihood:.2f}",
                f"{score:.2f}" if self.criterion in ("aic", "bic") else f"{score:.4g}",
            )
            for fit, score in zip(self, self.scores, strict=True)
        ]
        return ("fit", "log-likelihood", self.criterion), [*rows], 1

    def __repr__(self) -> str:
        return text_table(*self._table())

    def _repr_html_(self) -> str:
        return html_table(*self._table())


def select_severity(
    losses: ArrayLike,
    families: Iterable[SeverityFamily] | SeverityFamily | None = None,
    threshold: ArrayLike = 0,
    *,
    criterion: str = "aic",
) -> Ranking:
    """Fit several families by likelihood, and rank them from best to worst.

    ``families`` defaults to the lognormal, Weibull, log-logistic, generalised Pareto and Pareto.
    ``criterion`` is ``"aic"``, ``"bic"``, or a statistic of ``goodness_of_fit``, of which
    ``"ad_up"`` and ``"ad_sup_up"`` weight the tail. Fits without a maximum come last.

    >>> losses = op.Weibull(0.5, 1000).rvs(2000, seed=1)
    >>> [fit.family.__name__ for fit in op.select_severity(losses, ["lognormal", "weibull"])]
    ['Weibull', 'LogNormal']
    """
    if isinstance(families, str | type) or not isinstance(families, Iterable | None):
        families = [families]
    laws = dict.fromkeys(
        severity_family(one).law for one in (DEFAULT_FAMILIES if families is None else families)
    )
    if not laws:
        raise ValueError("families is empty; name at least one, or leave it out")
    checks.choice("criterion", criterion, ("aic", "bic", *STATISTICS))
    data = LossData.checked(losses, threshold)
    fits, refusals = [], []
    for law in laws:
        try:
            fits.append(fit_losses(law, data))
        except ValueError as error:
            refusals.append(error)
    if not fits:
        raise refusals[0]
    for refusal in refusals:
        warn(f"left out of the ranking: {refusal}", FitWarning)
    scored = [(fit, _score(fit, criterion)) for fit in fits]
    scored.sort(key=lambda pair: (not pair[0].converged, pair[1]))
    ranking = Ranking(fit for fit, _ in scored)
    ranking.criterion, ranking.scores = criterion, tuple(score for _, score in scored)
    warned(ranking.best)
    return ranking


def _score(fit: Fit, criterion: str) -> float:
    if criterion not in STATISTICS:
        return float(getattr(fit, criterion))
    residuals = problem_of(fit).data.residuals(fit.distribution)
    inside = residuals[residuals > 0]  # a loss on the threshold makes two statistics infinite
    return float(_core.distances(inside if inside.size else residuals)[STATISTICS.index(criterion)])
