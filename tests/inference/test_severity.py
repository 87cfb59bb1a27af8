"""Severity fits, against SciPy's densities and against the laws at each family's edges."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import oprisk as op

U = 5e3
#: A law, and its family in SciPy as a function of the free parameters.
TABLE = [
    (op.Exponential(3e4), lambda s: stats.expon(scale=s)),
    (op.Gamma(0.7, 5e4), lambda a, s: stats.gamma(a, scale=s)),
    (op.LogNormal(9, 2), lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu))),
    (op.InverseGaussian(5e4, 2e4), lambda mu, shape: stats.invgauss(mu / shape, scale=shape)),
    (op.Weibull(0.5, 2e4), lambda k, s: stats.weibull_min(k, scale=s)),
    (op.LogLogistic(1.2, 1e4), lambda k, s: stats.fisk(k, scale=s)),
    (op.Burr(1.5, 0.8, 2e4), lambda c, k, s: stats.burr12(c, k, scale=s)),
    (op.Pareto(1.1, U), lambda a: stats.pareto(a, scale=U)),
    (op.Lomax(1.5, 2e4), lambda a, s: stats.lomax(a, scale=s)),
    (op.GeneralizedPareto(0.7, 2e4, loc=U), lambda xi, s: stats.genpareto(xi, U, s)),
    (op.GeneralizedPareto(-0.2, 9e4, loc=U), lambda xi, s: stats.genpareto(xi, U, s)),
    (op.GeneralizedExtremeValue(0.6, 1e4, loc=2e4), lambda xi, s, m: stats.genextreme(-xi, m, s)),
    (op.Frechet(1.3, 1e4), lambda a, s: stats.invweibull(a, scale=s)),
    (op.Gumbel(1e4, loc=2e4), lambda s, m: stats.gumbel_r(m, s)),
]
LAWS = [law for law, _ in TABLE]
COMMON = ["LogNormal", "Weibull", "LogLogistic", "GeneralizedPareto", "Pareto", "Exponential"]


def sample(law, size=300):
    return law.truncate(lower=U).rvs(size, seed=1)


def grid(size):
    return (np.arange(size) + 0.5) / size


@pytest.mark.parametrize(("law", "peer"), TABLE, ids=lambda x: type(x).__name__)
def test_score_and_information_are_scipys_under_two_thresholds(law, peer):
    losses = np.append(sample(law), law.truncate(lower=4 * U).rvs(101, seed=2))
    thresholds = np.repeat([U, 4 * U], [300, 101])
    fit = op.fit_severity(losses, type(law), thresholds)
    centre, basis = np.array([*fit.estimates.values()]), np.linalg.cholesky(fit.covariance)

    def likelihood(z):
        frozen = peer(*(centre + basis @ z))
        return np.sum(frozen.logpdf(losses) - frozen.logsf(thresholds))

    h, identity = 1e-3, np.eye(centre.size)
    assert likelihood(0 * centre) == pytest.approx(fit.log_likelihood, abs=1e-8)
    for a in h * identity:
        assert abs(likelihood(a) - likelihood(-a)) < 1e-4 * h
    curvature = [
        [
            likelihood(a - b) + likelihood(b - a) - likelihood(a + b) - likelihood(-a - b)
            for a in h * identity
        ]
        for b in h * identity
    ]
    assert np.array(curvature) / (4 * h * h) == pytest.approx(identity, abs=2e-3)


@pytest.mark.parametrize(
    "law", [op.LogWeibull(5, 10), op.LogGamma(30, 3), op.GandH(1.5, 0.2, 1e4, loc=2e4)], ids=repr
)
def test_recovers_the_families_that_scipy_lacks(law):
    losses = sample(law, 200)
    fit = op.fit_severity(losses, type(law).__name__.upper(), U)
    assert fit.log_likelihood == pytest.approx(fit.observed.logpdf(losses).sum())
    assert fit.log_likelihood > law.truncate(lower=U).logpdf(losses).sum()
    for name, error in fit.standard_errors.items():
        assert abs(fit.estimates[name] - getattr(law, name)) < 3 * error


@pytest.mark.parametrize("unit", [1e-12, 1e15])
@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_the_currency_unit_changes_nothing(law, unit):
    losses = sample(law, 100)
    fit, scaled = (op.fit_severity(losses * k, type(law), U * k) for k in (1, unit))
    assert scaled.observed.isf(1e-4) == pytest.approx(fit.observed.isf(1e-4) * unit, rel=1e-5)
    assert scaled.log_likelihood == pytest.approx(fit.log_likelihood - 100 * np.log(unit), abs=1e-7)


HEAVIER_THAN_PARETO = U * np.exp((-np.log(grid(60))) ** 1.5)
LIGHT = U + 1e3 * (-np.log(grid(60))) ** 0.7
CONVEX = U + 1e3 * (-np.log(grid(60))) ** 1.4


@pytest.mark.parametrize(
    ("family", "losses", "limit"),
    [
        *(
            (name, HEAVIER_THAN_PARETO, op.Pareto)
            for name in [*COMMON[:3], "Lomax", "Frechet", "Burr"]
        ),
        ("InverseGaussian", CONVEX, r"x\^-1.5"),
        ("Lomax", LIGHT, op.Exponential),
        ("Burr", U + 1e4 * grid(60) ** 0.5, op.Weibull),
        ("Gumbel", CONVEX, op.Exponential),
        ("GeneralizedExtremeValue", CONVEX, op.GeneralizedPareto),
        ("GeneralizedExtremeValue", U + 1e3 * grid(30) ** 0.2, "reversed exponential"),
        ("GeneralizedPareto", U + grid(30) ** 0.5, "uniform"),
        ("Gamma", CONVEX, r"exp\(-x / scale\) / x"),
        ("LogGamma", HEAVIER_THAN_PARETO, "shape 0"),
        ("LogWeibull", HEAVIER_THAN_PARETO, "log-Pareto"),
        ("GandH", 2 * U + 1e3 * grid(30) ** 1.2, "h = 0"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_each_edge_is_named_with_its_likelihood(family, losses, limit):
    with pytest.warns(
        op.FitWarning, match=f"no maximum exists.*{getattr(limit, '__name__', limit)}"
    ):
        fit = op.fit_severity(losses, family, U)
    assert not fit.converged
    assert not fit.standard_errors
    assert f"{fit.log_likelihood:.4f}" in fit.notes[0]
    assert fit.observed.logpdf(losses).sum() == pytest.approx(fit.log_likelihood, abs=0.1)
    if not isinstance(limit, str):
        assert type(fit.distribution) is limit


def test_a_weibull_scale_that_underflows_is_reported():
    losses = U * np.exp((-np.log(grid(20_000))) ** 0.998)
    with pytest.warns(op.FitWarning, match="floating point"):
        assert type(op.fit_severity(losses, op.Weibull, U).distribution) is op.Pareto


@pytest.mark.filterwarnings("ignore::oprisk.FitWarning")
@pytest.mark.parametrize("family", COMMON[:4])
@given(seed=st.integers(0, 999), size=st.integers(5, 60), power=st.floats(0.3, 3))
def test_no_fit_with_a_parameter_fixed_is_better(family, seed, size, power):
    losses = 1 + np.random.default_rng(seed).pareto(2, size) ** power
    fit = op.fit_severity(losses, family, 1)
    name = "sigma" if family == "LogNormal" else "shape"
    held = op.fit_severity(losses, family, 1, fixed={name: fit.estimates.get(name, 0.5) * 1.05})
    assert held.log_likelihood <= fit.log_likelihood + 1e-7


def test_generalized_pareto_through_a_shape_of_zero():
    power = optimize.brentq(lambda p: stats.variation((-np.log(grid(200))) ** p) - 1, 0.9, 1.1)
    losses = (-np.log(grid(200))) ** power  # the score for the shape is zero at the exponential
    fit = op.fit_severity(losses, op.GeneralizedPareto)
    assert [*fit.estimates.values()] == pytest.approx([0, losses.mean()], abs=1e-9)
    third = np.mean((losses / losses.mean()) ** 3)
    assert fit.standard_errors["shape"] == pytest.approx((200 * (2 * third / 3 - 3)) ** -0.5)


def test_fixed_parameters_are_held_and_not_counted():
    losses = sample(op.LogNormal(12, 0.5))
    fit = op.fit_severity(losses, op.LogNormal, fixed={"sigma": 2})
    assert fit.estimates == pytest.approx({"mu": np.log(losses).mean()})
    assert fit.standard_errors == pytest.approx({"mu": 2 / 300**0.5}, rel=1e-4)
    assert fit.aic == 2 - 2 * fit.log_likelihood
    assert fit.bic == pytest.approx(np.log(300) - 2 * fit.log_likelihood)


def test_pareto_without_a_threshold_starts_at_the_smallest_loss():
    losses = sample(op.Pareto(2, U))
    fit = op.fit_severity(losses, op.Pareto)
    assert [fit.distribution.shape, 0, fit.distribution.scale] == pytest.approx(
        stats.pareto.fit(losses, floc=0)
    )
    assert fit.aic == 4 - 2 * fit.log_likelihood


def test_no_threshold_at_all_is_scipys_fit():
    values = op.Gumbel(2).rvs(100, seed=1)
    law = op.fit_severity(values, op.Gumbel, -np.inf).distribution
    assert (law.loc, law.scale) == pytest.approx(stats.gumbel_r.fit(values), abs=1e-6)


@pytest.mark.parametrize(
    "law", [op.Gamma(2, 1e4), op.Weibull(0.8, 1e4), op.GeneralizedPareto(0.1, 1e4, loc=U)], ids=repr
)
def test_moments_above_the_threshold_are_matched(law):
    losses = sample(law)
    fit = op.fit_severity(losses, type(law), U, "moments")
    assert (fit.observed.mean(), fit.observed.var()) == pytest.approx((losses.mean(), losses.var()))


def test_moments_warn_where_they_mislead():
    with pytest.warns(op.FitWarning, match="no moment of order 4"):
        op.fit_severity(sample(op.GeneralizedPareto(0.7, U)), op.GeneralizedPareto, U, "moments")
    with pytest.warns(op.FitWarning, match="no distribution of the family has the moments"):
        assert not op.fit_severity(LIGHT, op.Lomax, U, "moments").converged


@pytest.mark.parametrize("method", ["moments", "probability_weighted_moments"])
def test_errors_of_moment_fits_are_the_spread_of_the_estimates(method):
    law = op.GeneralizedPareto(-0.05 if method == "moments" else 0.1, 3)
    fits = [op.fit_severity(law.rvs(2000, seed=k), type(law), 0, method) for k in range(120)]
    estimates = np.array([[*fit.estimates.values()] for fit in fits])
    assert estimates.mean(axis=0) == pytest.approx([law.shape, 3], abs=0.03)
    assert np.cov(estimates.T) == pytest.approx(np.mean([f.covariance for f in fits], 0), rel=0.3)


def test_ranking():
    losses = sample(op.Weibull(0.5, 2e4), 3000)
    ranking = op.select_severity(losses, threshold=U)
    assert ranking.best.family is op.Weibull
    assert [*ranking.scores] == sorted(fit.aic for fit in ranking)
    assert pickle.loads(pickle.dumps(ranking)).scores == ranking.scores
    by_tail = op.select_severity(losses, threshold=U, criterion="ad_up")
    assert by_tail.scores[0] == op.goodness_of_fit(by_tail.best, 1)["ad_up"].statistic
    last = op.select_severity(HEAVIER_THAN_PARETO, ["lognormal", "exponential"], U)
    assert [fit.converged for fit in last] == [True, False]
    assert "no maximum, tends to Pareto" in repr(last)


def test_splice_is_the_sum_of_its_parts():
    body, tail = op.LogNormal(9, 1), op.GeneralizedPareto(0.6, 3e4, loc=4e4)
    losses = sample(op.Spliced(body, tail, 4e4, 0.1), 3000)
    fit = op.fit_splice(losses, 4e4, body="lognormal", threshold=U)
    assert fit.log_likelihood == pytest.approx(fit.observed.logpdf(losses).sum())
    assert fit.aic == 10 - 2 * fit.log_likelihood
    for name, truth in {"body_mu": 9, "body_sigma": 1, "tail_shape": 0.6}.items():
        assert abs(fit.estimates[name] - truth) < 3 * fit.standard_errors[name]
    empirical = op.fit_splice(losses, 4e4, tail=op.Weibull, threshold=U)
    assert empirical.observed.cdf(2e4) == pytest.approx(np.mean(losses <= 2e4))
    shape, _, scale = stats.weibull_min.fit(losses[losses > 4e4] / 4e4, floc=1)
    assert empirical.tail.estimates == pytest.approx({"shape": shape, "scale": 4e4 * scale}, 1e-3)
    with pytest.raises(ValueError, match="at least 3 in the tail"):
        op.fit_splice(losses, 1e12)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1, np.nan, 3], "LogNormal"), {}, "NaN at position 1"),
        (([], "LogNormal"), {}, "non-empty"),
        (([1, 2, 3], "LogNormal", 2), {}, "1 of the losses lie below"),
        (([0, 2, 3], "LogNormal"), {}, "above 0"),
        (([0.5, 2, 3], "LogGamma"), {}, "above 1"),
        (([1, 2, 3], "LogNormal", [0, 0]), {}, "one each for 3"),
        (([1, 2], "LogNormal"), {}, "at least 3 losses"),
        (([2, 2, 2], "Weibull"), {}, "all 2"),
        (([2, 2, 2], "Pareto", 2), {}, "on their threshold"),
        (([1, 2, 3], "Normal"), {}, "one of Burr"),
        (([1, 2, 3], op.LogNormal(0, 1)), {}, "class or its name"),
        (([1, 2, 3], "LogNormal", 0, "mle"), {}, "method must be"),
        (([1, 2, 3], "LogNormal", 0, "probability_weighted_moments"), {}, "only a Gen"),
        (([1, 2, 3], "LogNormal"), {"fixed": {"scale": 1}}, "mu, sigma"),
        (([1, 2, 3], "LogNormal"), {"fixed": {"sigma": -1}}, "sigma must be"),
        (([1, 2, 3], "Pareto"), {"fixed": {"scale": 2}}, "above 2"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        op.fit_severity(*arguments, **options)


def test_few_losses_are_warned_of():
    with pytest.warns(op.FitWarning, match="too few"):
        op.fit_severity([1, 2, 5], op.LogNormal)


def test_the_common_fits_load_no_scipy():
    code = (
        "import sys, oprisk as op; op.select_severity(op.Lomax(2, 1).rvs(99, seed=1));"
        "op.fit_frequency([1, 9, 3], 'NegativeBinomial'); print('scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.filterwarnings("ignore::oprisk.FitWarning")
@pytest.mark.parametrize("family", ["Frechet", "Weibull", "LogLogistic", "LogNormal"])
def test_losses_a_millionth_above_the_threshold(family):
    losses = 1e6 + np.random.default_rng(0).exponential(size=50)
    exponential = op.fit_severity(losses, op.Exponential, 1e6).log_likelihood
    assert op.fit_severity(losses, family, 1e6).log_likelihood > exponential - 1e-3


def test_negative_values_are_pointed_to_an_open_threshold():
    values = op.Gumbel(2).ppf((np.arange(100) + 0.5) / 100)
    with pytest.raises(ValueError, match=r"threshold=-math\.inf"):
        op.fit_severity(values, op.Gumbel)
    fit = op.fit_severity(values, op.Gumbel, threshold=-np.inf).distribution
    assert (fit.loc, fit.scale) == pytest.approx(stats.gumbel_r.fit(values), abs=1e-6)
