"""Fitting both halves of the model, with the search for a change point and its test."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...checks import Floats
from .regression import Regression, identified, regress, smooth
from .responses import Counts, Excesses, Response
from .terms import Columns, Layout, Terms, without_change

#: A replicate fits only this many change points, those with the largest score statistics.
_SHORTLIST = 3
#: Refits take a tenth of the penalty: with all of it they would flatten the curve a second time.
_SLACKENING = 1.0


@dataclass(frozen=True, eq=False)
class Solution:
    """The regressions of the counts and of the excesses, under one change point or none."""

    terms: Mapping[str, Terms]
    layout: Layout
    parts: tuple[Regression, ...]

    def parameters(self, years: Floats) -> Floats:
        """Rate, shape and scale, each by type and year."""
        predictors = np.vstack(
            [
                part.predict(columns_of(part.response, self.terms, self.layout, years))
                for part in self.parts
            ]
        )
        with np.errstate(over="ignore"):
            predictors[::2] = np.exp(predictors[::2])
        return predictors.reshape(3, len(self.layout.types), years.size)


def columns_of(
    response: Response, terms: Mapping[str, Terms], layout: Layout, years: Floats | None = None
) -> list[Columns]:
    return [layout.columns(terms[name], years) for name in response.parameters]


def changes(response: Response, terms: Mapping[str, Terms]) -> bool:
    return any("change" in terms[name] for name in response.parameters)


def candidates(layout: Layout) -> list[int]:
    """The change points that leave a tenth of the years, and two at least, on either side."""
    margin = max(2, layout.years.size // 10)
    return list(range(layout.first_year + margin - 1, layout.last_year - margin + 1))


def solve(
    responses: Sequence[Response],
    terms: Mapping[str, Terms],
    layouts: Sequence[Layout],
    degrees: float | None,
) -> Solution | None:
    """The fit with the lowest AIC among the layouts that the data identify."""
    solutions: list[Solution] = []
    for layout in layouts:
        columns = [columns_of(response, terms, layout) for response in responses]
        if not all(map(identified, responses, columns)):
            continue
        parts = [
            smooth(response, columns[i], degrees)
            if changes(response, terms) or not solutions
            else _moved(solutions[0].parts[i], columns[i])
            for i, response in enumerate(responses)
        ]
        solutions.append(Solution(terms, layout, tuple(parts)))
    return min(
        solutions,
        key=lambda s: (not all(p.converged for p in s.parts), sum(p.aic for p in s.parts)),
        default=None,
    )


def _moved(part: Regression, columns: Sequence[Columns]) -> Regression:
    """The same fit, with its trend measured from another year."""
    return regress(part.response, columns, part.stiffness, part.coefficients)


class Search:
    """The model without its change, and the score statistic of each change that it could have."""

    def __init__(self, solution: Solution):
        self.years = candidates(solution.layout)
        steady = {name: without_change(terms) for name, terms in solution.terms.items()}
        self.changing = [
            i for i, part in enumerate(solution.parts) if changes(part.response, solution.terms)
        ]
        responses = [solution.parts[i].response for i in self.changing]
        self.columns = [columns_of(response, steady, solution.layout) for response in responses]
        self.steps = [
            [solution.layout.steps(solution.terms[name], self.years) for name in r.parameters]
            for r in responses
        ]

    def scores(self, steady: Sequence[Regression]) -> Floats:
        return np.asarray(sum(map(Regression.score_statistics, steady, self.steps)))


def search_p_value(
    solution: Solution, degrees: float | None, replicates: int, random: np.random.Generator
) -> float:
    """How often a history with no change has, in some year, as large a score as this one."""
    search = Search(solution)
    steady = [
        smooth(solution.parts[i].response, columns, degrees)
        for i, columns in zip(search.changing, search.columns, strict=True)
    ]
    observed = search.scores(steady).max()
    as_large = 0
    for _ in range(replicates):
        refits = [
            regress(
                fit.response.simulate(fit.predictors, random),
                fit.columns,
                fit.stiffness,
                fit.coefficients,
            )
            for fit in steady
        ]
        as_large += search.scores(refits).max() >= observed * (1 - 1e-9)
    return float(as_large + 1) / (replicates + 1)


def resample(
    solution: Solution, searched: bool, replicates: int, random: np.random.Generator
) -> list[Solution]:
    """Refits of histories drawn from the solution, less those that have no maximum."""
    search = Search(solution) if searched else None
    layouts = {
        year: replace(solution.layout, change_point=year)
        for year in (search.years if search else [solution.layout.change_point])
    }
    columns = {
        year: [columns_of(part.response, solution.terms, layout) for part in solution.parts]
        for year, layout in layouts.items()
    }
    counts, excesses = solution.parts
    assert isinstance(counts.response, Counts)
    assert isinstance(excesses.response, Excesses)
    slack = [tuple(s - _SLACKENING for s in part.stiffness) for part in solution.parts]
    starts = [part.coefficients for part in solution.parts]
    found = []
    for _ in range(replicates):
        drawn = counts.response.simulate(counts.predictors, random)
        if drawn.observations < 3:
            continue
        sizes = excesses.response.simulate(excesses.predictors, random, drawn.counts)
        responses: list[Response] = [drawn, sizes]
        years = list(layouts)
        if search:
            steady = [
                regress(responses[i], steady_columns, solution.parts[i].stiffness)
                for i, steady_columns in zip(search.changing, search.columns, strict=True)
            ]
            years = [years[i] for i in np.argsort(search.scores(steady))[-_SHORTLIST:]]
        refits = []
        for year in years:
            if all(map(identified, responses, columns[year])):
                parts = tuple(map(regress, responses, columns[year], slack, starts))
                if all(part.converged for part in parts):
                    refits.append(Solution(solution.terms, layouts[year], parts))
        if refits:
            found.append(max(refits, key=lambda refit: sum(p.penalised for p in refit.parts)))
    return found
