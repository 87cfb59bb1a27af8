import numpy as np
import pytest

import oprisk as op
from oprisk import _core


def test_pcg64dxsm_is_numpys_bit_for_bit():
    generators = [np.random.PCG64DXSM(seed) for seed in range(8)]
    halves = [
        (generator.state["state"][key] >> shift) % 2**64
        for key in ("state", "inc")
        for shift in (64, 0)
        for generator in generators
    ]
    theirs = np.column_stack([generator.random_raw(500) for generator in generators])
    assert _core.random_words(halves, 3997) == theirs.ravel()[:3997].tolist()


@pytest.mark.parametrize("law", [op.Lomax(0.2, 1), op.LogStable(1.3, -1, 2.7, loc=10)], ids=repr)
def test_draws_keep_their_digits_where_the_quantile_is_steep(law):
    assert law.rvs(4001, seed=5)[:1999] == pytest.approx(law.rvs(1999, seed=5), rel=1e-8, abs=0)


OBSERVED = op.LogNormal(0, 2).rvs(1500, seed=1)


@pytest.mark.parametrize(
    "law",
    [
        op.Empirical(OBSERVED),
        op.Empirical(OBSERVED[:1024]),
        op.Empirical(OBSERVED.round()),
        op.Discrete(np.arange(40), 0.5 ** np.minimum(np.arange(1, 41), 39)),
        op.Spliced(op.Empirical(OBSERVED), op.GeneralizedPareto(0.6, 20, loc=30), 30, 0.05),
        op.Mixture([op.Empirical(OBSERVED[:50]), op.LogNormal(0, 1)], [0.4, 0.6]),
    ],
    ids=["equal", "on the slots' edges", "tied", "uneven", "spliced", "mixed"],
)
def test_draws_from_many_atoms_are_the_quantiles_of_the_uniforms(law):
    uniforms = op.GeneralizedPareto(-1, 1).rvs(50_003, seed=5)
    assert law.rvs(50_003, seed=5) == pytest.approx(law.ppf(uniforms), rel=1e-4)
