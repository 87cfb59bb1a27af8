import csv
import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import make_smoothing_spline

import oprisk as op
from oprisk.extremes import compare, fit_nonstationary
from references import expected, published

YEARS = np.arange(1995, 2015)
TYPES = {"fraud": (30, 0.7, 2.0), "systems": (15, 0.2, 5.0), "process": (45, 0.4, 1.0)}


def history(seed, jump=0.5, trend=0.0, scale_jump=0.0, size=1.0):
    """Losses above 10 of three types, with a change after 2003."""
    random = np.random.default_rng(seed)
    rows = []
    for name, (rate, shape, scale) in TYPES.items():
        means = size * rate * np.exp(jump * (YEARS > 2003) + trend * (YEARS - 2003))
        years = np.repeat(YEARS, random.poisson(means))
        scales = scale * np.exp(scale_jump * (years > 2003))
        losses = stats.genpareto.rvs(shape, 10, scales, random_state=random)
        rows.append((losses, years + random.random(years.size), np.full(years.size, name)))
    losses, times, types = map(np.concatenate, zip(*rows, strict=True))
    return {"losses": losses, "times": times, "threshold": 10, "types": types}


def from_counts(counts, years, seed=0):
    times = np.repeat(years, counts)
    return {"losses": op.Lomax(2, 1).rvs(times.size, seed), "times": times, "threshold": 0}


