"""The quantile tables that copulas and bounds read, for cells with jumps and kinks."""

import numpy as np
import pytest

import oprisk as op

BODY = op.LogNormal(10, 1.5).rvs(400, seed=1)
CAPPED = op.Insurance(0, max_payment=2e6).recovered(op.LogNormal(12, 1.5))
CELLS = {
    "capped": op.Compound(op.Poisson(3), CAPPED),
    "busy and capped": op.Compound(op.NegativeBinomial(mu=80, size=5), CAPPED),
    "insured": op.Compound(
        op.Poisson(0.7), op.Insurance(1e5, max_payment=1e6).net(op.Lomax(2, 1e5))
    ),
    "observed": op.Compound(op.Poisson(1.5), op.Empirical(BODY)),
    "whole amounts": op.Compound(op.Poisson(4), op.Empirical(np.round(BODY))),
    "thousands": op.Compound(op.Poisson(4), op.Empirical(np.round(BODY, -3))),
    "spliced": op.Compound(
        op.Poisson(2), op.Spliced(op.Empirical(BODY), op.Pareto(1.2, 1e5), 1e5, 0.1)
    ),
    "bounded": op.Compound(op.Binomial(1, 0.7), op.PERT(1e5, 1e6, 1e7)),
    "certain": op.Compound(op.Binomial(2, 1), op.Discrete([1, np.pi], [0.9, 0.1])),
}


@pytest.mark.parametrize("name", CELLS)
def test_the_tail_or_the_amount_is_right(name):
    cell, levels = CELLS[name], np.array([0.02, 0.31, 0.6, 0.9, 0.99, 0.999, 0.99999])
    # With one part, a bound is that part's own tabulated quantile.
    tabulated = np.array([op.value_at_risk_bounds([cell], level).upper for level in levels])
    tails = 1 - levels
    low, high = (op.value_at_risk(cell, list(1 - tails * f), 1e-5) for f in (1.0001, 0.9999))
    assert (tabulated >= np.multiply(low, 1 - 1e-4)).all()
    assert (tabulated <= np.multiply(high, 1 + 1e-4)).all()
