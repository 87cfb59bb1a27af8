import json
import pickle
import re

import numpy as np
import pytest

import oprisk as op
from oprisk.dependence.notation import dependence_text

pd = pytest.importorskip("pandas")

NAMES = ["Internal fraud", "Damage", "Execution"]
MATRIX = np.array([[1, 0.7, -0.1], [0.7, 1, 0.3], [-0.1, 0.3, 1]])
TABLE = pd.DataFrame(MATRIX, NAMES, NAMES)
SHUFFLED = TABLE.iloc[[2, 0, 1], [1, 2, 0]].rename(index=str.upper, columns=" {} ".format)
CELLS = {n: op.Compound(op.Poisson(k + 2), op.Gamma(2, k + 1)) for k, n in enumerate(NAMES)}
INVALID = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]


def years(dependence, cells=CELLS):
    return op.Portfolio(cells, dependence).simulate(200, seed=1).values.tolist()


@pytest.mark.parametrize("family", [op.GaussianCopula, lambda table: op.StudentCopula(table, 4)])
@pytest.mark.parametrize(
    "statement",
    [op.LossCopula, op.FrequencyCopula, lambda c: op.CommonShocks({tuple(NAMES): 1}, copula=c)],
)
def test_a_table_in_any_order_gives_the_same_years(statement, family):
    assert years(statement(family(SHUFFLED))) == years(statement(family(MATRIX)))


def test_labels_may_be_tuples_or_numbers_or_columns_alone():
    expected = years(op.LossCopula(op.GaussianCopula(MATRIX)))
    for names in [("a", "x"), ("a", "y"), ("b", "x")], [7, 3, 5], [0, 1, 2]:
        index = pd.Index(names)
        table = pd.DataFrame(MATRIX, index, index).iloc[[2, 0, 1]]
        cells = dict(zip(names, CELLS.values(), strict=True))
        assert years(op.LossCopula(op.GaussianCopula(table)), cells) == expected
    table = TABLE.iloc[::-1, ::-1].reset_index(drop=True)
    assert years(op.LossCopula(op.GaussianCopula(table))) == expected


def test_labels_that_match_no_cell_go_by_position():
    expected = years(op.LossCopula(op.GaussianCopula(MATRIX)))
    assert (
        years(op.LossCopula(op.GaussianCopula(pd.DataFrame(MATRIX, [*"zyx"], [*"zyx"]))))
        == expected
    )
    assert op.GaussianCopula(pd.DataFrame(MATRIX)) == op.GaussianCopula(MATRIX)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (
            ["Internal frod", "Damage", "Execution"],
            "'Internal frod', did you mean 'Internal fraud'",
        ),
        (["Damage", "damage", "Execution"], "stands twice.*the cell 'Internal fraud'"),
        ([*NAMES, "Systems"], "no cell matches the label 'Systems'"),
        (NAMES[:2], "no label matches the cell 'Execution'"),
    ],
)
def test_a_partial_match_is_refused_with_the_names(labels, message):
    with pytest.raises(ValueError, match=message):
        op.Portfolio(CELLS, op.LossCopula(op.GaussianCopula(0.2, labels=labels)))


def test_rows_and_columns_must_have_the_same_labels():
    with pytest.raises(ValueError, match="no row matches the column 'Fire'"):
        op.GaussianCopula(TABLE.rename(columns={"Damage": "Fire"}))


def test_labels_survive_saving_and_pickling_and_add_nothing_to_a_plain_copula(tmp_path):
    portfolio = op.Portfolio(CELLS, op.LossCopula(op.StudentCopula(SHUFFLED, 4)))
    op.save(portfolio, tmp_path / "bank.json")
    for copy in op.load(tmp_path / "bank.json"), pickle.loads(pickle.dumps(portfolio)):
        assert copy == portfolio
        assert years(copy.dependence) == years(op.LossCopula(op.StudentCopula(MATRIX, 4)))
    assert "-0.1 to 0.7, df 4)" in dependence_text(portfolio.dependence)
    assert list(op.GaussianCopula(MATRIX).parameters) == ["correlation"]


def test_labels_pass_through_repair_conversion_and_fitting():
    labels = op.GaussianCopula(SHUFFLED).labels
    assert op.GaussianCopula(op.nearest_correlation(SHUFFLED)).labels == labels
    assert (
        op.StudentCopula.from_kendall_tau(
            SHUFFLED / 2 + np.eye(3)[[2, 0, 1]][:, [1, 2, 0]] / 2, df=4
        ).labels
        == labels
    )
    totals = pd.DataFrame(op.GaussianCopula(MATRIX).rvs(50, seed=1), columns=NAMES)
    fits = [op.LossCopula(op.fit_copula(table)) for table in (totals, totals[NAMES[::-1]])]
    assert years(fits[0]) == years(fits[1])


@pytest.mark.parametrize("named", [dict, pd.Series])
def test_the_square_root_formula_goes_by_name(named):
    var, mean = np.array([40.0, 90, 20]), np.array([5.0, 10, 2])
    expected = mean.sum() + np.sqrt((var - mean) @ MATRIX @ (var - mean))
    by_name = named(dict(zip(NAMES, var, strict=True)))
    backwards = named(dict(zip(NAMES[::-1], mean[::-1], strict=True)))
    assert op.square_root_formula(by_name, backwards, SHUFFLED).total == pytest.approx(expected)
    assert op.square_root_formula(var, mean, TABLE).total == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_the_matrices_offered_for_an_invalid_one_are_valid(seed):
    given = np.triu(np.random.default_rng(seed).uniform(-0.9, 0.9, (9, 9)), 1)
    given = np.array(INVALID) if seed == 0 else given + given.T + np.eye(9)
    with pytest.raises(ValueError, match="not positive semi-definite") as refusal:
        op.GaussianCopula(given)
    offered = op.GaussianCopula(json.loads(str(refusal.value).partition("In full it is ")[2]))
    assert offered.correlation == pytest.approx(op.nearest_correlation(given), abs=0.004)
    factor = float(re.search(r"diagonal by ([\d.]+),", str(refusal.value))[1])
    assert 0 <= np.linalg.eigvalsh(factor * given + (1 - factor) * np.eye(len(given)))[0] < 0.003
