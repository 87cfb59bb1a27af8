"""The regulator's formulas: Basel II's two simple approaches, and Basel III's standardised one."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import local_dates
from ..errors import warn
from ..text.numbers import format_number
from ..text.tables import html_table, text_table

#: The share of each business line's gross income that Basel II's standardised approach charges.
BETAS: Mapping[str, float] = MappingProxyType(
    {
        "corporate_finance": 0.18,
        "trading_and_sales": 0.18,
        "retail_banking": 0.12,
        "commercial_banking": 0.15,
        "payment_and_settlement": 0.18,
        "agency_services": 0.15,
        "asset_management": 0.12,
        "retail_brokerage": 0.12,
    }
)
_UNITS = {"euros": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
_BUCKETS = ((0.0, 1e9, 0.12), (1e9, 30e9, 0.15), (30e9, math.inf, 0.18))  # from, to (EUR), rate
_HEADER = ("Basel III standardised approach", "")
_LOSS_YEARS = 10
_FEWEST_LOSS_YEARS = 5

_Income = Mapping[str, ArrayLike]


def basic_indicator_approach(gross_income: ArrayLike | _Income) -> float:
    """Basel II's basic indicator capital: 15% of the mean positive gross income of three years.

    ``gross_income`` is three yearly figures, or those of each business line by name. A year at
    or below zero leaves both the sum and the count.

    >>> op.basel.basic_indicator_approach([100, 300, -50])
    30.0
    """
    if hasattr(gross_income, "items"):
        yearly = np.sum([income for _, income in _lines(gross_income)], axis=0)
    else:
        yearly = _three_years("gross_income", gross_income)
    if not (yearly > 0).any():
        raise ValueError(
            f"gross income is positive in none of the three years, got {yearly.tolist()}; "
            "the basic indicator gives no figure then, and the supervisor sets the capital"
        )
    return 0.15 * float(yearly[yearly > 0].mean())


def standardised_approach(gross_income: _Income, *, offset: bool = True) -> float:
    """Basel II's standardised capital: the three-year mean of max(sum of beta × income, 0).

    ``gross_income`` maps business lines (the names in ``BETAS``, in any case, with spaces or
    "&") to three yearly figures. ``offset=False`` stops a line's negative income from offsetting
    that of the others, as some supervisors require.

    >>> income = {"Retail Banking": [100, 100, 100], "Trading & Sales": [50, 50, -100]}
    >>> print(f"{op.basel.standardised_approach(income):.1f}")
    14.0
    """
    charges = np.array([_beta(line) * income for line, income in _lines(gross_income)])
    yearly = (charges if offset else np.maximum(charges, 0)).sum(axis=0)
    return float(np.maximum(yearly, 0).mean())


@dataclass(frozen=True)
class BusinessIndicator:
    """Basel III's business indicator, by component (ILDC, SC and FC); ``total`` is their sum.

    >>> op.basel.BusinessIndicator(interest_leases_dividends=3, services=2, financial=1).total
    6
    """

    interest_leases_dividends: float
    services: float
    financial: float

    @property
    def total(self) -> float:
        """BI = ILDC + SC + FC."""
        return self.interest_leases_dividends + self.services + self.financial

    def __float__(self) -> float:
        return float(self.total)


def business_indicator(
    *,
    interest_income: ArrayLike,
    interest_expense: ArrayLike,
    interest_earning_assets: ArrayLike,
    dividend_income: ArrayLike,
    other_operating_income: ArrayLike,
    other_operating_expense: ArrayLike,
    fee_income: ArrayLike,
    fee_expense: ArrayLike,
    trading_book_pnl: ArrayLike,
    banking_book_pnl: ArrayLike,
) -> BusinessIndicator:
    """The business indicator from three yearly figures of each item; expenses are positive.

    With avg the mean over the years::

        ILDC = min(avg |interest income − expense|, 2.25% × avg assets) + avg dividends
        SC   = max(avg other income, avg other expense) + max(avg fee income, avg fee expense)
        FC   = avg |trading book P&L| + avg |banking book P&L|

    >>> indicator = op.basel.business_indicator(
    ...     interest_income=[9, 8, 5], interest_expense=[5, 5, 6],
    ...     interest_earning_assets=[90, 80, 70], dividend_income=[0.2, 0.1, 0.3],
    ...     other_operating_income=[0.5, 0.2, 0.2], other_operating_expense=[0.3, 0.5, 0.4],
    ...     fee_income=[3, 2.5, 2], fee_expense=[1, 1, 2.5],
    ...     trading_book_pnl=[1.2, -0.9, 0.3], banking_book_pnl=[-0.2, 0.4, -0.3])
    >>> print(f"{indicator.total:.2f}")
    6.00
    """

    def unsigned(name: str, values: ArrayLike) -> NDArray[np.float64]:
        yearly = _three_years(name, values)
        if (yearly < 0).any():
            raise ValueError(
                f"{name} must be >= 0, got {yearly.tolist()}; give expenses as positive amounts"
            )
        return yearly

    def largest_mean(**items: ArrayLike) -> float:
        return max(float(unsigned(name, values).mean()) for name, values in items.items())

    def mean_size(name: str, values: ArrayLike) -> float:
        return float(np.abs(_three_years(name, values)).mean())

    earned = unsigned("interest_income", interest_income)
    margin = float(np.abs(earned - unsigned("interest_expense", interest_expense)).mean())
    cap = 0.0225 * float(unsigned("interest_earning_assets", interest_earning_assets).mean())
    dividends = float(unsigned("dividend_income", dividend_income).mean())
    other = largest_mean(
        other_operating_income=other_operating_income,
        other_operating_expense=other_operating_expense,
    )
    fees = largest_mean(fee_income=fee_income, fee_expense=fee_expense)
    trading = mean_size("trading_book_pnl", trading_book_pnl)
    banking = mean_size("banking_book_pnl", banking_book_pnl)
    return BusinessIndicator(min(margin, cap) + dividends, other + fees, trading + banking)


def business_indicator_component(
    indicator: float | BusinessIndicator, *, unit: str | float
) -> float:
    """The BIC: marginal rates of 12%, 15% and 18%, with breaks at EUR 1bn and 30bn.

    ``unit`` says what an amount of 1 is: "euros", "thousands", "millions" or "billions" of
    euros, or its value in euros for another currency. The result is in the same unit.

    >>> print(f"{op.basel.business_indicator_component(35, unit='billions'):.2f}")
    5.37
    """
    euros = euros_per(unit)
    size = _amount("the business indicator", indicator) * euros
    if size and not 1e6 <= size <= 1e12:
        warn(
            f"with unit={unit!r} the business indicator is EUR {size:,.0f}, which is unlike any "
            "bank's; check the unit, since it decides the bucket",
            UserWarning,
        )
    return sum(rate * max(min(size, end) - start, 0) for start, end, rate in _BUCKETS) / euros


def annual_losses(
    amounts: ArrayLike,
    years: ArrayLike,
    *,
    first_year: int,
    last_year: int,
    unit: str | float,
    threshold_in_euros: float = 20_000,
) -> dict[int, float]:
    """The total, in each year of the window, of the events that reach the threshold.

    ``amounts`` are events' losses net of all recoveries, in ``unit``; ``years`` are their
    accounting years or dates. The window is stated because a year with no event counts as zero.

    >>> op.basel.annual_losses([50, 10, 25], [2022, 2022, 2024],
    ...                        first_year=2022, last_year=2024, unit="thousands")
    {2022: 50.0, 2023: 0.0, 2024: 25.0}
    """
    losses, booked = _finite("amounts", amounts), _calendar_years(years)
    if losses.shape != booked.shape:
        raise ValueError(f"got {losses.size} amounts and {booked.size} years; give one of each")
    if (losses < 0).any():
        raise ValueError(
            f"amounts must be >= 0, got {losses.min()}; net each recovery against its event first"
        )
    if first_year > last_year:
        raise ValueError(f"first_year {first_year} is after last_year {last_year}")
    least = _amount("threshold_in_euros", threshold_in_euros) / euros_per(unit)
    counted = np.where(losses >= least, losses, 0.0)
    if losses.size and not counted.any():
        warn(
            f"no loss reaches EUR {threshold_in_euros:,.0f} with unit={unit!r}; check the unit",
            UserWarning,
        )
    return {year: math.fsum(counted[booked == year]) for year in range(first_year, last_year + 1)}


def loss_component(annual_losses: ArrayLike | Mapping[int, float]) -> float:
    """The LC: 15 times the mean annual loss of the last ten years, or of as many as there are.

    ``annual_losses`` are yearly totals, oldest first, or a mapping from year to total.

    >>> op.basel.loss_component([2, 0, 4, 1, 3])
    30.0
    """
    return 15 * float(_loss_history(annual_losses).mean())


def internal_loss_multiplier(*, loss_component: float, indicator_component: float) -> float:
    """The ILM, ln(e − 1 + (LC / BIC)^0.8).

    >>> print(f"{op.basel.internal_loss_multiplier(loss_component=0, indicator_component=5):.4f}")
    0.5413
    """
    if _amount("indicator_component", indicator_component) == 0:
        raise ValueError("indicator_component must be > 0, got 0; the multiplier divides by it")
    ratio = _amount("loss_component", loss_component) / indicator_component
    return math.log(math.e - 1 + math.pow(ratio, 0.8))


@dataclass(frozen=True, repr=False)
class StandardisedCapital:
    """Basel III's capital and the steps to it, in the unit of the amounts given.

    ``loss_component`` is None without a loss history; ``note`` says why the ILM is 1, if by rule.

    >>> op.basel.standardised_measurement_approach(800, unit="millions").bucket
    1
    """

    business_indicator: float
    bucket: int
    business_indicator_component: float
    loss_component: float | None
    internal_loss_multiplier: float
    note: str

    @property
    def capital(self) -> float:
        """BIC × ILM."""
        return self.business_indicator_component * self.internal_loss_multiplier

    @property
    def risk_weighted_assets(self) -> float:
        """12.5 × capital."""
        return 12.5 * self.capital

    def _rows(self) -> list[tuple[str, str]]:
        steps = {
            f"business indicator (bucket {self.bucket})": self.business_indicator,
            "business indicator component": self.business_indicator_component,
            "loss component": self.loss_component,
            "internal loss multiplier": self.internal_loss_multiplier,
            "capital": self.capital,
            "risk-weighted assets": self.risk_weighted_assets,
        }
        return [(name, format_number(value)) for name, value in steps.items() if value is not None]

    def __repr__(self) -> str:
        return f"{text_table(_HEADER, self._rows())}\n{self.note}".rstrip()

    def _repr_html_(self) -> str:
        return f"{html_table(_HEADER, self._rows())}<p>{self.note}</p>"


def standardised_measurement_approach(
    indicator: float | BusinessIndicator,
    annual_losses: ArrayLike | Mapping[int, float] | None = None,
    *,
    unit: str | float,
    use_losses: bool | None = None,
) -> StandardisedCapital:
    """Basel III's standardised capital, BIC × ILM.

    The business indicator and the annual losses are both in ``unit`` (see
    ``business_indicator_component``). By default the ILM is 1 in the first bucket, and with fewer
    than five years of losses. ``use_losses=False`` sets it to 1 always, as in the EU;
    ``use_losses=True`` computes it always, as a supervisor may allow or demand.

    >>> result = op.basel.standardised_measurement_approach(35, [1] * 10, unit="billions")
    >>> print(f"{result.internal_loss_multiplier:.4f} {result.capital:.4f}")
    1.3845 7.4348
    """
    component = business_indicator_component(indicator, unit=unit)
    size = float(indicator)
    bucket = 1 + sum(size > end / euros_per(unit) for _, end, _ in _BUCKETS)
    history = None if annual_losses is None else _loss_history(annual_losses)
    losses = None if history is None else loss_component(history)

    def without_losses(reason: str) -> StandardisedCapital:
        return StandardisedCapital(size, bucket, component, losses, 1.0, f"ILM = 1: {reason}")

    if use_losses is not None and not use_losses:
        return without_losses("losses are not used, as in the EU")
    if use_losses is None and bucket == 1:
        return without_losses("the business indicator is at most EUR 1bn")
    if history is None or losses is None:
        raise ValueError(
            "the internal loss multiplier needs annual_losses; give them, or pass "
            "use_losses=False for ILM = 1, as in the EU"
        )
    if use_losses is None and history.size < _FEWEST_LOSS_YEARS:
        return without_losses(f"the loss history covers {history.size} of the five years needed")
    multiplier = internal_loss_multiplier(loss_component=losses, indicator_component=component)
    if losses and not 2e-3 <= losses / component <= 100:
        warn(
            f"the loss component is {losses / component:.3g} times the business indicator "
            "component; check that the losses and the indicator are in the same unit",
            UserWarning,
        )
    return StandardisedCapital(size, bucket, component, losses, multiplier, "")


def _finite(name: str, values: Any) -> NDArray[np.float64]:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a sequence of numbers, got {values!r}") from None
    if array.ndim != 1:
        raise ValueError(f"{name} must be a flat sequence of numbers, got {values!r}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, got {array[~np.isfinite(array)][0]}")
    return array


def _three_years(name: str, values: Any) -> NDArray[np.float64]:
    yearly = _finite(name, values)
    if yearly.size != 3:
        raise ValueError(f"{name} needs the figures of the last three years, got {yearly.size}")
    return yearly


def _amount(name: str, value: float | BusinessIndicator) -> float:
    if not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be finite and >= 0, got {value}")
    return float(value)


def _lines(gross_income: Any) -> list[tuple[str, NDArray[np.float64]]]:
    lines = list(gross_income.items()) if hasattr(gross_income, "items") else []
    if lines and all(np.ndim(income) == 0 for _, income in lines):  # by year, not by line
        lines = [("all", [income for _, income in lines])]
    if not lines:
        raise ValueError(
            f"gross_income must map business lines to three yearly figures, got {gross_income!r}"
        )
    return [(line, _three_years(f"the gross income of {line!r}", income)) for line, income in lines]


def _beta(line: str) -> float:
    # Numbers and initials are not read: they name different lines in Basel's and the EU's lists.
    words = "_".join(re.findall("[a-z]+", str(line).lower().replace("&", " and ")))
    named = [name for name in BETAS if name in words.replace("payments", "payment")]
    if len(named) == 1:
        return BETAS[named[0]]
    raise ValueError(f"{line!r} is not a Basel business line; use one of {', '.join(BETAS)}")


def euros_per(unit: str | float) -> float:
    """The value in euros of an amount of 1."""
    euros = _UNITS.get(unit.lower(), math.nan) if isinstance(unit, str) else float(unit)
    if not 0 < euros < math.inf:
        raise ValueError(
            f"unit must be {', '.join(map(repr, _UNITS))} or the value in euros of an amount "
            f"of 1, got {unit!r}"
        )
    return euros


def _calendar_years(years: ArrayLike) -> NDArray[np.float64]:
    given = local_dates(years)
    if given.dtype.kind in "MOU":
        dates = given.astype("datetime64[Y]")
        if all(isinstance(year, int) for year in given.flat):  # NumPy counts those from 1970
            return _finite("years", given)
        given = np.where(np.isnat(dates), np.nan, dates.astype(np.int64) + 1970)
    return np.floor(_finite("years", given))


def _loss_history(annual_losses: Any) -> NDArray[np.float64]:
    """The totals of the last ten years at most."""
    if hasattr(annual_losses, "items"):
        by_year = sorted(annual_losses.items())
        years = _finite("the years of annual_losses", [year for year, _ in by_year])
        if (np.diff(years) != 1).any():
            raise ValueError(
                f"annual_losses skips a year after {years[:-1][np.diff(years) != 1][0]:.0f}; "
                "give 0 for a year with no loss"
            )
        annual_losses = [total for _, total in by_year]
    totals = _finite("annual_losses", annual_losses)[-_LOSS_YEARS:]
    if not totals.size or totals.sum() < 0:
        raise ValueError(
            f"annual_losses needs at least one year and a total >= 0, got {totals.tolist()}"
        )
    return totals
