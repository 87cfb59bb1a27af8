"""From a formula such as "type + change + spline" to the columns of a regression."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...checks import Floats

_OF_TIME = ("change", "trend", "spline")
_TERMS = ("type", *_OF_TIME, *(f"type:{term}" for term in _OF_TIME))
#: Rougher shapes than this many are penalised out of any fit that a loss history can support.
_MOST_WIGGLES = 48

Terms = frozenset[str]


def parse_terms(name: str, formula: Any) -> Terms:
    """The terms named, with those that they contain: a spline has a trend in it."""
    words = formula.lower().replace(" ", "").split("+") if isinstance(formula, str) else [formula]
    terms: set[str] = set()
    for word in words:
        if word not in ("constant", *_TERMS):
            raise ValueError(
                f"{name} must be 'constant' or a sum of {', '.join(_TERMS)}, "
                f"such as 'type + spline', got {formula!r}"
            )
        for term in (word, word.replace("spline", "trend")):
            terms |= {term, *term.split(":")}
    return frozenset(terms - {"constant"})


def formula_of(terms: Terms) -> str:
    """The shortest formula that gives these terms."""
    needed = [
        term
        for term in _TERMS
        if term in terms
        and (term == "type" or not any(term in parse_terms("", other) for other in terms - {term}))
    ]
    return " + ".join(needed) or "constant"


def without_change(terms: Terms) -> Terms:
    return terms - {"change", "type:change"}


class Columns(NamedTuple):
    """A row for each type and year, the years running fastest. Splines come last, unnamed."""

    matrix: Floats
    names: list[str]
    roughness: Floats  # the penalty is the sum of roughness × coefficient²
    levels: int  # how many leading columns are constants: one, or one for each type
    curves: int  # how many splines there are


@dataclass(frozen=True)
class Layout:
    """The types and years of a history, and the last year before its change, if it has one."""

    types: tuple[Any, ...]
    first_year: int
    last_year: int
    change_point: int | None = None

    @property
    def years(self) -> Floats:
        return np.arange(self.first_year, self.last_year + 1, dtype=float)

    @property
    def origin(self) -> int:
        """The year in which the trend is zero."""
        return self.last_year if self.change_point is None else self.change_point

    def columns(self, terms: Terms, years: Floats | None = None) -> Columns:
        years = self.years if years is None else years
        parts, names = [], []
        for name, values in (
            ("", np.ones_like(years)),
            ("change", 1.0 * (years >= self.origin + 1)),
            ("trend", years - self.origin),
        ):
            if name in terms or not name:
                by_type = (f"type:{name}" if name else "type") in terms
                parts.append(self._spread(values[:, None], by_type))
                labels = [f"type {label}" for label in self.types] if by_type else [""]
                names += [": ".join(filter(None, (label, name))) or "constant" for label in labels]
        roughness, curves = np.zeros(len(names)), 0
        if "spline" in terms:
            curves = len(self.types) if "type:spline" in terms else 1
            basis, penalty = _wiggles(years - self.first_year, self.years.size)
            parts.append(self._spread(basis, curves > 1))
            roughness = np.append(roughness, np.tile(penalty, curves))
        return Columns(np.hstack(parts), names, roughness, parts[0].shape[1], curves)

    def steps(self, terms: Terms, change_points: list[int]) -> Floats:
        """The columns that a change would add, for each of several change points."""
        count = 0 if "change" not in terms else None
        return np.stack(
            [
                self._spread(1.0 * (self.years > year)[:, None], "type:change" in terms)[:, :count]
                for year in change_points
            ]
        )

    def _spread(self, block: Any, by_type: bool) -> Floats:
        size = len(self.types)
        return np.asarray(np.kron(np.eye(size) if by_type else np.ones((size, 1)), block))


def _wiggles(x: Floats, knots: int) -> tuple[Floats, Floats]:
    """The curved part of a natural cubic spline with knots 0, 1, ...; straight beyond them."""
    spline, roughness = _natural_splines(knots)
    inside = np.clip(x, 0, knots - 1)
    return spline(inside) + (x - inside)[:, None] * spline(inside, 1), roughness


@cache
def _natural_splines(knots: int) -> tuple[Any, Floats]:
    # The integral of g''² is g' Q R⁻¹ Q' g for the values g at the knots. In that matrix's
    # eigenvectors the penalty is diagonal, and the two that it ignores are straight lines.
    from scipy.interpolate import CubicSpline

    inner = knots - 2
    q = np.diff(np.eye(knots), 2)
    r = (4 * np.eye(inner) + np.eye(inner, k=1) + np.eye(inner, k=-1)) / 6
    values, vectors = np.linalg.eigh(q @ np.linalg.solve(r, q.T))
    kept = slice(2, 2 + _MOST_WIGGLES)
    spline = CubicSpline(np.arange(knots), vectors[:, kept] * np.sqrt(knots), bc_type="natural")
    return spline, values[kept] / values[2]
