import math
import pickle

import pytest

import oprisk as op

CRIME = op.Policy(
    "Crime",
    cells=["Internal fraud", ("Retail", "External fraud")],
    scenarios="Rogue trader",
    deductible=1e6,
    annual_max_payment=5e7,
    share=0.8,
    probability_of_cover=0.9,
    haircuts={"mismatch": 0.1, "family": 0.5},
)


@pytest.mark.parametrize("policy", [CRIME, op.Policy("All")], ids=lambda policy: policy.name)
def test_a_policy_survives_saving_pickling_and_its_repr(policy, tmp_path):
    op.save(policy, tmp_path / "policy.json")
    copies = op.load(tmp_path / "policy.json"), pickle.loads(pickle.dumps(policy))
    for copy in (*copies, eval(repr(policy), {"Policy": op.Policy})):
        assert (copy, hash(copy)) == (policy, hash(policy))


def test_haircuts_multiply():
    assert CRIME.recognised_share == pytest.approx(0.8 * 0.9 * 0.5)
    assert CRIME.scenarios == ("Rogue trader",)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"deductible": -1}, "deductible must be finite and >= 0, got -1"),
        ({"annual_deductible": math.nan}, "annual_deductible must be finite"),
        ({"max_payment": 0}, "got 0; leave it out for no limit"),
        ({"annual_max_payment": "1m"}, "must be a single number, got '1m'"),
        ({"share": 80}, "write 80% as 0.8"),
        ({"probability_of_cover": -0.1}, "between 0 and 1, got -0.1"),
        ({"haircuts": 0.1}, "must map names to shares"),
        ({"haircuts": {"mismatch": 10}}, "haircut 'mismatch' must be between 0 and 1"),
        ({"cells": 3}, "must be a list of names"),
        ({"scenarios": [" "]}, "must hold names"),
    ],
)
def test_bad_terms_are_refused_by_name(terms, message):
    with pytest.raises(ValueError, match=f"policy 'Crime': .*{message}"):
        op.Policy("Crime", **terms)
