"""Every kind of array gives what a list of the same numbers gives, and is left as it was."""

import numpy as np
import pytest

import oprisk as op

LAW = op.LogNormal(3, 1)
CELL = op.Compound(op.Poisson(2), LAW)
COUNTS = op.DependentCounts([op.Poisson(30), op.Poisson(40)], op.FrankCopula(2))
VALUES = [31, 4, 15, 92, 6, 53, 58, 9, 79, 32, 38, 46, 26, 43, 120, 27, 5, 2, 88, 41]


def read_only(array):
    array.flags.writeable = False
    return array


def unaligned(values):
    return np.frombuffer(b"\0" + np.array(values, float).tobytes(), float, offset=1)


FORMS = {
    "contiguous": lambda values: np.array(values, float),
    "strided": lambda values: np.repeat(np.array(values, float), 3)[::3],
    "reversed": lambda values: np.array(values[::-1], float)[::-1],
    "read-only": lambda values: read_only(np.array(values, float)),
    "unaligned": unaligned,
    "big-endian": lambda values: np.array(values, ">f8"),
    "float32": lambda values: np.array(values, np.float32),
    "int64": lambda values: np.array(values, np.int64),
    "int8": lambda values: np.array(values, np.int8),
    "uint8": lambda values: np.array(values, np.uint8),
    "object": lambda values: np.array(values, object),
}
# These take any number of points.
ELEMENTWISE = {
    "severity sf": LAW.sf,
    "severity lev": LAW.lev,
    "count pmf": op.Poisson(40).pmf,
    "total cdf": CELL.cdf,
    "total lev": CELL.lev,
    "lattice sf": lambda x: CELL.fft(1, 256).sf(x),
    "sample sf": lambda x: CELL.simulate(100, seed=1).sf(x),
    "payment": op.Insurance(10, max_payment=50).payment,
    "joint counts": lambda x: COUNTS.cdf(np.reshape(x, (-1, 2))),
}
# These need data.
SUMMARIES = {
    "Empirical": lambda x: op.value_at_risk(op.Compound(op.Poisson(2), op.Empirical(x))),
    "Sample": lambda x: op.Sample(x).var(),
    "fit in C++": lambda x: op.fit_severity(x, "Weibull", threshold=1).log_likelihood,
    "fit in Python": lambda x: op.fit_severity(x, "Gamma").log_likelihood,
    "fit of counts": lambda x: op.fit_frequency(x, "NegativeBinomial").log_likelihood,
    "dispersion": lambda x: op.dispersion_test(x).statistic,
    "Basel": lambda x: op.basel.loss_component(x[:10]),
}
CALLS = ELEMENTWISE | SUMMARIES


@pytest.mark.parametrize("name", CALLS)
def test_any_array_gives_what_a_list_gives(name):
    expected = CALLS[name](VALUES)
    for form, make in FORMS.items():
        array = make(VALUES)
        np.testing.assert_array_equal(CALLS[name](array), expected, err_msg=form)
        assert array.tolist() == VALUES, form


def test_a_matrix_may_be_in_either_order():
    points = np.random.default_rng(1).uniform(size=(5, 3))
    copula = op.ClaytonCopula(2, 3)
    for method in copula.cdf, copula.logpdf, CELL.isf, op.Poisson(3).pgf:
        np.testing.assert_array_equal(method(np.asfortranarray(points)), method(points.tolist()))


@pytest.mark.parametrize("name", ELEMENTWISE)
def test_no_points_give_no_values(name):
    assert ELEMENTWISE[name](np.empty(0)).shape == (0,)


def test_no_probabilities_give_no_values():
    for method in LAW.ppf, CELL.ppf, CELL.fft(1, 256).isf, op.Poisson(3).pgf:
        assert method(np.empty((0, 3))).shape == (0, 3)
    assert op.FrankCopula(2).logpdf(np.empty((0, 2))).shape == (0,)
    assert op.value_at_risk([]) == op.value_at_risk(CELL, np.empty(0)) == []


@pytest.mark.parametrize("name", SUMMARIES)
def test_no_data_is_refused(name):
    with pytest.raises(ValueError, match="empty|at least|no "):
        SUMMARIES[name](np.empty(0))
