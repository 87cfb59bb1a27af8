"""The prices of a book of annual layers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, checks
from ..aggregate.compound import Compound
from ..aggregate.differences import ByPath, differences
from ..aggregate.portfolio import Portfolio
from ..errors import AccuracyWarning, warn
from ..text.numbers import format_number
from ..text.tables import html_table, text_table

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# A parameter moves by this share of its size, and the means are then priced this much finer.
_STEP, _FINER = 3e-4, 1e-3
# An error this small raises no warning: in a probability, and in a deviation over the mean.
_LEAST_PROBABILITY, _LEAST_DEVIATION = 1e-9, 1e-9
_MOST_ROWS_SHOWN = 20


class LayerPrices:
    """What ``price_layers`` returns: arrays, each with its errors in ``<name>_error``.

    ``mean`` and ``std`` are computed at once, and the other figures on first use.

    >>> cell = op.Compound(op.Poisson(10), op.Exponential(1))
    >>> prices = op.price_layers(cell, deductible=[10, 15], max_payment=5)
    >>> prices.attachment_probability.round(4), bool(max(prices.mean_error) < 1e-4)
    (array([0.4551, 0.1342]), True)
    """

    def __init__(
        self,
        cells: Sequence[Compound | Portfolio],
        deductible: checks.Floats,
        max_payment: checks.Floats,
        level: float,
        rtol: float,
        threads: int,
        gradients: bool,
    ):
        self.deductible: checks.Floats = deductible
        self.max_payment: checks.Floats = max_payment
        self.level: float = level
        self._cells, self._rtol, self._threads = cells, rtol, threads
        self._figures: dict[str, checks.Floats] = {}
        self._compute(mean=True, std=True)
        self._gradients = self._differentiate() if gradients else None

    def _price(self, **wanted: bool) -> dict[str, checks.Floats]:
        """By the figure's name, its values and its errors, each in the shape of the book."""
        totals = [cell._total for cell in self._cells]
        terms = self.deductible.ravel(), self.max_payment.ravel()
        found = _core.price_layers(
            totals, *terms, level=self.level, rtol=self._rtol, threads=self._threads, **wanted
        )
        return {name: rows.reshape(2, *self.deductible.shape) for name, rows in found.items()}

    def _compute(self, **wanted: bool) -> None:
        found = self._price(**wanted)
        for name, (values, errors) in found.items():
            floor = _LEAST_PROBABILITY * name.endswith("probability")
            if name == "std":
                floor = _LEAST_DEVIATION * found["mean"][0]
            missed = np.flatnonzero(errors > self._rtol * values + floor)
            if missed.size:
                first = missed[0]
                warn(
                    f"{name} misses rtol={self._rtol:g} for {missed.size} of {values.size} layers; "
                    f"at position {first} it is {values.flat[first]:g} ± "
                    f"{errors.flat[first]:.2g}. See {name}_error",
                    AccuracyWarning,
                )
        self._figures.update(found)

    def _figure(self, name: str, row: int) -> checks.Floats:
        if name not in self._figures:
            self._compute(**{"probabilities" if name.endswith("probability") else name: True})
        return self._figures[name][row, ...]

    def _differentiate(self) -> dict[str, checks.Floats]:
        if np.isinf(self.mean).any():
            raise ValueError(
                f"the mean of layer {np.isinf(self.mean).argmax()} is infinite, so it has no "
                "gradient; give it a max_payment"
            )
        distinct = {id(cell): cell for cell in self._cells}
        moves = {key: list(differences(cell, _STEP, terms=True)) for key, cell in distinct.items()}
        rows = [
            [cell, *(c for move in moves[id(cell)] for c in move.cells)] for cell in self._cells
        ]
        lengths = list(map(len, rows))
        found = _core.price_layers(
            [cell._total for row in rows for cell in row],
            np.repeat(self.deductible, lengths),
            np.repeat(self.max_payment, lengths),
            rtol=max(self._rtol * _FINER, 1e-9),
            threads=self._threads,
            mean=True,
        )
        means, slopes = iter(found["mean"].T.tolist()), {}
        for place, cell in enumerate(self._cells):
            centre = next(means)
            for move in moves[id(cell)]:
                values, errors = zip(centre, next(means), next(means), strict=True)
                if move.path not in slopes:
                    slopes[move.path] = np.zeros((2, len(rows)))
                error = float(np.abs(move.weights) @ errors) / move.step + move.bend(*values)
                slopes[move.path][:, place] = move.slope(*values), error
        shaped = {path: pair.reshape(2, *self.deductible.shape) for path, pair in slopes.items()}
        return shaped | self._price(gradients=True)

    def _slopes(self, row: int) -> dict[str, checks.Floats]:
        if self._gradients is None:
            raise AttributeError("these prices have no gradients; pass gradients=True")
        return ByPath((path, pair[row, ...]) for path, pair in self._gradients.items())

    @property
    def mean(self) -> checks.Floats:
        """The expected payment a year."""
        return self._figure("mean", 0)

    @property
    def std(self) -> checks.Floats:
        """The standard deviation of a year's payment."""
        return self._figure("std", 0)

    @property
    def value_at_risk(self) -> checks.Floats:
        """The quantile of a year's payment at ``level``."""
        return self._figure("value_at_risk", 0)

    @property
    def attachment_probability(self) -> checks.Floats:
        """P(S > deductible), the chance that the layer pays anything."""
        return self._figure("attachment_probability", 0)

    @property
    def exhaustion_probability(self) -> checks.Floats:
        """P(S >= deductible + max_payment), the chance that the layer pays in full."""
        return self._figure("exhaustion_probability", 0)

    @property
    def gradients(self) -> dict[str, checks.Floats]:
        """The mean's derivative by ``"deductible"``, ``"max_payment"`` and each parameter.

        The parameters are named as in ``sensitivities``; one that a cell lacks has a slope of 0.
        """
        return self._slopes(0)

    @property
    def mean_error(self) -> checks.Floats:
        """How far each ``mean`` may be off."""
        return self._figure("mean", 1)

    @property
    def std_error(self) -> checks.Floats:
        """How far each ``std`` may be off."""
        return self._figure("std", 1)

    @property
    def value_at_risk_error(self) -> checks.Floats:
        """How far each ``value_at_risk`` may be off."""
        return self._figure("value_at_risk", 1)

    @property
    def attachment_probability_error(self) -> checks.Floats:
        """How far each ``attachment_probability`` may be off."""
        return self._figure("attachment_probability", 1)

    @property
    def exhaustion_probability_error(self) -> checks.Floats:
        """How far each ``exhaustion_probability`` may be off."""
        return self._figure("exhaustion_probability", 1)

    @property
    def gradients_error(self) -> dict[str, checks.Floats]:
        """How far each of the ``gradients`` may be off."""
        return self._slopes(1)

    def _table(self) -> tuple[list[str], list[list[str]]]:
        columns = self.deductible, self.max_payment, self.mean, self.std
        rows = [
            [str(place), *(format_number(column.flat[place], digits=5) for column in columns)]
            for place in range(min(self.mean.size, _MOST_ROWS_SHOWN))
        ]
        if self.mean.size > len(rows):
            rows.append([f"and {self.mean.size - len(rows):,} more", "", "", "", ""])
        return ["layer", "deductible", "max_payment", "mean", "std"], rows

    def __repr__(self) -> str:
        return text_table(*self._table())

    def _repr_html_(self) -> str:
        return html_table(*self._table())


