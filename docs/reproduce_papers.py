"""Prints the papers' tables, with oprisk's figure beside each printed one.

The printed figures and their models are in tests/reference/published.json.
"""

import sys
from itertools import groupby
from pathlib import Path

import numpy as np

import oprisk as op

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from references import build_law, load


def compound(inputs):
    count, level = build_law(inputs["count"]), inputs.get("level", inputs.get("levels"))
    if "losses" in inputs:
        cells = [op.Compound(count, build_law(loss)) for loss in inputs["losses"]]
        return {"var": op.value_at_risk(cells, level)}
    total = op.Compound(count, build_law(inputs["loss"]))
    if "s" in inputs:
        return {"pmf": total.pmf(inputs["s"])}
    if level is None:
        return {"mean": total.mean(), "variance": total.var()}
    if "step" in inputs:
        total = total.panjer(inputs["step"], discretization="round")
    return {"var": op.value_at_risk(total, level), "es": op.expected_shortfall(total, level)}


def aggregation(inputs):
    laws, level = dict(enumerate(map(build_law, inputs["losses"]))), inputs["level"]
    return {
        "standalone_var": op.value_at_risk(laws.values(), level),
        "comonotone_var": op.value_at_risk(op.Portfolio(laws, op.Comonotonic()), level),
        "independent_var": op.value_at_risk(op.Portfolio(laws, op.Independent()), level),
    }


def bounds(inputs):
    laws = [build_law(loss) for loss in inputs["losses"]]
    return {
        f"{method}_bound": op.value_at_risk_bounds(laws, inputs["level"], method).upper
        for method in ("standard", "dual")
    }


def basel(inputs):
    income = inputs["gross_income"]
    return {
        "bia": op.basel.basic_indicator_approach(np.sum(list(income.values()), axis=0)),
        "tsa": op.basel.standardised_approach(income),
    }


def severity_fit(inputs):
    method = "moments" if inputs["method"] == "moments" else "likelihood"
    fit = op.fit_severity(inputs["data"], inputs["family"], inputs.get("threshold", 0), method)
    return fit.distribution.parameters


def frequency_fit(inputs):
    method = "moments" if inputs.get("method") == "moments" else "likelihood"
    count = op.fit_frequency(inputs["counts"], inputs["family"], method=method).distribution
    if "threshold" in inputs:
        count = count.unthin(build_law(inputs["loss"]).sf(inputs["threshold"]))
    return count.parameters


def scenario(inputs):
    fit = op.scenarios.calibrate(
        dict(zip(inputs["amounts"], inputs["years"], strict=True)),
        inputs["family"],
        weights="equal" if inputs["weights"] == "1" else "inverse_duration",
        iterate="iterated" in inputs["weights"],
    )
    return {"durations": op.scenarios.return_period(fit.cell, inputs["amounts"])}


# For each topic, what computes it and the input that it cannot do without.
TOPICS = {
    "compound": (compound, "count"),
    "cox": (compound, "count"),
    "panjer": (compound, "count"),
    "aggregation": (aggregation, "losses"),
    "bounds": (bounds, "losses"),
    "basel": (basel, "gross_income"),
    "severity-fit": (severity_fit, "data"),
    "frequency-fit": (frequency_fit, "counts"),
    "scenario": (scenario, "amounts"),
}


def comparisons():
    """The case, what is compared, the printed figure and oprisk's."""
    for case in load("published"):
        compute, needed = TOPICS.get(case["topic"], (None, None))
        if case["verdict"] == "extra" or needed not in case["inputs"]:
            continue
        for name, ours in compute(case["inputs"]).items():
            for pair in zip(np.ravel(case["printed"].get(name, [])), np.ravel(ours), strict=False):
                yield case, name, *pair


def main():
    tables = groupby(comparisons(), lambda row: (row[0]["paper"], row[0]["where"]))
    for (paper, where), rows in tables:
        print(f"\n{f'{paper}, {where}':58}{'printed':>16}{'oprisk':>16}{'gap':>10}")
        for case, name, printed, ours in rows:
            label = f"  {case['id'].split('-', 1)[1].removeprefix('fu-')}: {name}"
            mark = "  see errata.md" if case["verdict"] == "misprint" else ""
            print(f"{label:58}{printed:16,.10g}{ours:16,.9g}{printed / ours - 1:+10.2%}{mark}")


if __name__ == "__main__":
    main()
