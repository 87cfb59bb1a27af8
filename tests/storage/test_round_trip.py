"""Saving and loading changes nothing, whatever is built from whatever."""

import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

import oprisk as op
from law_table import COUNTS, SEVERITIES


def built(function, *arguments, **keywords):
    """Like ``st.builds``, without the draws that the constructor refuses."""

    def attempt(*values, **named):
        try:
            return function(*values, **named)
        except ValueError:
            reject()

    return st.builds(attempt, *arguments, **keywords)


def weighted(family, items):
    def build(pairs):
        things, weights = zip(*pairs, strict=True)
        return family(things, np.array(weights) / sum(weights))

    return built(build, st.lists(st.tuples(items, SIZES), min_size=1, max_size=4))


def derived(laws):
    policies = st.builds(op.Insurance, SIZES, max_payment=SIZES | st.just(np.inf))
    return st.one_of(
        weighted(op.Mixture, laws),
        built(lambda law, factor: law * factor, laws, SIZES),
        built(lambda law, p: law.truncate(lower=law.ppf(p / 2)), laws, SHARES),
        built(lambda law, p: law.truncate(upper=law.isf(p / 2)), laws, SHARES),
        built(op.Insurance.net, policies, laws),
        built(op.Insurance.recovered, policies, laws),
        built(lambda a, b, p: op.Spliced(a, b, a.ppf(0.5), p), laws, SMOOTH, SHARES),
    )


SIZES, SHARES = st.floats(0.1, 10), st.floats(0.01, 0.99)
SMOOTH = st.builds(op.LogNormal, st.floats(-3, 3), SIZES) | st.builds(op.Lomax, SIZES, SIZES)
PLAIN = SMOOTH | weighted(op.Discrete, SIZES) | st.sampled_from(SEVERITIES)
LAWS = st.recursive(PLAIN, derived, max_leaves=3)
FREQUENCIES = st.one_of(
    st.sampled_from([law for law, _ in COUNTS]),
    built(lambda law, p: law.thin(p), st.sampled_from([law for law, _ in COUNTS]), SHARES),
    st.builds(op.NegativeBinomial, mu=SIZES, size=SIZES),
)
NAMES = st.one_of(
    st.sampled_from(["family", "key", "value", "inf"]),
    st.text(max_size=4),
    st.integers(-5, 5),
    st.tuples(st.text(max_size=2), st.integers(0, 5)),
)


@st.composite
def portfolios(draw):
    names = draw(st.lists(NAMES, min_size=2, max_size=4, unique=True))
    cells = {name: op.Compound(op.Poisson(1 + draw(SIZES)), draw(SMOOTH)) for name in names}
    size, random = st.just(len(names)), np.random.default_rng(draw(st.integers(0, 1000)))
    matrix = np.corrcoef(random.normal(size=(len(names), 9)))
    copulas = st.one_of(
        st.just(op.GaussianCopula(matrix)),
        st.builds(op.StudentCopula, SHARES, SIZES, dimension=size),
        st.builds(op.FrankCopula, SIZES | st.just(np.inf), size),
        st.builds(op.ClaytonCopula, SIZES, size),
        st.builds(op.GumbelCopula, st.floats(1, 9), size),
    )
    factor = draw(NAMES)
    dependences = st.one_of(
        st.sampled_from([op.Comonotonic(), op.Independent()]),
        st.builds(op.LossCopula, copulas),
        st.builds(op.FrequencyCopula, copulas),
        built(op.CommonShocks, st.just({tuple(names): draw(SHARES)}), copula=st.none() | copulas),
        st.just(op.GammaFactors({factor: draw(SIZES)}, {names[0]: {factor: draw(SHARES)}})),
    )
    return op.Portfolio(cells, draw(dependences))


@pytest.mark.parametrize(
    "things",
    [LAWS, built(op.Compound, FREQUENCIES, PLAIN), portfolios()],
    ids=["laws", "cells", "portfolios"],
)
@given(data=st.data())
def test_what_is_loaded_is_equal_and_saves_the_same_file(things, data, tmp_path_factory):
    thing, path = data.draw(things), tmp_path_factory.getbasetemp() / "round_trip.json"
    op.save(thing, path)
    content, loaded = path.read_bytes(), op.load(path)
    assert loaded == thing
    op.save(loaded, path)
    assert path.read_bytes() == content
