"""Annual layers against closed forms, sums over counts, and a fine lattice written in NumPy."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import oprisk as op

INF = math.inf
COUNTS = np.arange(1, 700)


def gamma_cell(frequency, shape):
    """The cell, and its total's exact cdf or sf: n such losses add up to a gamma."""
    counts = COUNTS[frequency.pmf(COUNTS) > 1e-50]
    none, weights = frequency.pmf(0), frequency.pmf(counts)

    def tail(x, upper=True):
        if upper:
            return weights @ special.gammaincc(shape * counts, x)
        return none + weights @ special.gammainc(shape * counts, x)

    return op.Compound(frequency, op.Gamma(shape, 1)), tail


def exact_moments(tail, start, width):
    def area(weight, low, high, upper):
        integrand = lambda y: weight(y) * tail(start + y, upper)  # noqa: E731
        return integrate.quad(integrand, low, high, epsabs=0, epsrel=1e-11, limit=200)[0]

    width = min(width, 3000)
    mean = area(lambda y: 1, 0, min(width, 100), True) + area(
        lambda y: 1, min(width, 100), width, True
    )
    below = area(lambda y: 2 * (mean - y), 0, mean, False)
    middle = min(mean + 100, width)
    above = sum(
        area(lambda y: 2 * (y - mean), *ends, True) for ends in ((mean, middle), (middle, width))
    )
    return mean, math.sqrt(below + above)


def check(prices, name, exact, rtol=1e-5, place=()):
    value, error = getattr(prices, name)[place], getattr(prices, f"{name}_error")[place]
    assert abs(value - exact) <= error + 1e-10 * exact
    assert error <= rtol * value


FREQUENCIES = [
    op.Poisson(0.02),
    op.Poisson(3),
    op.NegativeBinomial(mu=5, size=0.7),
    op.Binomial(4, 1),
    op.ZeroTruncated(op.Poisson(2)),
]


@pytest.mark.parametrize("frequency", FREQUENCIES, ids=repr)
@pytest.mark.parametrize("shape", [0.5, 2])
def test_gamma_losses(frequency, shape):
    cell, tail = gamma_cell(frequency, shape)
    terms = [(0, 1), (0, INF), (1.37, 4.1), (6, 1e-3), (0.01, 1e12), (9, INF), (45, 5), (45, INF)]
    prices = op.price_layers(cell, *np.transpose(terms))
    for place, (start, width) in enumerate(terms):
        mean, std = exact_moments(tail, start, width)
        check(prices, "mean", mean, place=place)
        check(prices, "std", std, place=place)
        check(prices, "attachment_probability", tail(start), place=place)


@pytest.mark.parametrize(
    ("rate", "start", "width"),
    [(3, 80, 5), (3, 120, INF), (30, 2, 5), (400, 790, 60)],
    ids=["remote", "remote with no limit", "all but exhausted", "frequent"],
)
def test_extreme_layers_keep_their_digits(rate, start, width):
    cell, tail = gamma_cell(op.Poisson(rate), 2)
    prices, (mean, std) = op.price_layers(cell, start, width), exact_moments(tail, start, width)
    check(prices, "mean", mean)
    check(prices, "std", std, rtol=1e-5 + 1e-12 * mean / std)


def test_a_remote_annual_layer_has_its_variance():
    layer = op.Insurance(45).recovered(op.Compound(op.Poisson(3), op.Gamma(2, 1)))
    assert layer.var() == pytest.approx(4.7629407224459965e-07, rel=1e-6, abs=0)


def test_a_million_losses_a_year():
    rate, n = 1e6, np.arange(990_000, 1_010_000)
    weights = stats.poisson.pmf(n, rate)
    mean = weights @ (n * special.gammaincc(n + 1, rate) - rate * special.gammaincc(n, rate))
    prices = op.price_layers(op.Compound(op.Poisson(rate), op.Exponential(1)), rate, 2e4)
    assert prices.mean == pytest.approx(mean, rel=1e-5)


def fine_lattice(rate, sf, limit, start, width, steps=20_000):
    """The payment's values and probabilities, for losses capped at a lattice point."""
    step = limit / steps
    tail = sum(sf(step * (np.arange(steps) + 0.5 + side / 12**0.5)) for side in (-1, 1)) / 2
    size = 1 << math.ceil(math.log2(4 * (start + width + limit) / step))
    damping = np.exp(-30 * np.arange(size) / size)
    masses = -np.diff(np.r_[1, tail, 0]) * damping[: steps + 1]
    count = math.ceil((start + width) / step)
    total = (np.fft.irfft(np.exp(rate * (np.fft.rfft(masses, size) - 1))) / damping)[:count]
    paid = np.clip(step * np.arange(count + 1) - start, 0, width)
    return paid, np.r_[total, 1 - total.sum()]


