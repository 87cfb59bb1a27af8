"""Insurance programmes against a plain simulation of their rules, and against closed forms."""

import math
from functools import cache

import numpy as np
import pytest
from scipy import stats

import oprisk as op
from oprisk.risk.programme import net_figures

YEARS, LEVEL = 150_000, 0.98
# By cell and part: the frequency, and the lognormal's mu and sigma.
PARTS = {
    ("Fraud", None): (op.Poisson(8), 0.0, 1.2),
    ("Fraud", "Rogue trader"): (op.Binomial(1, 0.1), 3.0, 0.8),
    ("Theft", None): (op.NegativeBinomial(mu=4, size=3), 0.5, 1.1),
    ("Damage", None): (op.Poisson(1.5), 1.0, 1.0),
    ("Damage", "Flood"): (op.Poisson(0.05), 3.0, 0.6),
}
CELLS = {}
for (cell, part), (frequency, mu, sigma) in PARTS.items():
    CELLS.setdefault(cell, {})[part] = op.Compound(frequency, op.LogNormal(mu, sigma))
MATRIX = np.array([[1, 0.6, 0.2], [0.6, 1, 0.4], [0.2, 0.4, 1]])
DEPENDENCES = {
    "sum": op.Comonotonic(),
    "independent": op.Independent(),
    "student": op.LossCopula(op.StudentCopula(MATRIX, df=4)),
    "frequencies": op.FrequencyCopula(op.GaussianCopula(MATRIX)),
}
BOTH = ["Fraud", "Theft"]
PROGRAMMES = {
    "shared": [
        op.Policy(
            "Crime",
            cells=BOTH,
            deductible=3,
            max_payment=40,
            annual_deductible=5,
            annual_max_payment=50,
            share=0.9,
            probability_of_cover=0.8,
            haircuts={"mismatch": 0.1, "default": 0.05},
        )
    ],
    "tower": [
        op.Policy("Primary", cells=BOTH, max_payment=10, annual_max_payment=30),
        op.Policy("Excess", cells=BOTH, deductible=10, max_payment=60, share=0.7),
        op.Policy("Flood", scenarios=["Flood"], deductible=5, annual_deductible=2),
    ],
    "overlap": [
        op.Policy("First", cells=["Fraud"], deductible=5, max_payment=25, probability_of_cover=0.6),
        op.Policy("Second", deductible=2, max_payment=50, share=0.5, annual_max_payment=45),
    ],
    "per loss": [
        op.Policy("First", cells=BOTH, deductible=5, max_payment=25, probability_of_cover=0.6),
        op.Policy("Second", deductible=2, max_payment=50, share=0.5, probability_of_cover=0.9),
    ],
}


@cache
def plain_losses(joined_frequencies):
    """Each part's losses, and the year of each."""
    random = np.random.default_rng(1)
    normals = random.multivariate_normal(np.zeros(3), MATRIX, YEARS)
    losses = {}
    for (cell, part), (frequency, mu, sigma) in PARTS.items():
        uniforms = random.random(YEARS)
        if joined_frequencies and part is None:
            uniforms = stats.norm.cdf(normals[:, list(CELLS).index(cell)])
        counts = np.searchsorted(frequency.cdf(np.arange(200)), uniforms)
        years = np.repeat(np.arange(YEARS), counts)
        losses[cell, part] = random.lognormal(mu, sigma, years.size), years
    return losses


@cache
def plain_claims(policies, joined_frequencies):
    """By cell, a table of years: the gross total, then each policy's claims."""
    random = np.random.default_rng(2)
    tables = {cell: np.zeros((1 + len(policies), YEARS)) for cell in CELLS}
    for (cell, part), (amounts, years) in plain_losses(joined_frequencies).items():
        tables[cell][0] += np.bincount(years, amounts, YEARS)
        taken = np.zeros((2, amounts.size))  # no programme here overlaps more than two deep
        for row, policy in enumerate(policies, 1):
            if (
                cell in policy.cells
                or part in policy.scenarios
                or not policy.cells + policy.scenarios
            ):
                covered = random.random(amounts.size) < policy.probability_of_cover
                start = policy.deductible
                end = np.clip(amounts, start, start + policy.max_payment)
                overlap = np.maximum(np.minimum(end, taken[1]) - np.maximum(start, taken[0]), 0)
                tables[cell][row] += np.bincount(years, covered * (end - start - overlap), YEARS)
                taken = np.where(covered, [np.full_like(end, start), end], taken)
    return list(tables.values())


def plain_recoveries(policies, table, splits):
    return np.array(
        [
            policy.share
            * math.prod(1 - cut for cut in policy.haircuts.values())
            * np.clip(
                claims - split * policy.annual_deductible, 0, split * policy.annual_max_payment
            )
            if split
            else 0 * claims
            for policy, claims, split in zip(policies, table[1:], splits, strict=True)
        ]
    )


def plain_figures(policies, dependence):
    """The net VaR with its standard error, and the recoveries by policy and year."""
    tables = plain_claims(tuple(policies), dependence == "frequencies")
    if dependence == "student":
        random = np.random.default_rng(3)
        scores = random.multivariate_normal(np.zeros(3), MATRIX, YEARS).T
        scores /= np.sqrt(random.chisquare(4, YEARS))
        tables = [
            table[:, np.argsort(table[0])[np.argsort(np.argsort(score))]]
            for table, score in zip(tables, scores, strict=True)
        ]
    tables = tables if dependence == "sum" else [sum(tables)]
    claims = np.array([table[1:].mean(axis=1) for table in tables])
    value = variance = recoveries = 0
    step = 2 * math.sqrt(LEVEL * (1 - LEVEL) / YEARS)
    for table, splits in zip(tables, claims / claims.sum(axis=0), strict=True):
        recovered = plain_recoveries(policies, table, splits)
        levels = [LEVEL - step, LEVEL, LEVEL + step]
        low, middle, high = np.quantile(table[0] - recovered.sum(axis=0), levels)
        value, variance = value + middle, variance + ((high - low) / 4) ** 2
        recoveries = recoveries + recovered
    return value, math.sqrt(variance), recoveries


@pytest.mark.parametrize("dependence", DEPENDENCES)
@pytest.mark.parametrize("programme", PROGRAMMES)
def test_figures_agree_with_a_plain_simulation(programme, dependence):
    policies = PROGRAMMES[programme]
    value, spread, recoveries = plain_figures(policies, dependence)
    figures = net_figures(CELLS, DEPENDENCES[dependence], policies, [LEVEL], years=2**17)
    [net], [gross] = figures.value_at_risk, figures.gross_value_at_risk
    assert abs(net - value) < 3.5 * math.hypot(spread, net.error / 2) < 0.035 * value
    assert net < 0.95 * gross
    for policy, years in zip(policies, recoveries, strict=True):
        found = figures.recoveries[policy.name]
        error = math.hypot(years.std() / math.sqrt(YEARS), found.error / 2)
        assert abs(found - years.mean()) < 4 * error
    tails, amounts = figures.curve
    assert np.interp(-math.log(1 - LEVEL), -np.log(tails), amounts) == pytest.approx(net, rel=0.02)
    assert (figures.years == 0) == (
        programme == "per loss" and dependence in ("sum", "independent")
    ) or dependence == "frequencies"
