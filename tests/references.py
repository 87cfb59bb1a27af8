"""The independently computed values in ``tests/reference``."""

import json
from functools import cache
from pathlib import Path

import pytest

import oprisk as op


@cache
def load(name):
    text = (Path(__file__).parent / "reference" / f"{name}.json").read_text(encoding="utf-8")
    return json.loads(text.replace('"inf"', "Infinity"))


def published(*prefixes):
    """Parametrize a test's ``case`` over the published cases whose id starts with a prefix."""
    cases = [case for case in load("published") if case["id"].startswith(prefixes)]
    assert cases, prefixes
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["id"])


def expected(case, key):
    """A recomputed value of a published case, at the case's own tolerance."""
    return pytest.approx(case["recomputed"][key], rel=case["rel_tol"], abs=0)


def build_law(description):
    """The law that a reference case describes."""
    parameters = dict(description)
    lower = parameters.pop("truncate_lower", None)
    law = getattr(op, parameters.pop("family"))(**parameters)
    return law if lower is None else law.truncate(lower=lower)