def insured(rate, mu, sigma, deductible, limit):
    claim = op.Insurance(deductible, max_payment=limit).recovered(op.LogNormal(mu, sigma))
    return op.Compound(op.Poisson(rate), claim)


def insured_moments(rate, mu, sigma, deductible, limit, start, width):
    sf = lambda x: special.ndtr((mu - np.log(deductible + x)) / sigma)  # noqa: E731
    paid, chances = fine_lattice(rate, sf, limit, start, width)
    mean = chances @ paid
    return mean, math.sqrt(chances @ (paid - mean) ** 2)


@pytest.mark.parametrize("seed", range(25))
def test_random_layers_over_insured_losses(seed):
    rng = np.random.default_rng(seed)
    limit = rng.choice([1e6, rng.uniform(3e5, 3e6)])
    policy = np.exp(rng.uniform(-1, 3)), rng.uniform(11, 12.5), rng.uniform(1.3, 2.3), 5e4, limit
    terms = (
        limit * rng.choice([0, 1, rng.uniform(0, 2)]),
        limit * rng.choice([2, rng.uniform(1, 3)]),
    )
    prices = op.price_layers(insured(*policy), *terms)
    for name, expected in zip(("mean", "std"), insured_moments(*policy, *terms), strict=True):
        value, error = getattr(prices, name), getattr(prices, f"{name}_error")
        assert abs(value - expected) <= error + 2e-8 * expected
        assert error <= 1e-5 * value


@pytest.mark.parametrize("values", [[1, 2.5, 7], [1, math.e, math.pi**2]], ids=["round", "any"])
def test_point_masses(values):
    rates, counts = np.array([1.0, 0.6, 0.4]), np.indices([25, 20, 18]).reshape(3, -1)
    chances, totals = stats.poisson.pmf(counts.T, rates).prod(axis=1), values @ counts
    cell = op.Compound(op.Poisson(2), op.Discrete(values, rates / 2))
    prices, paid = op.price_layers(cell, 3.5, 6.5), np.clip(totals - 3.5, 0, 6.5)
    check(prices, "mean", chances @ paid)
    check(prices, "std", math.sqrt(chances @ paid**2 - (chances @ paid) ** 2))
    check(prices, "attachment_probability", chances[totals > 3.5].sum())
    check(prices, "exhaustion_probability", chances[totals >= 10].sum())


def test_a_loss_at_its_cap_exhausts_one_layer_and_does_not_attach_the_next():
    claim = op.Insurance(0, max_payment=2).recovered(op.Exponential(1))
    prices = op.price_layers(op.Compound(op.Binomial(2, 0.5), claim), [0, 2], 2)
    capped = math.exp(-2)
    check(prices, "exhaustion_probability", capped / 2 + 3 * capped / 4, place=0)
    check(prices, "attachment_probability", 3 * capped / 4, place=1)
    check(prices, "exhaustion_probability", capped**2 / 4, place=1)


@pytest.mark.parametrize("width", [10, 1e4, 1e12])
def test_an_infinite_mean_leaves_a_limited_layer_finite(width):
    prices = op.price_layers(op.Compound(op.Binomial(1, 0.2), op.Pareto(0.5, 1)), 4, [width, INF])
    mean = 0.4 * (math.sqrt(4 + width) - 2)
    second = 0.8 * ((4 + width) ** 1.5 - 8) / 3 - 8 * mean
    check(prices, "mean", mean, place=0)
    check(prices, "std", math.sqrt(second - mean**2), place=0)
    assert (prices.mean[1], prices.std[1], prices.exhaustion_probability[1]) == (INF, INF, 0)


@pytest.mark.parametrize("start", [3, 1e6])
@pytest.mark.parametrize("shape", [1.5, 2.5])
def test_a_heavy_tail_with_no_limit(shape, start):
    prices = op.price_layers(op.Compound(op.Binomial(1, 0.2), op.Pareto(shape, 1)), start)
    mean = 0.2 * start ** (1 - shape) / (shape - 1)
    check(prices, "mean", mean)
    if shape > 2:
        check(prices, "std", math.sqrt(2 * mean * start / (shape - 2) - mean**2))
    else:
        assert prices.std == INF


