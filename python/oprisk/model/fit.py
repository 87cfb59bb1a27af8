"""From loss events to a fitted model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..data.events import read_losses
from ..data.losses import Losses, reading_options
from ..data.tables.sources import Sources
from ..data.window import Period
from ..dependence.statements import Dependence
from ..text.notice import Notice, assumption, of_kind
from ..text.options import spell
from ..text.words import listing
from .cell import CellModel, cell_from
from .data_warnings import about_cells
from .estimators.aic import ByAic
from .families import Families
from .history import history_of
from .model import Model, source_of, under
from .options import ByCell, Options
from .pooling import with_trends


def fit_model(
    losses: Losses | Sources,
    by: str | Sequence[str] | None = None,
    threshold: ByCell | None = None,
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
    """Fit a count and a severity to each cell, by maximum likelihood and the lowest AIC.

    Cells with fewer than 30 events keep their own rate and share one severity. What was assumed
    is in the model's ``notes``, and what is doubtful in its ``warnings``.

    Parameters
    ----------
    losses
        What ``read_losses`` returns, or anything that it reads without options.
    by
        The column or columns whose labels define the cells. By default there is one, ``"all"``.
    threshold
        Losses from this amount are modelled; by default the smallest loss. A mapping gives it by
        cell name or by label, with ``"*"`` for the other cells.
    start, end
        The first and last day, month or year of collection; by default inferred from the dates.
    frequency, severity
        A family, as a class or its name, or several to choose from. By default Poisson or
        negative binomial; and lognormal, Weibull, log-logistic, generalised Pareto or Pareto.
    tail_threshold
        For ``severity="spliced"``: where the generalised Pareto tail starts.
    trend
        Project a log-linear trend in the counts to the year after the window.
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


def build_model(events: Losses, options: Options) -> Model:
    """The pipeline: from losses to evidence, and through an estimator to a model."""
    evidence, labels, window, used, notices = history_of(events, options)
    evidence, on_trends = with_trends(evidence) if options.trend else (evidence, [])
    origins, on_estimates = ByAic.estimate(evidence, options.settings)
    cells = {
        name: cell_from(origin, name, parts)
        for name, parts, origin in zip(labels.names, labels.parts, origins, strict=True)
    }
    notices += [*on_trends, *on_estimates, *_on_scope(cells), *about_cells(cells, window)]
    model = Model(
        cells,
        by=labels.columns,
        window=window,
        source=source_of(used),
        options={**reading_options(events), **options.recorded()},
        notes=of_kind("assumption", notices),
        warnings=of_kind("warning", notices),
        losses=used,
    )
    model = under(model, options.dependence)
    model.portfolio()  # refuses a dependence that does not go with the cells
    return model


def _on_scope(cells: dict[str, CellModel]) -> Iterator[Notice]:
    """Which losses the model is of."""
    if empty := [
        name for name, cell in cells.items() if not cell.events and not cell.frequency.mean()
    ]:
        yield assumption(
            "empty_cell",
            f"No loss reaches the threshold in {listing(empty, most=5)}: the rate is 0.",
            empty,
        )
    if any(cell.ground_up for cell in cells.values()):
        yield assumption(
            "ground_up", "Losses below the threshold are included, by extrapolating each severity."
        )
    elif any(cell.threshold for cell in cells.values()):
        yield assumption(
            "above_threshold_only",
            f"The model is of the losses from the threshold up; {spell('ground_up', True)} "
            "extrapolates below it.",
        )
