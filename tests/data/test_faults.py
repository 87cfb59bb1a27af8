"""Invented files that were once misread; faults/cases.json has the right outcome of each.

``says`` is a word that a refusal or a warning must hold. ``or_says`` allows one in place of the
reading, for a file that is ambiguous.
"""

import json
from pathlib import Path

import pytest

from banks import run
from oprisk import read_losses

FOLDER = Path(__file__).with_name("faults")
CASES = json.loads((FOLDER / "cases.json").read_text())


@pytest.mark.parametrize("case", [c for c in CASES if "basel" not in c], ids=lambda c: c["file"])
def test_loss_files(case):
    try:
        losses = read_losses(FOLDER / case["file"], **case.get("options", {}))
        said = " ".join(losses.warnings)
        found = {
            "events": len(losses),
            "sum": pytest.approx(losses.amounts.sum()),
            "first": str(losses.dates.min()),
            "last": str(losses.dates.max()),
        }
    except ValueError as error:
        said, found = str(error).replace(str(FOLDER / case["file"]), ""), {}
    if "says" in case:
        assert case["says"] in said
    elif case.get("or_says", "\0") not in said:
        assert found, said
        assert all(found[key] == case[key] for key in found if key in case), found


@pytest.mark.parametrize("case", [c for c in CASES if "basel" in c], ids=lambda c: c["file"])
def test_basel_three(case):
    result = run("basel", FOLDER / case["file"], *case["basel"], "--json").json
    said = " ".join(result["warnings"])
    if "says" in case:
        assert case["says"] in said
    elif case.get("or_says", "\0") not in said:
        capital = result["standardised_measurement_approach"]["capital"]
        assert capital == pytest.approx(case["capital"], rel=1e-4)


def test_a_flag_is_no_recovery():
    assert "ecover" not in str(read_losses(FOLDER / "flag-column-taken-for-recovery.csv"))
