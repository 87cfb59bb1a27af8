"""Non-stationary fits side by side."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ...text.tables import html_table, text_table
from .nonstationary_fit import PARAMETERS, NonstationaryFit
from .terms import without_change


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What ``compare`` returns: ``fits`` in the order given, each tested against the one before.

    ``statistics`` are twice the gain in log-likelihood and ``p_values`` their chi-square tails.
    Both are ``None`` for the first fit, and wherever the one before is not a special case.

    >>> years = np.repeat([2021, 2022, 2023, 2024], [20, 24, 28, 36])
    >>> losses = op.Exponential(1).rvs(years.size, seed=1)
    >>> rates = "constant", "trend"
    >>> fits = [op.extremes.fit_nonstationary(losses, years, 0, rate=rate) for rate in rates]
    >>> op.extremes.compare(fits).best.formulas["rate"]
    'trend'
    """

    fits: tuple[NonstationaryFit, ...]
    statistics: tuple[float | None, ...]
    p_values: tuple[float | None, ...]

    @property
    def best(self) -> NonstationaryFit:
        """The fit with the lowest AIC, among those that converged if any did."""
        return min(self.fits, key=lambda fit: (not fit.converged, fit.aic))

    def _table(self) -> tuple[list[str], list[list[str]]]:
        rows = [
            [
                *fit.formulas.values(),
                f"{fit.degrees_of_freedom:.1f}",
                f"{fit.log_likelihood:,.2f}",
                f"{fit.aic - self.best.aic:+.1f}" if fit.converged else "no maximum",
                "" if p is None else f"{p:.2g}",
            ]
            for fit, p in zip(self.fits, self.p_values, strict=True)
        ]
        return [*PARAMETERS, "degrees", "log-likelihood", "AIC - best", "p against above"], rows

    def __repr__(self) -> str:
        return text_table(*self._table(), left=3)

    def _repr_html_(self) -> str:
        return html_table(*self._table(), left=3)


def compare(fits: Iterable[NonstationaryFit]) -> Comparison:
    """Compare fits to the same losses by AIC, and each with the one before by likelihood ratio.

    List them from simple to rich. The chi-square distribution does not hold for a change point that
    was searched for: where that is all a fit adds, its p-value is its ``change_point_p_value``, and
    where it adds more there is none. With splines the degrees of freedom are the effective ones,
    and the p-value is approximate.

    >>> years = np.repeat([2021, 2022, 2023, 2024], [20, 24, 28, 36])
    >>> losses = op.Exponential(1).rvs(years.size, seed=1)
    >>> rates = "constant", "trend"
    >>> fits = [op.extremes.fit_nonstationary(losses, years, 0, rate=rate) for rate in rates]
    >>> print(f"{op.extremes.compare(fits).p_values[1]:.3f}")
    0.025
    """
    listed = tuple(fits) if isinstance(fits, Iterable) else ()
    if not listed or not all(isinstance(fit, NonstationaryFit) for fit in listed):
        raise ValueError(f"fits must be a list of results of fit_nonstationary, got {fits!r:.80}")
    if not all(fit._history.same_as(listed[0]._history) for fit in listed):
        raise ValueError(
            "fits can be compared only on the same losses, threshold, types, window and exposure"
        )
    tests = [(None, None), *map(_test, listed, listed[1:])]
    return Comparison(listed, *zip(*tests, strict=True))


def _test(simple: NonstationaryFit, rich: NonstationaryFit) -> tuple[float | None, float | None]:
    from scipy.special import chdtrc

    few, many = simple._solution.terms, rich._solution.terms
    if not (
        simple.converged
        and rich.converged
        and all(few[name] <= many[name] for name in PARAMETERS)
        and simple.change_point in (None, rich.change_point)
    ):
        return None, None
    statistic = max(2 * (rich.log_likelihood - simple.log_likelihood), 0.0)
    if rich.change_point_p_value is not None and simple.change_point_p_value is None:
        only_change = all(few[name] == without_change(many[name]) for name in PARAMETERS)
        return statistic, rich.change_point_p_value if only_change else None
    added = sum(
        big.total_degrees - small.total_degrees
        for small, big in zip(simple._solution.parts, rich._solution.parts, strict=True)
    )
    # A spline that AIC has shrunk to nearly a line still had its chance to bend.
    return statistic, float(chdtrc(max(added, 1.0), statistic))
