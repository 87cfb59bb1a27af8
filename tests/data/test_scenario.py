"""One scenario: its checks, its return levels, and saving it."""

import json
import pickle

import pytest

import oprisk as op
from oprisk.storage.notation import build, describe

Scenario = op.scenarios.Scenario
ADDED = Scenario("inf", op.Poisson(0.05), op.Pareto(2, 100), labels={"family": "Poisson"})
EVIDENCE = Scenario("Fraud", use="evidence", return_periods=[(9e6, 100), (1e6, 20)], weight=3)


@pytest.mark.parametrize("scenario", [ADDED, EVIDENCE], ids=["added", "evidence"])
def test_a_scenario_is_saved_whole(scenario):
    assert build(json.loads(json.dumps(describe(scenario))), "scenario") == scenario
    assert hash(pickle.loads(pickle.dumps(scenario))) == hash(scenario)


def test_return_levels_follow_the_closed_form():
    expected = {10: None, 100: 100 * 5**0.5, 1000: 100 * 50**0.5}
    assert ADDED.return_levels() == pytest.approx(expected)
    assert ADDED.scaled(3).return_levels([20]) == pytest.approx({20: 300})
    assert EVIDENCE.scaled(2).return_levels() == {10: None, 100: 18e6, 1000: None}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frequency": op.Poisson(1)}, "a frequency and a severity"),
        ({"use": "evidence"}, "give it return_periods"),
        ({"use": "evidence", "return_periods": [5, 20]}, "must be pairs"),
        ({"use": "evidence", "return_periods": [(5, 20), (4, 50)]}, "rarer loss must be"),
        ({"use": "evidence", "return_periods": [(5, 20)], "weight": -1}, "weight must be"),
        ({"use": "blend"}, "use must be one of"),
    ],
)
def test_an_incomplete_scenario_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Scenario("Flood", **arguments)
