"""Collection thresholds that differ between files, or over the years."""

import io
from unittest.mock import ANY

import numpy as np
import pytest

import oprisk as op
from oprisk.data.collection import changed_threshold, threshold_changes

YEARS = np.arange(2015, 2025)


def collected(seed, thresholds, rate=150, growth=0.0, inflation=0.0):
    random = np.random.default_rng(seed)
    ages = np.repeat(np.arange(10), random.poisson(rate * (1 + growth) ** np.arange(10)))
    amounts = random.lognormal(9, 2, len(ages)) * (1 + inflation) ** ages
    kept = amounts >= np.broadcast_to(thresholds, 10)[ages]
    return amounts[kept], YEARS[ages[kept]]


@pytest.mark.parametrize(
    ("thresholds", "expected"),
    [
        ([20_000] * 4 + [10_000] * 6, [(2015, 20_000), (2019, 10_000)]),
        ([1000] * 7 + [10_000] * 3, [(2015, 1000), (2022, 10_000)]),
        ([0] * 5 + [5000] * 5, [(2015, None), (2020, 5000)]),
        ([5e4] * 3 + [2e4] * 3 + [5e3] * 4, [(2015, 5e4), (2018, 2e4), (2021, 5e3)]),
        ([2e3] * 3 + [2e4] * 3 + [2e3] * 4, [(2015, 2e3), (2018, 2e4), (2021, 2e3)]),
    ],
)
def test_the_years_and_amounts_of_a_change(thresholds, expected):
    wanted = [(year, pytest.approx(x, rel=0.15) if x else ANY) for year, x in expected]
    hits = sum(threshold_changes(*collected(seed, thresholds)) == wanted for seed in range(40))
    assert hits >= 36


@pytest.mark.parametrize("threshold", [0, 10_000])
@pytest.mark.parametrize("rate", [15, 150, 3000])
@pytest.mark.parametrize("drift", [{}, {"growth": 0.15}, {"inflation": 0.1}])
def test_a_trend_or_inflation_is_no_change_of_threshold(threshold, rate, drift):
    assert not any(threshold_changes(*collected(n, threshold, rate, **drift)) for n in range(15))


def test_the_warning_gives_the_threshold_to_use():
    (found,) = changed_threshold(*collected(1, [20_000] * 4 + [10_000] * 6))
    assert "20,000 from 2015, then 10,000 from 2019" in found
    assert "`threshold=20000`" in found


def test_files_with_very_different_thresholds():
    def file(name, seed, threshold, rate):
        rows = zip(*collected(seed, threshold, rate), strict=True)
        stream = io.StringIO("loss,year\n" + "".join(f"{x:.2f},{year}\n" for x, year in rows))
        stream.name = name
        return stream

    pooled = op.read_losses([file("own.csv", 1, 1e4, 50), file("consortium.csv", 2, 1e6, 900)])
    (found,) = (w for w in op.fit_model(pooled).warnings if w.code == "sources_differ_in_threshold")
    assert "consortium.csv start at about 1,000,000, and those in own.csv at about 10,000" in found
    for seed in range(2, 20):
        assert not op.read_losses([file("a", 1, 0, 50), file("b", seed, 0, 2)]).warnings