def price_layers(
    cells: Compound | Portfolio | Iterable[Compound | Portfolio],
    deductible: ArrayLike = 0,
    max_payment: ArrayLike = math.inf,
    *,
    level: float = 0.99,
    rtol: float = 1e-5,
    gradients: bool = False,
    threads: int | None = None,
) -> LayerPrices:
    """Price annual layers. Of a year's total S, each pays min(max(S - deductible, 0), max_payment).

    ``cells`` is a cell or a list of them; a portfolio with a transform counts as a cell. Terms on
    each loss belong to its severity: see ``Insurance.recovered``. The cells and the annual terms
    broadcast against each other, as NumPy's arrays do. A figure that misses the relative error
    ``rtol`` comes with an ``AccuracyWarning``. ``threads`` is every core by default.

    >>> claim = op.Insurance(50_000, max_payment=1e6).recovered(op.LogNormal(11, 2))
    >>> cells = [op.Compound(op.Poisson(rate), claim) for rate in (2, 5)]
    >>> op.price_layers(cells, deductible=500_000, max_payment=2e6)
    layer  deductible  max_payment     mean      std
    0         500,000    2,000,000  144,810  319,170
    1         500,000    2,000,000  472,470  590,660
    """
    single = isinstance(cells, str | Mapping) or not isinstance(cells, Iterable)
    given: list[Any] = [cells] if single else list(cells)  # type: ignore[arg-type]
    for place, cell in enumerate(given):
        if not isinstance(cell, Compound):
            _require_transform("cells" if single else f"cells[{place}]", cell)
    places = np.arange(len(given)).reshape(() if single else -1)
    terms = checks.numbers("deductible", deductible), checks.numbers("max_payment", max_payment)
    try:
        places, *book = (np.array(array) for array in np.broadcast_arrays(places, *terms))
    except ValueError:
        raise ValueError(
            f"{len(given)} cells, a deductible of shape {terms[0].shape} and a max_payment of "
            f"shape {terms[1].shape} do not broadcast; give each term as one number, or one for "
            "each cell"
        ) from None
    for array in book:
        array.flags.writeable = False  # later figures are computed from them
    return LayerPrices(
        [given[place] for place in places.ravel().tolist()],
        book[0],
        book[1],
        checks.level("level", level),
        checks.number("rtol", rtol),
        checks.thread_count(threads),
        gradients,
    )


def _require_transform(name: str, cell: object) -> None:
    if not isinstance(cell, Portfolio):
        raise ValueError(
            f"{name} must be an op.Compound(frequency, severity) or a portfolio, before its annual "
            f"terms, got {cell!r:.80}"
        )
    if cell._transform() is None:
        raise ValueError(
            f"{name} is a portfolio with no transform under {type(cell.dependence).__name__}; "
            "apply Insurance.payment to the years of portfolio.simulate(years)"
        )
