"""The classical fit: one family a cell."""

from __future__ import annotations

from collections.abc import Sequence

from ..data.events import read_losses
from ..data.losses import Losses
from ..data.tables.sources import Sources
from ..data.window import Period
from ..dependence.statements import Dependence
from .building import build_model
from .families import Families
from .model import Model
from .options import ByCell, ByYear, Options


def fit_model(
    losses: Losses | Sources,
    by: str | Sequence[str] | None = None,
    threshold: ByCell | ByYear | None = None,
    *,
    start: Period | None = None,
    end: Period | None = None,
    frequency: Families | None = None,
    severity: Families | None = None,
    tail_threshold: ByCell | None = None,
    trend: bool = False,
    ground_up: bool = False,
    dependence: Dependence | str | None = None,
) -> Model:
    """Fit a frequency and a severity to each cell, by maximum likelihood and the lowest AIC.

    Cells with fewer than 30 events keep their own rate and share one severity. What was assumed
    is in the model's ``notes``, and what to check in its ``warnings``.

    Parameters
    ----------
    losses
        What ``read_losses`` returns, or anything that it reads without options.
    by
        The column or columns whose labels define the cells. By default there is one, ``"all"``.
    threshold
        Losses from this amount are modelled; by default the smallest loss. A mapping gives it by
        cell name or by label, with ``"*"`` for the other cells. If it changed, a list such as
        ``[{"from": 2016, "amount": 20_000}, {"from": 2019, "amount": 10_000}]`` gives it by year.
    start, end
        The first and last day, month or year of collection; by default inferred from the dates.
    frequency, severity
        A family, as a class or its name, or several to choose from. By default Poisson or
        negative binomial; and lognormal, Weibull, log-logistic, generalised Pareto or Pareto.
    tail_threshold
        For ``severity="spliced"``: where the generalised Pareto tail starts.
    trend
        Project a log-linear trend in the frequency to the year after the collection period.
    ground_up
        Model the losses below the threshold too, by extrapolating the severity.
    dependence
        As in ``Model.capital``; by default the cells' figures are summed.

    Examples
    --------
    >>> model = op.fit_model(op.demo_losses(), by="Business Line", threshold=10_000)
    >>> print(model.cells["Retail Banking"].candidates[0].family)
    LogNormal
    """
    events = losses if isinstance(losses, Losses) else read_losses(losses)
    options = Options(
        by=by,
        threshold=threshold,
        start=start,
        end=end,
        frequency=frequency,
        severity=severity,
        tail_threshold=tail_threshold,
        trend=trend,
        ground_up=ground_up,
        dependence=dependence,
    )
    return build_model(events, options)