def test_a_portfolio_is_priced_as_one_total():
    whole, tail = gamma_cell(op.Poisson(3), 2)
    parts = {rate: op.Compound(op.Poisson(rate), whole.severity) for rate in (1, 2)}
    prices = op.price_layers(op.Portfolio(parts, op.Independent()), 5, 30, gradients=True)
    check(prices, "std", exact_moments(tail, 5, 30)[1])
    check(prices, "value_at_risk", whole.ppf(0.99) - 5)
    by_rate = op.price_layers(whole, 5, 30, gradients=True).gradients["rate"]
    assert prices.gradients["cells[1].frequency.rate"] == pytest.approx(by_rate, rel=1e-5)


def test_gradients():
    point = np.array([4, 11.5, 1.8, 5e4, 1e6, 7e5, 1.6e6])
    prices = op.price_layers(insured(*point[:5]), *point[5:], gradients=True)
    names = "rate", "mu", "sigma", "policy.deductible", "policy.max_payment"
    for name, move in zip(
        (*names, "deductible", "max_payment"), np.diag(point * 3e-4), strict=True
    ):
        up, down = (insured_moments(*(point + side * move))[0] for side in (1, -1))
        slope = (up - down) / (2 * move.sum())
        assert prices.gradients[name] == pytest.approx(slope, rel=1e-4)
        assert prices.gradients_error[name] < 1e-3 * abs(slope)


def test_sensitivities_of_one_layer():
    cell, tail = gamma_cell(op.Poisson(3), 2)
    policy = op.Insurance(8, max_payment=20)
    paid, kept = (
        op.sensitivities(side(cell), measure="mean") for side in (policy.recovered, policy.net)
    )
    assert paid["deductible"] == pytest.approx(tail(28) - tail(8), rel=1e-5)
    assert paid["rate"] + kept["rate"] == pytest.approx(2, rel=1e-5)  # the mean of a loss
    assert kept["max_payment"] == pytest.approx(-tail(28), rel=1e-4)
    assert op.sensitivities(cell, measure="mean")["scale"] == pytest.approx(6)
    of_quantile = op.sensitivities(policy.recovered(cell))
    assert of_quantile["scale"] == pytest.approx(cell.ppf(0.999), rel=1e-4)
    assert (of_quantile["deductible"], of_quantile["max_payment"]) == (-1, 0)
    assert op.sensitivities(policy.net(cell)) == dict.fromkeys(of_quantile, 0) | {"deductible": 1}


def test_cells_and_terms_broadcast_on_any_number_of_threads():
    cells = [insured(rate, 11, 2, 1e4, 1e6) for rate in (1, 2, 3, 4, 5)]
    one, many = (op.price_layers(cells, [[0], [1e6]], 2e6, threads=n) for n in (1, 3))
    assert one.mean.shape == one.value_at_risk_error.shape == (2, 5)
    assert np.array_equal(one.std, many.std)
    assert one.mean[1, 2] == op.price_layers(cells[2], 1e6, 2e6).mean
    assert np.array_equal(pickle.loads(pickle.dumps(one)).value_at_risk, many.value_at_risk)
    assert op.price_layers([]).mean.shape == (0,)


def test_a_miss_is_warned_of():
    with pytest.warns(op.AccuracyWarning, match="misses rtol"):
        prices = op.price_layers(gamma_cell(op.Poisson(3), 2)[0], 5, 5, rtol=1e-15)
    assert 1e-15 * prices.mean < prices.mean_error < 1e-9


CELL = op.Compound(op.Poisson(3), op.Pareto(0.9, 1))


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((CELL, -1), {}, "deductible must be finite"),
        ((CELL, INF), {}, "deductible must be finite"),
        ((CELL, 1, [1, 0]), {}, "max_payment must be > 0, got 0 for layer 1"),
        ((CELL, math.nan), {}, "NaN"),
        (([CELL, CELL], [1, 2, 3]), {}, "do not broadcast"),
        (([CELL, op.Pareto(1, 1)],), {}, r"cells\[1\] must be"),
        ((op.Portfolio({"a": CELL, "b": CELL}, op.Comonotonic()),), {}, "no transform"),
        ((CELL,), {"level": 99}, "level"),
        ((CELL,), {"rtol": 0}, "rtol"),
        ((CELL,), {"gradients": True}, "infinite"),
    ],
)
def test_bad_input_is_refused(arguments, options, words):
    with pytest.raises(ValueError, match=words):
        op.price_layers(*arguments, **options)