@pytest.fixture(scope="module")
def noaa(shared):
    with (shared / "data" / "noaa_disasters_2024.csv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file))[3:]
    return {
        "losses": [float(row[4]) for row in rows],
        "times": [f"{row[2][:4]}-{row[2][4:6]}-{row[2][6:]}" for row in rows],
        "threshold": 1000,
    }


@published("chavez-intensity-regression")
def test_published_regression(case):
    given = case["inputs"]
    fit = fit_nonstationary(
        **from_counts(given["count"], given["year"]),
        types=np.repeat(given["type"], given["count"]),
        rate="type + change + trend",
        change_point=1998,
    )
    assert list(fit.coefficients["rate"]) == ["type 1", "type 2", "type 3", "change", "trend"]
    assert list(fit.coefficients["rate"].values()) == expected(case, "coefficients")
    assert list(fit.standard_errors["rate"].values()) == expected(case, "standard_errors")
    assert fit.count_log_likelihood == expected(case, "loglik")


def test_recovers_the_change_point_and_the_type_effects():
    fit = fit_nonstationary(
        **history(1), rate="type + change", shape="type", scale="type", replicates=199, seed=1
    )
    assert (fit.change_point, fit.change_point_p_value) == (2003, 0.005)
    truth = {("rate", "change"): 0.5}
    for name, (rate, shape, scale) in TYPES.items():
        values = {"rate": np.log(rate), "shape": shape, "scale": np.log(scale)}
        truth |= {(parameter, f"type {name}"): value for parameter, value in values.items()}
    for (parameter, term), value in truth.items():
        error = fit.standard_errors[parameter][term]
        assert abs(fit.coefficients[parameter][term] - value) < 3 * error < 0.35
    cell = fit.cell(2015, "fraud")
    assert cell.frequency.rate == pytest.approx(30 * np.exp(0.5), rel=0.1)
    assert cell.severity.loc == 10
    assert stats.kstest(fit.residuals(), "expon").pvalue > 0.05
    assert stats.kstest(fit.scaled_waiting_times(), "expon").pvalue > 0.05
    assert "Change after 2003, p = 0.005" in repr(pickle.loads(pickle.dumps(fit)))


def test_finds_a_change_under_a_spline_and_one_in_the_scale_alone():
    options = {"replicates": 39, "seed": 1}
    data = history(2, trend=0.04)
    fit = fit_nonstationary(**data, rate="type + change + spline", spline_degrees=3, **options)
    assert fit.change_point == 2003
    assert fit.coefficients["rate"]["change"] == pytest.approx(0.5, abs=0.2)
    data = history(3, jump=0, scale_jump=0.7)
    fit = fit_nonstationary(**data, rate="type", shape="type", scale="type + change", **options)
    assert fit.change_point == 2003
    assert fit.coefficients["scale"]["change"] == pytest.approx(0.7, abs=0.15)


@pytest.mark.filterwarnings("ignore::oprisk.FitWarning")
def test_the_p_value_allows_for_the_search():
    random = np.random.default_rng(4)
    honest, naive = [], []
    for seed in range(40):
        data = from_counts(random.poisson(8, 15), YEARS[:15], seed)
        found = fit_nonstationary(**data, rate="change", replicates=39, seed=seed)
        given = fit_nonstationary(**data, rate="change", change_point=found.change_point)
        steady = fit_nonstationary(**data, rate="constant")
        honest.append(compare([steady, found]).p_values[1])
        naive.append(compare([steady, given]).p_values[1])
    assert 0.38 < np.mean(honest) < 0.63
    assert np.mean(np.array(honest) <= 0.1) < 0.2 < np.mean(np.array(naive) <= 0.1)


def test_counts_agree_with_statsmodels():
    import statsmodels.api as sm

    fit = fit_nonstationary(
        **history(5), rate="type:change + trend", change_point=2003, exposure={2014: 0.9}
    )
    kinds, years = np.repeat(np.eye(3), YEARS.size, axis=0), np.tile(YEARS, 3)
    design = np.column_stack([kinds, kinds * (years > 2003)[:, None], years - 2003])
    counts = np.concatenate(list(fit.counts.values()))
    exposure = np.where(years == 2014, 0.9, 1)
    peer = sm.GLM(counts, design, sm.families.Poisson(), exposure=exposure).fit(tol=1e-12)
    assert list(fit.coefficients["rate"].values()) == pytest.approx(peer.params, abs=1e-7)
    assert list(fit.standard_errors["rate"].values()) == pytest.approx(peer.bse, rel=1e-5)
    assert fit.count_log_likelihood == pytest.approx(peer.llf, rel=1e-10)


@pytest.mark.parametrize("shape", [-0.3, 0, 1e-3, 0.5, 2.5])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_constant_excesses_agree_with_the_stationary_fit(shape, unit):
    losses = op.GeneralizedPareto(shape, unit, loc=unit).rvs(400, seed=6)
    fit = fit_nonstationary(losses, np.tile(YEARS, 20), unit, rate="constant")
    peer = op.fit_severity(losses, op.GeneralizedPareto, threshold=unit)
    assert fit.cell(2000).severity.parameters == pytest.approx(
        peer.distribution.parameters, rel=1e-4, abs=1e-5 * min(unit, 1)
    )
    assert fit.log_likelihood - fit.count_log_likelihood == pytest.approx(peer.log_likelihood)
    error = fit.standard_errors["shape"]["constant"]
    assert error == pytest.approx(peer.standard_errors["shape"], rel=1e-2)


def test_the_spline_is_a_smoothing_spline():
    # At the maximum, the curve is the weighted smoothing spline of its own working response.
    from scipy.optimize import minimize_scalar

    counts = np.random.default_rng(7).poisson(40 * np.exp(np.sin(YEARS / 3)))
    fit = fit_nonstationary(**from_counts(counts, YEARS), spline_degrees=6)
    rates = np.array([fit.cell(year).frequency.rate for year in YEARS])

    def smoothed(values, log_penalty):
        return make_smoothing_spline(YEARS, values, w=rates, lam=np.exp(log_penalty))(YEARS)

    working = np.log(rates) + counts / rates - 1
    best = minimize_scalar(
        lambda s: np.sum((smoothed(working, s) - np.log(rates)) ** 2), bracket=(3, 5)
    )
    assert best.fun < 1e-10
    trace = sum(smoothed(unit, best.x) @ unit for unit in np.eye(YEARS.size))
    assert trace - 1 == pytest.approx(6, abs=1e-3)
    assert fit.spline_degrees == {"rate": pytest.approx(6, abs=1e-3)}
    ahead = np.log([fit.cell(year).frequency.rate for year in (2014, 2015, 2016)])
    assert np.diff(ahead, 2) == pytest.approx(0, abs=1e-12)


def test_a_spline_follows_a_scale_that_rises_and_falls():
    times = np.repeat(YEARS, 150)
    scales = np.exp(np.sin((times - 1995) / 4))
    losses = scales * op.GeneralizedPareto(0.3, 1).rvs(times.size, seed=8)
    fit = fit_nonstationary(losses, times, 0, rate="constant", shape="spline", scale="spline")
    assert [fit.cell(y).severity.scale for y in YEARS] == pytest.approx(scales[::150], rel=0.25)
    assert fit.spline_degrees["scale"] > 3


def test_noaa_disasters_grow_more_frequent(noaa):
    with pytest.warns(op.FitWarning, match="counts vary 5.0 times"):
        steady = fit_nonstationary(**noaa, rate="constant")
    line, curve = (fit_nonstationary(**noaa, rate=rate) for rate in ("trend", "spline"))
    comparison = compare([steady, line, curve])
    assert comparison.p_values[1] < 1e-30
    assert comparison.best is curve
    band = curve.bands(seed=1, replicates=100)
    assert band.lower[-1] > 4 * band.upper[0]
    # R 4.2, mgcv: gam(n ~ s(year, bs = "cr", k = 45), family = poisson, method = "GCV.Cp")
    assert band.y[[0, 20, 44]] == pytest.approx([2.8267457, 6.1172211, 24.7212393], rel=2e-3)
    assert curve.spline_degrees["rate"] == pytest.approx(1.9099461, abs=0.02)


def test_bands_match_the_standard_errors_and_cover_the_capital():
    fit = fit_nonstationary(**history(9, jump=0, size=0.5), rate="type", shape="type", scale="type")
    band = fit.bands("shape", "fraud", replicates=200, seed=1)
    width = 2 * 1.645 * fit.standard_errors["shape"]["type fraud"]
    assert band.upper[0] - band.lower[0] == pytest.approx(width, rel=0.15)
    capital = fit.bands("value_at_risk", "fraud", replicates=40, seed=1)
    truth = op.value_at_risk(op.Compound(op.Poisson(15), op.GeneralizedPareto(0.7, 2, loc=10)))
    assert capital.lower[0] < truth < capital.upper[0]


def test_bands_widen_where_a_searched_change_point_is_in_doubt():
    data = from_counts([20] * 8 + [24, 26] + [30] * 10, YEARS)
    found = fit_nonstationary(**data, rate="change", replicates=99, seed=1)
    given = fit_nonstationary(**data, rate="change", change_point=found.change_point)
    wide, narrow = (fit.bands(replicates=60, seed=2) for fit in (found, given))
    assert (wide.upper - wide.lower)[8] > 1.5 * (narrow.upper - narrow.lower)[8]


def test_comparison_tests_only_nested_fits_on_the_same_losses():
    data = history(10, jump=0, size=0.3)
    fits = [fit_nonstationary(**data, rate="type", scale=s) for s in ("constant", "type", "trend")]
    comparison = compare(fits)
    assert comparison.p_values[1] == pytest.approx(stats.chi2.sf(comparison.statistics[1], 2))
    assert comparison.p_values[::2] == (None, None)
    assert comparison.best is fits[1]
    assert "+0.0" in repr(comparison)
    with pytest.raises(ValueError, match="same losses"):
        compare([fits[0], fit_nonstationary(**{**data, "threshold": 11}, rate="type")])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 1e9}, "only 0 of .* reach the threshold"),
        ({"rate": "season"}, "rate must be 'constant' or a sum of"),
        ({"types": None, "rate": "type"}, "pass the type"),
        ({"types": ["a"]}, "one entry a loss"),
        ({"types": [None, "a"]}, "none missing"),
        ({"change_point": 2003}, "no formula has the term 'change'"),
        ({"change_point": 2014, "rate": "change"}, "from 1995 to 2013"),
        ({"spline_degrees": 1}, "above 1"),
        ({"window": (2000, 2014)}, "beyond the window"),
        ({"exposure": {1990: 0.5}}, "exposure names 1990"),
        ({"times": ["soon"]}, "must be years"),
        ({"window": (1990, 2014), "scale": "change", "change_point": 1992}, "do not determine"),
    ],
)
def test_refuses(options, message):
    with pytest.raises(ValueError, match=message):
        fit_nonstationary(**{**history(11, size=0.1), **options})


def test_warns_of_what_the_data_cannot_bear():
    with pytest.warns(op.FitWarning, match="20 exceedances are too few"):
        fit = fit_nonstationary(**from_counts([1] * 20, YEARS), rate="trend")
    with pytest.warns(op.FitWarning, match="16 years outside"):
        fit.cell(2030)
    with pytest.raises(ValueError, match="need dates"):
        fit.scaled_waiting_times()
    capped = np.minimum(op.Exponential(1).rvs(100, seed=1), 0.5)
    with pytest.warns(op.FitWarning, match="no maximum"):
        assert not fit_nonstationary(capped, np.tile(YEARS, 5), 0).converged
    with pytest.warns(op.FitWarning, match="may be due to chance"):
        fit_nonstationary(**from_counts([5, 6] * 10, YEARS), rate="change", replicates=19, seed=1)
    with pytest.warns(op.FitWarning, match="fitted rate is zero"):
        fit_nonstationary(
            **from_counts([9] * 20, YEARS), window=(1990, 2014), rate="change", change_point=1994
        )
