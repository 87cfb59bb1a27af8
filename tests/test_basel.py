import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oprisk import basel
from references import expected, published

sma = basel.standardised_measurement_approach


@published("roncalli-ex-51", "roncalli-all-eight-lines")
def test_basel_two(case):
    income = case["inputs"]["gross_income"]
    assert basel.basic_indicator_approach(income) == expected(case, "bia")
    totals = np.sum(list(income.values()), axis=0)
    assert basel.basic_indicator_approach(totals) == expected(case, "bia")
    assert basel.basic_indicator_approach(dict(enumerate(totals))) == expected(case, "bia")
    assert basel.standardised_approach(income) == expected(case, "tsa")


@published("roncalli-table-5.2-betas")
def test_betas(case):
    assert [basel.BETAS[line] for line in case["inputs"]["lines"]] == expected(case, "beta")


@published("roncalli-bic")
@pytest.mark.parametrize(("unit", "billion"), [("billions", 1), ("millions", 1e3), ("euros", 1e9)])
def test_component_in_any_unit(case, unit, billion):
    found = [
        basel.business_indicator_component(size * billion, unit=unit) / billion
        for size in case["inputs"]["bi_bn"]
    ]
    assert found == expected(case, "bic_bn")


@published("roncalli-sma")
def test_basel_three(case):
    inputs = case["inputs"]
    results = [
        sma(inputs["bi_bn"], [loss] * 10, unit="billions")
        for loss in inputs["average_annual_loss_bn"]
    ]
    assert results[0].business_indicator_component == expected(case, "bic_bn")
    assert [result.internal_loss_multiplier for result in results] == expected(case, "ilm")
    assert [result.capital for result in results] == expected(case, "capital_bn")


@published("roncalli-business-indicator")
def test_business_indicator(case):
    indicator = basel.business_indicator(**case["inputs"])
    assert indicator.interest_leases_dividends == expected(case, "ildc")
    assert indicator.services == expected(case, "sc")
    assert indicator.financial == expected(case, "fc")
    assert indicator.total == expected(case, "bi")
    assert basel.business_indicator_component(indicator, unit="billions") == expected(case, "bic")
    with pytest.raises(ValueError, match="fee_expense must be >= 0"):
        basel.business_indicator(**{**case["inputs"], "fee_expense": [-1, -1, -2]})


def test_lines_are_read_by_name_and_may_not_offset():
    income = {"BL2 - Trading & Sales": [-100] * 3, "Payments and Settlements": [300] * 3}
    assert basel.standardised_approach(income) == pytest.approx(36)
    assert basel.standardised_approach(income, offset=False) == pytest.approx(54)


@given(st.floats(0.01, 500), st.floats(0.001, 0.05), st.floats(0.5, 1e9))
def test_the_unit_only_scales_the_capital(size, loss_ratio, unit):
    factor = 1e9 / unit
    reference = sma(size, [loss_ratio * size] * 7, unit="billions")
    result = sma(size * factor, [loss_ratio * size * factor] * 7, unit=unit)
    assert result.bucket == reference.bucket
    assert result.capital == pytest.approx(reference.capital * factor)


def test_when_the_multiplier_is_one():
    assert "EU" in sma(35, unit="billions", use_losses=False).note
    assert sma(35, [1] * 4, unit="billions").capital == pytest.approx(5.37)
    assert sma(35, [1] * 4, unit="billions", use_losses=True).capital == pytest.approx(7.434755)
    small = sma(1, [0] * 10, unit="billions", use_losses=True)
    assert small.risk_weighted_assets == pytest.approx(12.5 * 0.12 * np.log(np.e - 1))
    assert [sma(x, [0], unit="billions").bucket for x in (1, 1.01, 30, 30.01)] == [1, 2, 2, 3]


def test_only_the_last_ten_years_count():
    assert basel.loss_component([1000] + [2] * 10) == 30
    assert basel.loss_component({year: year == 2010 for year in range(2020, 2009, -1)}) == 0


@pytest.mark.parametrize(
    "years",
    [
        [2019, 2020, 2020, 2022],
        np.array([2019, 2020, 2020, 2022], dtype=object),
        ["2019-12-31", "2020-01-01", "2020-05-05", "2022-12-31"],
        [datetime.date(year, 6, 1) for year in (2019, 2020, 2020, 2022)],
    ],
)
def test_annual_losses_keep_the_window_and_the_threshold(years):
    totals = basel.annual_losses(
        [9, 0.02, 0.019, 3], years, first_year=2020, last_year=2022, unit="millions"
    )
    assert totals == {2020: 0.02, 2021: 0, 2022: 3}


def test_a_wrong_unit_is_never_silent():
    with pytest.raises(TypeError, match="unit"):
        sma(35_000)
    with pytest.warns(UserWarning, match="EUR 35,000"):
        sma(35_000, unit="euros")
    with pytest.warns(UserWarning, match="same unit"):
        sma(35_000, [4e8] * 10, unit="millions")
    with pytest.warns(UserWarning, match="same unit"):
        sma(35e9, [400] * 10, unit="euros")
    with pytest.warns(UserWarning, match="no loss reaches"):
        basel.annual_losses([1.5], [2020], first_year=2020, last_year=2020, unit="euros")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: basel.basic_indicator_approach([1, 2]), "three years, got 2"),
        (lambda: basel.basic_indicator_approach([1, np.nan, 2]), "finite, got nan"),
        (lambda: basel.basic_indicator_approach([0, -1, -2]), "positive in none"),
        (lambda: basel.standardised_approach({"BL3": [1, 2, 3]}), "not a Basel business line"),
        (lambda: basel.standardised_approach([1, 2, 3]), "must map business lines"),
        (lambda: basel.loss_component({2020: 1, 2022: 1}), "skips a year after 2020"),
        (lambda: basel.loss_component([]), "at least one year"),
        (lambda: sma(35, unit="billions"), "use_losses=False"),
        (lambda: sma(35, unit="bn"), "got 'bn'"),
        (lambda: sma(-1, unit="euros"), ">= 0, got -1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
