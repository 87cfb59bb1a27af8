"""The script that regenerates reference/accuracy.json agrees with it."""

import json

import pytest

from accuracy_reference import FILE, difference, figures

CASES = json.loads(FILE.read_text("utf-8"))


@pytest.mark.parametrize("family", ["GeneralizedPareto", "Gamma"])
def test_the_file_is_reproduced(family):
    case = next(case for case in CASES if case["severity"]["family"] == family)
    found, gap = figures(case, rtol=1e-8)
    assert max(gap, difference(case, found)) < 1e-8
