"""A model of a bank's annual loss, cell by cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from .. import checks
from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..data.losses import Losses
from ..data.scenario import Scenario
from ..data.window import Window
from ..dependence.notation import as_dependence, needs_poisson_counts
from ..dependence.statements import Comonotonic, Dependence
from ..laws.counts import Poisson
from ..risk.coverage import check_policies
from ..risk.policy import Policy
from ..text.names import require_unique
from ..text.notice import Notice, as_notices, assumption, of_kind
from ..text.options import Spelling
from ..text.page import as_html, as_text
from ..text.words import quote
from .cell import MOST_CELLS, CellModel, is_edited, origin_of, with_origin
from .options import LEVEL, RELIEF_CAP, SEED, SIMULATED_YEARS, Options
from .study import Study

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..capital.results import Capital


@dataclass(frozen=True)
class Source:
    """What a model was fitted to: ``rows_read == rows_used + sum(left_out.values())``.

    >>> source = op.fit_model(op.demo_losses(), threshold=1e6).source
    >>> source.currency, list(source.left_out)
    ('EUR', ['below the threshold'])
    """

    files: tuple[str, ...]
    sha256: str
    currency: str | None
    rows_read: int
    rows_used: int
    left_out: dict[str, int]


@dataclass(frozen=True, repr=False)
class Model:
    """What ``fit_model`` returns: each cell's distributions, and all that was assumed for them.

    Attributes
    ----------
    cells
        A ``CellModel`` for each name. ``dataclasses.replace(model, cells=...)`` gives a model with
        other cells, which may be stated or come from other models.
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
        What was assumed, and what to check about the data, each a ``Notice``.
    losses
        The events that were used; ``losses.left_out_rows()`` lists the other rows. None in a
        model that was loaded.
    insurance, relief_cap
        The policies, and the largest share of the capital that they may save.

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
    notes: tuple[Notice, ...] = ()
    warnings: tuple[Notice, ...] = ()
    losses: Losses | None = field(default=None, compare=False)
    insurance: tuple[Policy, ...] = ()
    relief_cap: float = RELIEF_CAP
    _study: Study | None = None

    def __post_init__(self) -> None:
        self.__dict__.update(
            cells={name: _as_cell(name, cell) for name, cell in self.cells.items()},
            notes=as_notices("assumption", self.notes),
            warnings=as_notices("warning", self.warnings),
            insurance=(self.insurance,)
            if isinstance(self.insurance, Policy)
            else tuple(self.insurance),
            relief_cap=checks.probability("relief_cap", self.relief_cap),
        )
        require_unique("scenarios", [scenario.name for scenario in self.scenarios])
        if self.insurance:  # a what-if may have dropped something that a policy names
            check_policies(dict.fromkeys(self.cells, ()), self.insurance, strict=False)
        if not 0 < len(self.cells) <= MOST_CELLS:
            raise ValueError(
                f"it has {len(self.cells):,} cells; a model needs one, and the limit is "
                f"{MOST_CELLS:,}"
            )

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        """Those of all the cells."""
        return tuple(scenario for cell in self.cells.values() for scenario in cell.scenarios)

    def portfolio(self, dependence: Dependence | str | None = None) -> Portfolio:
        """The cells as a ``Portfolio``, under the model's dependence or another.

        >>> model = op.fit_model(op.demo_losses(), by="Event Type", threshold=10_000)
        >>> op.value_at_risk(model.portfolio("independent")) < op.value_at_risk(model.portfolio())
        True
        """
        model = under(self, dependence)
        return Portfolio({name: c.compound for name, c in model.cells.items()}, model.dependence)

    def capital(
        self,
        level: float = LEVEL,
        *,
        other_levels: Sequence[float] = (),
        dependence: Dependence | str | None = None,
        quick: bool = False,
        seed: int = SEED,
        simulated_years: int = SIMULATED_YEARS,
        threads: int | None = None,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> Capital:
        """The one-year value at risk of each cell and of the total, with what is doubtful in it.

        Parameters
        ----------
        level, other_levels
            The level of the headline, and further ones. A model from ``assess`` remembers its
            levels and its seed, and uses them unless others are given.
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
        from ..capital.figures import capital_of

        options = Options(
            level=level,
            other_levels=other_levels,
            quick=quick,
            seed=seed,
            simulated_years=simulated_years,
            threads=threads,
            executor=executor,
            progress=progress,
        )
        return capital_of(under(self, dependence), options.with_defaults_of(self._study))

    def __repr__(self) -> str:
        from ..report.summary import model_page

        return as_text(model_page(self))

    def _repr_html_(self) -> str:
        from ..report.summary import model_page

        return as_html(model_page(self))


def study_of(model: Model) -> Study | None:
    """What a model from ``assess`` holds beyond its distributions."""
    return model._study


def with_study(model: Model, study: Study | None) -> Model:
    return replace(model, _study=study)


def currency_of(model: Model) -> str | None:
    """That of all its amounts, if it is known."""
    stated = model._study.currency if model._study else None
    return stated or (model.source.currency if model.source else None)


def spelling_of(model: Model) -> Spelling:
    """How the command's output names options: as flags, or as the keys of a study file."""
    return "keys" if model._study and model._study.file else "flags"


def source_of(losses: Losses) -> Source:
    """The account of what was read and used."""
    counts = losses.rows_read, losses.rows_used, losses.left_out
    return Source(losses.sources, losses.sha256, losses.currency, *counts)


def _as_cell(name: object, cell: object) -> CellModel:
    """A cell under its name in the model. A ``Compound`` stands for a stated cell."""
    if not isinstance(name, str):
        raise ValueError(f"the table of capital needs cells with names in text, got {name!r}")
    if isinstance(cell, CellModel):
        return cell if cell.name == name else replace(cell, name=name)
    if not isinstance(cell, Compound):
        raise ValueError(
            f"cell {quote(name)} is {cell!r:.60}, but the table of capital needs a Compound of a "
            "frequency and a severity; op.value_at_risk takes a portfolio of other cells as it is"
        )
    return CellModel(name, cell.frequency, cell.severity)


def under(model: Model, dependence: Dependence | str | None) -> Model:
    """The model under another dependence, with Poisson frequencies if that needs them."""
    if dependence is None:
        return model
    words = dependence if isinstance(dependence, str) else "stated"
    model = replace(
        model,
        dependence=as_dependence(dependence, list(model.cells)),
        options={**model.options, "dependence": words},
    )
    return with_frequencies_for_dependence(model)


def with_frequencies_for_dependence(model: Model) -> Model:
    """The model with Poisson frequencies, if its dependence needs them."""
    if not needs_poisson_counts(model.dependence) or model.source is None:
        return model
    cells = {name: _with_poisson_frequency(cell) for name, cell in model.cells.items()}
    note = assumption(
        "poisson_for_dependence",
        f"{type(model.dependence).__name__} needs Poisson frequencies, so those were fitted in "
        "every cell.",
    )
    return replace(model, cells=cells, notes=of_kind("assumption", [*model.notes, note]))


def _with_poisson_frequency(cell: CellModel) -> CellModel:
    origin = origin_of(cell)
    if origin.evidence is None or isinstance(cell.frequency, Poisson):
        return cell
    if is_edited(cell):
        return replace(cell, frequency=Poisson(cell.frequency.mean()))
    rate = origin.estimation.poisson_rate(origin)
    return with_origin(cell, replace(origin, frequency=Poisson(rate), verified=True))


def as_model(thing: object) -> Model:
    """A model as it is, or a ``Compound`` or a ``Portfolio`` of them as a model with no losses."""
    if isinstance(thing, Model):
        return thing
    portfolio = Portfolio({"all": thing}, Comonotonic()) if isinstance(thing, Compound) else thing
    if not isinstance(portfolio, Portfolio):
        raise ValueError(
            f"capital needs a fitted model, a Compound or a Portfolio, got {thing!r:.80}"
        )
    cells = [_as_cell(name, cell) for name, cell in portfolio.cells.items()]
    return Model({cell.name: cell for cell in cells}, portfolio.dependence)
