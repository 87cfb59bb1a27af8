"""The reference cases that are written as expressions."""

import warnings

import numpy as np
import pytest

import oprisk as op
from references import load

CASES = [case for case in load("pitfalls") + load("structures") if "expression" in case]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_expression(case):
    with warnings.catch_warnings():
        if case["id"] == "underdispersed-counts":  # its fit has no maximum, and says so
            warnings.simplefilter("ignore", op.FitWarning)
        value = eval(case["expression"], {"op": op, "np": np})
    assert value == pytest.approx(
        case["expected"], rel=case.get("rel_tol", 0), abs=case.get("abs_tol", 0)
    )
