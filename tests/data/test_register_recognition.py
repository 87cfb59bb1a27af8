"""Telling registers from loss files, and scenarios from a cell's own losses."""

import io

import pytest

import oprisk as op
from loss_files import as_csv, as_xlsx, assert_is_bank, bank_rows
from oprisk.data.overlap import double_counting
from oprisk.data.registers.recognition import recognise

REGISTER = [["Scenario", "Frequency", "Typical", "Severe"], ["Flood", 0.1, 2000, 90000]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (as_csv([["Workshop 2026"], *REGISTER]), True),
        ("Risk;Once in years;Amount;Last review\nFlood;20;2015;2024-03-01", True),
        ("Scenario,Date,Probability,Low,High\nFlood,2024-03-01,0.1,5,90", True),
        ("Scenario,1 in 10 years,1 in 100 years\nFlood,5,90", True),
        ("Scenario,Frequency,Impact\nFlood,1,90", True),
        ("Name,Date,Frequency,Amount\nFlood,2024-03-01,1,90", False),
        ("Scenario,When,Probability,Loss\nFlood,01/03/2024,0.5,90", False),
        ("Scenario,Year,Gross loss,Frequency,Low,High\nFlood,2024,50,1,5,90", False),
        ("Scenario,Review date,Gross loss\nFlood,2024-03-01,90", False),
        ("2024-03-01,90\n2024-03-02,95", False),
        ("\n", False),
    ],
)
def test_a_register_is_told_from_a_loss_file(text, expected):
    found, source = recognise(io.StringIO(text))
    assert (found, source.read()) == (expected, text)


def test_a_workbook_with_losses_is_a_loss_file():
    assert recognise(io.BytesIO(as_xlsx({"Notes": [["Draft"]], "Risks": REGISTER})))[0]
    found, source = recognise(io.BytesIO(as_xlsx({"Risks": REGISTER, "Losses": bank_rows()})))
    assert not found
    assert_is_bank(op.read_losses(source))


def test_double_counting_needs_the_median_to_be_reached_as_often():
    def scenario(rate, amount):
        return op.scenarios.Scenario("Flood", op.Poisson(rate), op.Discrete([amount], [1]))

    losses = [10, 20, 100, 300]
    (notice,) = double_counting("Damage", losses, 10, [scenario(0.2, 100)])
    assert (notice.code, notice.cells) == ("double_counting", ("Damage",))
    assert not double_counting("Damage", losses, 10, [scenario(0.21, 100), scenario(0.01, 301)])
