"""A model of a bank's annual loss, cell by cell."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..capital.figures import SIMULATED_YEARS, assess
from ..data.losses import Losses
from ..data.window import Window
from ..dependence.notation import as_dependence, needs_poisson_counts
from ..dependence.statements import Comonotonic, Dependence
from ..laws.counts import Poisson
from ..report.summary import model_page
from ..text.page import as_html, as_text
from .cell import MOST_CELLS, CellModel, cell_laws
from .estimators.aic import fit_history

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..capital.results import Capital


@dataclass(frozen=True)
class Source:
    """What a model was fitted to: ``rows_read == rows_used + sum(left_out.values())``."""

    files: tuple[str, ...]
    sha256: str
    currency: str | None
    rows_read: int
    rows_used: int
    left_out: dict[str, int]


@dataclass(frozen=True, repr=False)
class Model:
    """What ``fit_model`` returns: the laws of each cell, and all that was assumed for them.

    Attributes
    ----------
    cells
        A ``CellModel`` for each name.
    dependence
        How the cells depend on each other, unless ``capital`` is told otherwise.
    by
        The columns that define the cells.
    window
        The period in which the losses were collected.
    source
        The input's ``files``, ``sha256`` and ``currency``, and its ``rows_read``, ``rows_used``
        and rows ``left_out``, by reason. It and the window are None if the cells were stated.
    options
        The options that were given, to ``read_losses`` and to ``fit_model``.
    notes, warnings
        What was assumed, and what is doubtful about the data, in plain words.
    losses
        The events that were used; ``losses.left_out_rows()`` lists the other rows. None in a
        model that was loaded.

    Examples
    --------
    >>> model = op.fit_model(op.demo_losses(), by="Event Type", threshold=10_000)
    >>> len(model.cells), model.window.years
    (7, 10.0)
    """

    cells: dict[str, CellModel]
    dependence: Dependence = field(default_factory=Comonotonic)
    by: tuple[str, ...] = ()
    window: Window | None = None
    source: Source | None = None
    options: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    losses: Losses | None = field(default=None, compare=False)

    def portfolio(self, dependence: Any = None) -> Portfolio:
        """The cells as a ``Portfolio``, under the model's dependence or another.

        >>> model = op.fit_model(op.demo_losses(), by="Event Type", threshold=10_000)
        >>> op.value_at_risk(model.portfolio("independent")) < op.value_at_risk(model.portfolio())
        True
        """
        model = self._under(dependence)
        return Portfolio({name: c.compound for name, c in model.cells.items()}, model.dependence)

    def capital(
        self,
        level: float = 0.999,
        *,
        dependence: Any = None,
        quick: bool = False,
        seed: int = 0,
        simulated_years: int = SIMULATED_YEARS,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> Capital:
        """The one-year value at risk of each cell and of the total, with what is doubtful in it.

        Parameters
        ----------
        dependence
            In place of the model's own: an object such as ``op.Independent()``, or a text such
            as ``"student:0.3,4"``. Stating one also allocates the total to the cells.
        quick
            Leave out the intervals and the fit tests.
        seed, simulated_years
            For the bootstraps, and for a total under a copula.
        threads, executor, progress
            As in ``Compound.simulate``; they do not change the result.

        Examples
        --------
        >>> model = op.fit_model(op.demo_losses(), by="Event Type", threshold=10_000)
        >>> capital = model.capital(0.999, quick=True)
        >>> capital.value_at_risk > capital.totals["independent"].value_at_risk
        True
        """
        model = self._under(dependence)
        return assess(
            model,
            level,
            shares="dependence" in model.options or model.dependence != Comonotonic(),
            quick=quick,
            seed=seed,
            simulated_years=simulated_years,
            threads=threads,
            executor=executor,
            progress=progress,
        )

    def _under(self, dependence: Any) -> Model:
        """The model under another dependence, with Poisson counts if that needs them."""
        if dependence is None:
            return self
        words = dependence if isinstance(dependence, str) else "stated"
        model = replace(
            self,
            dependence=as_dependence(dependence, list(self.cells)),
            options={**self.options, "dependence": words},
        )
        if not needs_poisson_counts(model.dependence) or self.source is None:
            return model
        cells = {name: _with_poisson_counts(cell) for name, cell in self.cells.items()}
        note = (
            f"{type(model.dependence).__name__} needs Poisson counts, so those were fitted in "
            "every cell."
        )
        return replace(model, cells=cells, notes=tuple(dict.fromkeys([*self.notes, note])))

    def __repr__(self) -> str:
        return as_text(model_page(self))

    def _repr_html_(self) -> str:
        return as_html(model_page(self))


def _with_poisson_counts(cell: CellModel) -> CellModel:
    history = cell._history
    if history is None or isinstance(cell.frequency, Poisson):
        return cell
    if cell._edited:
        return replace(cell, frequency=Poisson(cell.frequency.mean()))
    counts = fit_history(history, Poisson).distribution
    return replace(
        cell, frequency=cell_laws(counts, cell.severity, history.threshold, cell.ground_up)[0]
    )


def as_model(thing: Any) -> Model:
    """A model as it is, or a ``Compound`` or a ``Portfolio`` of them as a model with no losses."""
    if isinstance(thing, Model):
        return thing
    portfolio = Portfolio({"all": thing}, Comonotonic()) if isinstance(thing, Compound) else thing
    if not isinstance(portfolio, Portfolio):
        raise ValueError(
            f"capital needs a fitted model, a Compound or a Portfolio, got {thing!r:.80}"
        )
    if len(portfolio.cells) > MOST_CELLS:
        raise ValueError(f"it has {len(portfolio.cells):,} cells, and the limit is {MOST_CELLS:,}")
    cells = {}
    for name, cell in portfolio.cells.items():
        if not isinstance(name, str):
            raise ValueError(f"the table of capital needs cells with names in text, got {name!r}")
        if not isinstance(cell, Compound):
            raise ValueError(
                f"cell {name!r} is {cell!r:.60}, but the table of capital needs a Compound of a "
                "frequency and a severity; op.value_at_risk takes the portfolio as it is"
            )
        cells[name] = CellModel(name, cell.frequency, cell.severity)
    return Model(cells, portfolio.dependence)
