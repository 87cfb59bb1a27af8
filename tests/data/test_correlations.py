import hashlib
import io

import numpy as np
import pytest

import oprisk as op
from oprisk.data.correlations import estimate_correlations, read_correlations

CELLS = ["Fraud", "Damage", "Execution"]
MATRIX = np.array([[1, 0.25, -0.1], [0.25, 1, 0.5], [-0.1, 0.5, 1]])
PLAIN = ",Fraud,Damage,Execution\nFraud,1,0.25,-0.1\nDamage,0.25,1,0.5\nExecution,-0.1,0.5,1\n"
FORMS = {
    "plain": PLAIN,
    "a corner": "Event type" + PLAIN,
    "no corner": PLAIN[1:],
    "titles and a note": f"Example Bank,2026\nVersion,1\n\n{PLAIN}\nSource: the committee\n",
    "other orders": ",execution,FRAUD,Damage\nDamage,.5,.25,1\nExecution,1,-.1,.5\nFraud,-.1,1,.25",
    "decimal commas": "Korrelationen, 2026\n;Fraud;Damage;Execution\nFraud;1,000;0,250;-0,100\n"
    "Damage;0,250;1,000;0,500\nExecution;-0,100;0,500;1,000\n",
    "tabs": PLAIN.replace(",", "\t").replace(".", ","),
    "percentages": ",Fraud,Damage,Execution\nFraud,100%,25 %,(10)%\n"
    "Damage,,100%,50.0%\nExecution,,,100%",
    "bare percentages": ",Fraud,Damage,Execution\nFraud,100\nDamage,25,100\nExecution,-10,50,100",
    "no diagonal": ",Fraud,Damage,Execution\nFraud,-\nDamage,0.25,-\nExecution,-0.1,0.5,-",
    "upper triangle alone": ",Fraud,Damage,Execution\nFraud,,0.25,-0.1\nDamage,,,0.5\nExecution,,,",
    "no row labels": "Damage,Fraud,Execution\n1,0.25,0.5\n0.25,1,-0.1\n0.5,-0.1,1",
    "no header": "Damage,1,0.25,0.5\nFraud,0.25,1,-0.1\nExecution,0.5,-0.1,1",
    "numbered columns": ",1,2,3\nDamage,1,0.25,0.5\nFraud,0.25,1,-0.1\nExecution,0.5,-0.1,1",
    "a margin": "\n".join(f",,{line}" for line in PLAIN.splitlines()),
}


def read(text, cells=CELLS, **options):
    return read_correlations(io.BytesIO(text.encode()), cells, **options)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_matrix_in_the_order_of_the_cells(form):
    found = read(FORMS[form])
    assert found.matrix == pytest.approx(MATRIX)
    assert found.sha256 == hashlib.sha256(FORMS[form].encode()).hexdigest()
    assert all(notice.kind == "assumption" for notice in found.notices)
    assert op.GaussianCopula(found.matrix).labels == tuple(CELLS)


@pytest.mark.parametrize("corner", ["", "Code"])
def test_cells_may_be_numbered(corner):
    text = corner + ",3,1,2\n1,-0.1,1,0.25\n2,0.5,0.25,1\n3,1,-0.1,0.5"
    assert read(text, ["1", "2", "3"]).matrix == pytest.approx(MATRIX)


@pytest.mark.parametrize(
    "text", ["1,0.25,-0.1\n0.25,1,0.5\n-0.1,0.5,1", PLAIN.replace("a", "o").replace("x", "k")]
)
def test_a_table_that_names_no_cell_goes_by_position_with_a_warning(text):
    found = read(text)
    assert found.matrix == pytest.approx(MATRIX)
    assert [notice.code for notice in found.notices] == ["correlations_by_position"]


def test_frames_and_workbooks(tmp_path):
    pd = pytest.importorskip("pandas")
    pytest.importorskip("openpyxl")
    table = pd.DataFrame(MATRIX, CELLS, CELLS).iloc[[1, 2, 0], ::-1]
    with pd.ExcelWriter(tmp_path / "study.xlsx") as book:
        pd.DataFrame({"Notes": ["Approved"], "Year": [2026]}).to_excel(book, sheet_name="About")
        table.to_excel(book, sheet_name="Matrix", startrow=3, startcol=1)
    for source in table, table.reset_index(), tmp_path / "study.xlsx":
        assert read_correlations(source, CELLS).matrix == pytest.approx(MATRIX)
    numbered = pd.DataFrame(MATRIX, [1, 2, 3], [1, 2, 3]).iloc[::-1]
    assert read_correlations(numbered, ["1", "2", "3"]).matrix == pytest.approx(MATRIX)
    assert read_correlations(pd.DataFrame(MATRIX), CELLS).matrix == pytest.approx(MATRIX)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("Fraud", "Frod"), "for 'Frod', did you mean 'Fraud'"),
        (PLAIN.replace(",Fraud", ",Theft"), "no row matches the column 'Theft'"),
        (PLAIN.replace("1,0.25", "1,0.3"), r"'0.3' \(line 2.*differs from '0.25' on line 3"),
        (PLAIN.replace("0.25", "25"), "between 'Fraud' and 'Damage'.*between -1 and 1"),
        (PLAIN.replace("0.25", "low"), "'low' .line 2.*is no number"),
        (PLAIN.replace("0.25", ""), "no correlation between 'Fraud' and 'Damage'"),
        (PLAIN.replace("Fraud,1", "Fraud,0.9"), "'Fraud' and itself. must be 1"),
        (PLAIN.replace("0.25", "0.95"), r"semi-definite.*In full it is \[\[1.0, 0.8"),
        (PLAIN.rpartition("Execution,")[0], "2 rows and 3 columns"),
        (PLAIN.replace("0.5\n", "0.5,0.2\n"), "'0.2' on line 3 stands under no label"),
        (",a,b\na,1,0\nb,0,1", "2 rows and no label that names a cell"),
        ("Fraud,Damage\n", "no correlations"),
    ],
)
def test_a_faulty_table_is_refused_with_its_place(text, message):
    with pytest.raises(ValueError, match=f"^stream: .*{message}"):
        read(text)


def test_many_years_give_the_true_correlations():
    draws = op.StudentCopula(MATRIX, df=4).rvs(3000, seed=1)
    found = estimate_correlations(dict(zip(CELLS, (1 - draws.T) ** -2, strict=True)))
    assert found.matrix == pytest.approx(MATRIX, abs=0.05)


def test_ten_years_are_shrunk_to_a_valid_matrix_far_nearer_the_truth_than_their_own():
    copula, errors = op.GaussianCopula(0.25, dimension=7), []
    for seed in range(40):
        draws = copula.rvs(10, seed=seed)
        found = estimate_correlations(dict(zip("abcdefg", draws.T, strict=True)))
        fits = op.GaussianCopula(found.matrix).correlation, np.corrcoef(draws.T)
        errors.append([((fit - copula.correlation) ** 2).mean() for fit in fits])
    shrunk, raw = np.mean(errors, axis=0)
    assert shrunk < raw / 3
    assert "10 yearly totals" in found.notices[0]


def test_a_cell_with_no_losses_gets_the_common_correlation():
    found = estimate_correlations({"a": [1, 2, 3, 4], "b": [0, 5, 6, 9], "c": [0] * 4, "d": []})
    assert 0 < found.matrix[0, 2] == found.matrix[1, 3] < found.matrix[0, 1] < 1
    assert found.notices[1].cells == ("c", "d")
    with pytest.raises(ValueError, match="got 2 years in 2 cells"):
        estimate_correlations({"a": [1, 2], "b": [2, 1]})
