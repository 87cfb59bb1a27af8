import numpy as np
import pytest

import oprisk as op
from references import build_law, expected, published


def policy_of(inputs):
    return op.Insurance(inputs["deductible"], max_payment=inputs["upper"] - inputs["deductible"])


@published("roncalli-insurance-net")
def test_net_loss(case):
    x = np.array(case["inputs"]["x"])
    assert x - policy_of(case["inputs"]).payment(x) == expected(case, "net")
    assert policy_of(case["inputs"]).net(op.Empirical(x)).ppf(np.arange(1, 6) / 5) == expected(
        case, "net"
    )


@published("roncalli-insurance-layer")
def test_capital_relief(case):
    cell = op.Compound(build_law(case["inputs"]["count"]), build_law(case["inputs"]["loss"]))
    relief = op.insurance_relief(cell, policy_of(case["inputs"]))
    assert relief.gross_value_at_risk == expected(case, "gross_var")
    assert relief.net_value_at_risk == expected(case, "net_var")
    assert relief.expected_recovery == expected(case, "expected_recovery")
    assert relief.capital == expected(case, "capital")


@pytest.mark.parametrize("side", ["net", "recovered"])
@pytest.mark.parametrize(
    "policy", [op.Insurance(2, max_payment=3), op.Insurance(2), op.Insurance(0, max_payment=1)]
)
@pytest.mark.parametrize(
    "loss", [op.Gamma(2, 1), op.Pareto(0.8, 0.5), op.Discrete([1, 2, 4, 9], [0.4, 0.3, 0.2, 0.1])]
)
def test_an_annual_policy_on_one_loss_is_a_policy_on_that_loss(side, policy, loss):
    annual = getattr(policy, side)(op.Compound(op.Binomial(1, 1), loss))
    single = getattr(policy, side)(loss)
    for measure in (op.value_at_risk, op.expected_shortfall, op.tail_conditional_expectation):
        for level in (0.3, 0.8, 0.99):
            assert measure(annual, level) == pytest.approx(measure(single, level), rel=1e-6)
    assert annual.sf([-1, 0, 1.5, 2, 7]) == pytest.approx(single.sf([-1, 0, 1.5, 2, 7]), abs=1e-7)
    assert (annual.mean(), annual.var()) == pytest.approx(
        (single.mean(), single.var()), rel=1e-5, abs=1e-7
    )


def test_an_annual_policy_against_simulation():
    cell = op.Compound(op.Poisson(20), op.LogNormal(0, 1))
    net = op.Insurance(40, max_payment=25).net(cell)
    simulated = op.expected_shortfall(net.simulate(300_000, seed=1), 0.99)
    assert abs(simulated - op.expected_shortfall(net, 0.99)) < 4 * simulated.standard_error
    relief = op.insurance_relief(cell, op.Insurance(40, max_payment=5), annual=True)
    assert relief.relief == pytest.approx(5)
