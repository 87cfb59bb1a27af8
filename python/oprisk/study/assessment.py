"""The main job: from all that a firm knows to its capital."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..capital.results import Capital
from ..data.external import External
from ..data.losses import Losses
from ..data.scenario import Scenario
from ..data.tables.sources import Sources
from ..data.window import Period
from ..dependence.statements import Dependence
from ..inference.tail_prior import TailPrior
from ..model.families import Families
from ..model.model import Model
from ..model.options import LEVEL, RELIEF_CAP, SEED, SIMULATED_YEARS, ByCell, ByYear, is_default
from ..risk.policy import Policy
from .comparing import ModelLike
from .running import run

if TYPE_CHECKING:
    from concurrent.futures import Executor

#: A table of a study file, as a dict.
Table: TypeAlias = Mapping[str, object]


def assess(
    losses: Losses | Sources | Model | Capital | Compound | Portfolio | None = None,
    *,
    by: str | Sequence[str] | None = None,
    threshold: ByCell | ByYear | None = None,
    start: Period | None = None,
    end: Period | None = None,
    level: float = LEVEL,
    other_levels: Sequence[float] = (),
    frequency: Families | None = None,
    severity: Families | None = None,
    trend: bool = False,
    external: External | Sequence[External | Table] = (),
    scenarios: Sources | Sequence[Scenario] | Table | None = None,
    insurance: Policy | Sequence[Policy | Table] = (),
    relief_cap: float = RELIEF_CAP,
    dependence: Dependence | str | Table | None = None,
    seed: int = SEED,
    quick: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
    prior: TailPrior | Table | None = None,
    cells: Mapping[str, Table] | None = None,
    tail_threshold: ByCell | None = None,
    ground_up: bool = False,
    allocate_to: str | None = None,
    allocation_key: Literal["count", "amount"] | None = None,
    what_if: Sequence[Table] = (),
    appetite: Sequence[Table] = (),
    previous: ModelLike | None = None,
    title: str | None = None,
    simulated_years: int = SIMULATED_YEARS,
    progress: bool = False,
    **reading: object,
) -> Capital:
    """Operational-risk capital from losses, external losses, scenarios and insurance.

    Each cell is the independent sum of its fitted losses and its added scenarios. By default the
    severity is a ``TailCurve``, estimated for all cells at once, and the cells' figures are summed.
    The capital is max(net VaR, (1 - relief_cap) × gross VaR).

    Every key of a study file has an argument, and a table of that file is a dict here. Arguments
    that are given beside a study file override its keys: ``insurance=[]`` drops its policies,
    whereas ``None`` and ``False`` leave a key as it is. docs/study-file.md describes them all.

    Parameters
    ----------
    losses
        The firm's losses, as ``read_losses`` returns or reads them. It may also be a scenario
        register, a study file, or a model or its file, which is then used as it stands.
    by, threshold, start, end, frequency, trend, tail_threshold, ground_up
        As in ``fit_model``.
    severity
        A family, or several to choose from by AIC, in place of the tail curve.
    prior
        A ``TailPrior``, in place of the default one.
    level, other_levels, dependence, quick, seed, simulated_years, threads, executor, progress
        As in ``Model.capital``. The dependence may also be a table such as
        ``{"model": "student", "df": 4, "correlation": "correlations.xlsx"}``.
    external, insurance
        Lists of ``External`` and of ``Policy``.
    scenarios
        A register, its file, or a list of ``op.scenarios.Scenario``.
    cells
        An expert's choices by cell: ``severity``, ``frequency``, ``frequency_factor``,
        ``severity_factor`` and ``max_loss``, with a ``reason``.
    allocate_to, allocation_key
        A column among whose labels to share the capital, by the count (the default) or the amount
        of each cell's losses. It leaves the fit alone.
    what_if
        Changes to show beside the result. Each has a ``name``, and any of ``cells``,
        ``scenarios``, ``frequency_factor``, ``severity_factor``, ``add_loss``, ``drop``, ``cost``.
    appetite
        Points on the exceedance curve, each with an ``amount`` and ``once_in_years``.
    previous
        An earlier model or its file, to compare with.
    **reading
        Options of ``read_losses`` and ``op.scenarios.read_register``, such as ``where``.

    Examples
    --------
    >>> capital = op.assess(op.demo_losses(), by="Event Type", threshold=10_000)
    >>> lower, upper = capital.value_at_risk_interval
    >>> lower < capital.value_at_risk < upper
    True
    >>> op.save(capital.model, "model.json")
    >>> op.assess("model.json").value_at_risk == capital.value_at_risk
    True
    """
    given = {**locals(), **reading}
    del given["reading"]
    return run({name: value for name, value in given.items() if _is_given(value)})


def _is_given(value: object) -> bool:
    is_empty = isinstance(value, tuple) and not value
    return not (value is None or value is False or is_empty or is_default(value))
