"""The reference cases that are written as expressions."""

import warnings

import numpy as np
import pytest

import oprisk as op
from references import load

FILES = ("pitfalls", "structures", "numerical_faults")
CASES = [case for name in FILES for case in load(name) if "expression" in case]
# Their fits have no maximum, and say so.
AT_A_LIMIT = ("underdispersed-counts", "return-periods-")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_expression(case):
    with warnings.catch_warnings():
        if case["id"].startswith(AT_A_LIMIT):
            warnings.simplefilter("ignore", op.FitWarning)
        value = eval(case["expression"], {"op": op, "np": np})
    assert value == pytest.approx(
        case["expected"], rel=case.get("rel_tol", 0), abs=case.get("abs_tol", 0)
    )
