"""A fitted model of peaks over a threshold that change with time and type."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import checks
from ...aggregate.compound import Compound
from ...checks import Floats
from ...errors import FitWarning, warn
from ...laws.counts import Poisson
from ...laws.families import GeneralizedPareto
from ...risk.measures import value_at_risk
from ...text.numbers import format_number
from ...text.tables import html_with_notes, text_table
from .change_point import Solution, resample
from .curve import Curve
from .diagnostics import warn_of_ties
from .history import History
from .regression import split
from .responses import Excesses
from .terms import formula_of

PARAMETERS = ("rate", "shape", "scale")
#: Picking the best of many years overfits as much as this many ordinary parameters do.
_SEARCH_DEGREES = 3
_YEARS_AHEAD = 3


@dataclass(frozen=True, eq=False, repr=False)
class NonstationaryFit:
    """What ``fit_nonstationary`` returns.

    ``change_point_p_value`` is the probability, with no change at all, that the search would find
    one as marked; it is ``None`` unless there was a search. ``warnings`` repeats those of the fit.

    >>> times = np.repeat([2021, 2022, 2023, 2024], [10, 20, 40, 80])
    >>> losses = op.GeneralizedPareto(0.5, 2, loc=1).rvs(150, seed=1)
    >>> fit = op.extremes.fit_nonstationary(losses, times, threshold=1, rate="trend")
    >>> print(f"{fit.cell(2025).frequency.rate:.1f} {fit.coefficients['rate']['trend']:.4f}")
    160.0 0.6931
    """

    _history: History
    _solution: Solution
    change_point_p_value: float | None
    warnings: tuple[str, ...]

    @property
    def threshold(self) -> float:
        """The model is of the losses that reach this amount."""
        return self._history.threshold

    @property
    def types(self) -> tuple[Hashable, ...]:
        """The labels of the types, sorted."""
        return self._history.layout.types

    @property
    def years(self) -> Floats:
        """The calendar years of the window."""
        return self._history.layout.years

    @property
    def counts(self) -> dict[Hashable, Floats]:
        """For each type, the number of exceedances in each of the ``years``."""
        table = self._history.counts.counts.reshape(len(self.types), -1)
        return dict(zip(self.types, table.copy(), strict=True))

    @property
    def change_point(self) -> int | None:
        """The last year before the change."""
        return self._solution.layout.change_point

    @property
    def formulas(self) -> dict[str, str]:
        """The terms of the rate, the shape and the scale."""
        return {name: formula_of(terms) for name, terms in self._solution.terms.items()}

    @property
    def converged(self) -> bool:
        """Whether the likelihood has a maximum and it was found."""
        return all(part.converged for part in self._solution.parts)

    @property
    def coefficients(self) -> dict[str, dict[str, float]]:
        """By parameter and term, on the log rate, the shape and the log scale.

        A trend is per year, and is zero at the change point or else in the last year.
        """
        return self._by_term([part.coefficients for part in self._solution.parts])

    @property
    def standard_errors(self) -> dict[str, dict[str, float]]:
        """From the observed information, given the change point and the smoothing."""
        return self._by_term([part.standard_errors() for part in self._solution.parts])

    @property
    def spline_degrees(self) -> dict[str, float]:
        """The effective degrees of freedom of each parameter's spline; a straight line has 1."""
        return {
            name: part.spline_degrees(i)
            for part in self._solution.parts
            for i, name in enumerate(part.response.parameters)
            if part.columns[i].curves
        }

    @property
    def count_log_likelihood(self) -> float:
        """That of the yearly counts alone."""
        return self._solution.parts[0].log_likelihood

    @property
    def log_likelihood(self) -> float:
        """That of the yearly counts plus that of the excesses."""
        return sum(part.log_likelihood for part in self._solution.parts)

    @property
    def degrees_of_freedom(self) -> float:
        """The effective number of parameters; a change point that was searched for adds three."""
        search = 0 if self.change_point_p_value is None else _SEARCH_DEGREES
        return search + sum(part.total_degrees for part in self._solution.parts)

    @property
    def aic(self) -> float:
        """2 (degrees_of_freedom - log_likelihood); lower is better."""
        return 2 * (self.degrees_of_freedom - self.log_likelihood)

    def cell(self, year: int, type: Hashable = None) -> Compound:
        """The model of a whole year's losses above the threshold, for one type.

        Outside the window a trend or spline goes on as a straight line.
        """
        year = checks.whole("year", year)
        beyond = max(self.years[0] - year, year - self.years[-1])
        if beyond > _YEARS_AHEAD and any("trend" in t for t in self._solution.terms.values()):
            warn(
                f"{year} lies {beyond:.0f} years outside the data, and the cell rests on a "
                "straight line drawn that far",
                FitWarning,
            )
        values = self._solution.parameters(np.array([float(year)]))
        return self._cell(*values[:, self._type_number(type), 0])

    def bands(
        self,
        quantity: str = "rate",
        type: Hashable = None,
        *,
        level: float = 0.999,
        confidence: float = 0.9,
        replicates: int = 400,
        seed: checks.Seed = None,
    ) -> Curve:
        """``"rate"``, ``"shape"``, ``"scale"`` or ``"value_at_risk"`` by year, with a band.

        The band holds the middle ``confidence`` of refits to histories drawn from this model. Each
        refit smooths less than the fit did, and repeats any search for the change point.
        """
        checks.choice("quantity", quantity, (*PARAMETERS, "value_at_risk"))
        kind, confidence = self._type_number(type), checks.fraction("confidence", confidence)
        replicates = checks.whole("replicates", replicates, 20)
        if not self.converged:
            raise ValueError("a fit that has not converged has no bands; use fewer terms")
        searched = self.change_point_p_value is not None
        random = np.random.default_rng(checks.seed_word(seed))
        refits = resample(self._solution, searched, replicates, random)
        if len(refits) < 0.95 * replicates:
            message = f"{replicates - len(refits)} of {replicates} replicates had no maximum"
            if len(refits) < replicates / 2:
                raise ValueError(f"{message}; there are too few losses for this many terms")
            warn(f"{message} and are left out, so the band is too narrow", FitWarning)
        values = np.array([s.parameters(self.years)[:, kind] for s in (self._solution, *refits)])
        if quantity in PARAMETERS:
            curves = values[:, PARAMETERS.index(quantity)]
        else:
            cells = [self._cell(*point) for point in values.swapaxes(1, 2).reshape(-1, 3)]
            curves = np.reshape(value_at_risk(cells, level, rtol=1e-4), (len(values), -1))
        lower, upper = np.quantile(curves[1:], [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
        label = quantity.replace("_", " ")
        return Curve(self.years, curves[0], lower, upper, confidence, "year", label)

    def residuals(self) -> Floats:
        """The Cox-Snell residuals of the exceedances in order of time: unit exponential."""
        part = self._solution.parts[1]
        assert isinstance(part.response, Excesses)
        return part.response.residuals(part.predictors)

    def scaled_waiting_times(self) -> Floats:
        """The fitted number of exceedances between each one and the next: unit exponential too."""
        history = self._history
        if not (history.times % 1).any():
            raise ValueError("waiting times need dates, and the times given were whole years")
        rates = self._solution.parameters(self.years)[0].sum(axis=0)
        edges = np.append(self.years, self.years[-1] + 1)
        waits = np.diff(np.interp(history.times, edges, np.append(0, np.cumsum(rates))))
        warn_of_ties(waits)
        return np.asarray(waits)

    def _cell(self, rate: float, shape: float, scale: float) -> Compound:
        return Compound(Poisson(rate), GeneralizedPareto(shape, scale, loc=self.threshold))

    def _type_number(self, label: Any) -> int:
        if label is None and len(self.types) == 1:
            return 0
        if label not in self.types:
            raise ValueError(
                f"type must be one of {', '.join(map(repr, self.types))}, got {label!r}"
            )
        return self.types.index(label)

    def _by_term(self, values: list[Floats]) -> dict[str, dict[str, float]]:
        return {
            name: dict(zip(columns.names, own.tolist(), strict=False))
            for part, joint in zip(self._solution.parts, values, strict=True)
            for name, columns, own in zip(
                part.response.parameters, part.columns, split(part.columns, joint), strict=True
            )
        }

    def _table(self) -> tuple[list[str], list[list[str]]]:
        errors, splines, rows = self.standard_errors, self.spline_degrees, []
        for name, terms in self.coefficients.items():
            label = name if name == "shape" else f"log {name}"
            for term, value in terms.items():
                error = errors[name][term]
                shown = format_number(value, error / 10 if math.isfinite(error) else 0, 4)
                rows.append([label, term, shown, format_number(error, digits=2)])
            if name in splines:
                rows.append([label, f"spline of {splines[name]:.1f} degrees", "", ""])
        return ["parameter", "term", "estimate", "standard error"], rows

    def _summary(self) -> list[str]:
        lines = [
            f"{self._history.times.size:,} losses from {format_number(self.threshold)} up, "
            f"{self.years[0]:.0f} to {self.years[-1]:.0f}; log-likelihood "
            f"{self.log_likelihood:,.2f}, AIC {self.aic:,.2f}"
        ]
        if self.change_point is not None:
            p = self.change_point_p_value
            how = "as given" if p is None else f"p = {p:.3f} allowing for the search"
            lines.append(f"Change after {self.change_point}, {how}")
        return lines + [f"WARNING: {message}" for message in self.warnings]

    def __repr__(self) -> str:
        return "\n".join([text_table(*self._table(), left=2), *self._summary()])

    def _repr_html_(self) -> str:
        return html_with_notes(*self._table(), self._summary(), left=2)
