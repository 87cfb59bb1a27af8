import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import oprisk as op
from oprisk.scenarios import calibrate, combine, return_level, return_period
from references import build_law, expected, published

RULES = {
    "1": ("equal", False),
    "1/d": ("inverse_duration", False),
    "1/fitted d, iterated": ("inverse_duration", True),
    "1/d^2": ("inverse_variance", False),
    "1/fitted d^2, iterated": ("inverse_variance", True),
}
LOSSES = op.LogNormal(9, 2).truncate(lower=1e4).rvs(150, seed=1)


@published("roncalli-ex-58")
def test_published_return_periods(case):
    cell = op.Compound(build_law(case["inputs"]["count"]), build_law(case["inputs"]["loss"]))
    periods = return_period(cell, case["inputs"]["x"])
    assert periods == expected(case, "duration")
    assert 1 / periods == expected(case, "rate")
    assert return_level(cell, periods) == pytest.approx(case["inputs"]["x"])


@published("roncalli-ex-59", "roncalli-scenario")
@pytest.mark.parametrize("unit", [1, 1e-6])
def test_published_calibrations(case, unit):
    inputs = case["inputs"]
    weights, iterate = RULES[inputs["weights"]]
    scenarios = {x * unit: d for x, d in zip(inputs["amounts"], inputs["years"], strict=True)}
    result = calibrate(scenarios, inputs["family"], weights=weights, iterate=iterate)
    assert result.converged
    assert result.return_periods == expected(case, "durations")


@given(
    law=st.one_of(
        st.builds(op.LogNormal, st.floats(0, 12), st.floats(0.8, 3)),
        st.builds(op.Weibull, st.floats(0.25, 1.5), st.floats(1, 1e6)),
        st.builds(op.GeneralizedPareto, st.floats(0.1, 1.3), st.floats(1, 1e6)),
        st.builds(op.LogLogistic, st.floats(0.8, 3), st.floats(1, 1e6)),
    ),
    rate=st.floats(2, 100),
    known=st.booleans(),
)
def test_exact_scenarios_give_back_their_cell(law, rate, known):
    years = [1, 5, 20, 100]
    amounts = return_level(op.Compound(op.Poisson(rate), law), years)
    result = calibrate(np.column_stack([amounts, years]), type(law), rate=rate if known else None)
    assert result.rate == pytest.approx(rate, rel=1e-3)
    assert result.distribution.isf(1e-5) == pytest.approx(law.isf(1e-5), rel=1e-3)


def test_doubtful_scenarios_are_refused_or_flagged():
    with pytest.raises(ValueError, match="contradict.*5,000,000 once in 2 years"):
        calibrate({1e6: 3, 5e6: 2, 9e6: 30})
    with pytest.raises(ValueError, match="3 unknowns need"):
        calibrate({1e6: 3, 5e6: 20})
    with pytest.warns(op.FitWarning, match="cannot both hold"):
        calibrate([(1e6, 2), (1e6, 3), (5e6, 20)], "Pareto")
    with pytest.warns(op.FitWarning, match="the model puts the scenario"):
        calibrate({1e6: 1, 1.1e6: 20, 50e6: 25}, "Pareto")
    with pytest.warns(op.FitWarning, match="do not determine"):  # heavier than any lognormal
        assert not calibrate({1e6: 1, 1e7: 12, 1e8: 100}).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": [1, 2, 3]}, "must map amounts"),
        ({"scenarios": {1: 0, 2: 1, 3: 2}}, "must map amounts"),
        ({"weights": "optimal"}, "weights must be one of"),
        ({"weights": [1, 2]}, "3 numbers"),
        ({"weights": [1, 2, 3], "iterate": True}, "named rule"),
        ({"threshold": 1.5}, "below the threshold"),
        ({"fixed": {"sigma": -1}}, "sigma"),
    ],
)
def test_refuses(options, message):
    with pytest.raises(ValueError, match=message):
        calibrate(**{"scenarios": {1: 1, 2: 3, 4: 12}, **options})


def test_the_penalised_likelihood_is_maximised():
    scenarios = {2e6: 3, 20e6: 60}
    external = op.LogNormal(9, 2.2).truncate(lower=1e6).rvs(30, seed=2)
    options = {"external_losses": external, "external_years": 50, "external_weight": 0.3}
    result = combine(LOSSES, 5, scenarios, threshold=1e4, expert_weight=8, **options)

    def minus(point):
        rate, law = np.exp(point[0]), stats.lognorm(point[2], scale=np.exp(point[1]))
        total = stats.poisson.logpmf(150, 5 * rate) + np.sum(law.logpdf(LOSSES) - law.logsf(1e4))
        for weight, x, d in [
            (8, [2e6, 20e6], np.array([3, 60])),
            (0.3, np.sort(external), 50 / np.arange(30, 0, -1)),
        ]:
            total -= weight * np.sum((1 - law.sf(1e4) / (rate * law.sf(x)) / d) ** 2)
        return -total

    peer = optimize.minimize(minus, [3.4, 9, 2], method="Nelder-Mead", tol=1e-7).x
    found = [np.log(result.rate), result.distribution.mu, result.distribution.sigma]
    assert found == pytest.approx(peer, abs=1e-4)


@pytest.mark.filterwarnings("ignore::oprisk.FitWarning")
@pytest.mark.parametrize("family", ["LogNormal", "GeneralizedPareto"])
@pytest.mark.parametrize("period", [10, 3000])
def test_the_weights_move_it_from_the_losses_to_the_experts(family, period):
    data = op.fit_severity(LOSSES, family, threshold=1e4).distribution
    deaf, led = (
        combine(LOSSES, 5, {50e6: period}, family, threshold=1e4, expert_weight=weight)
        for weight in (0, 1e4)
    )
    assert deaf.distribution.parameters == pytest.approx(data.parameters, rel=1e-4)
    assert deaf.rate == pytest.approx(30)
    assert led.return_periods == pytest.approx([period], rel=0.01)


def test_warns_when_the_losses_contradict_a_scenario():
    with pytest.warns(op.FitWarning) as caught:
        result = combine(LOSSES, 5, {1e5: 10}, threshold=1e4)
    assert "the losses contradict the scenario 100,000" in str(caught[0].message)
    assert "WARNING: the model puts the scenario" in repr(result)
