"""Models with awkward labels, and a report's HTML taken apart."""

import csv
import io
import shlex
from html.parser import HTMLParser

import banks
import oprisk as op

AWKWARD_LABELS = [
    "<script>document.title=1</script>&amp;",
    r"US$ \frac{ and $x_1",
    "W" * 300,
    "_риск 风险 مخاطر",
    "{{ 7*7 }} \"' onload=x \x1b\u202e",
]
#: Chinese, Arabic, Thai and Hindi, and a Persian word with a joiner that is not printable.
SCRIPTS = "风险 مخاطر ภัย जोखिम می\u200cشود"


def grid_model(events):
    """A model by two columns, from the number of events for each pair of labels."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["date", "<i>line", "type", "loss"])
    for labels, count in events.items():
        writer.writerows((day, *labels, x) for day, _, x in banks.rows([count // 5] * 5))
    losses = op.read_losses(io.StringIO(text.getvalue()))
    return op.fit_model(losses, ["<i>line", "type"], 1000)


def rerun(page):
    """The JSON that the page's own commands give."""
    *first, last = map(shlex.split, page.raw("pre").replace("\\\n", "").splitlines())
    for command in first:
        assert banks.run(*command[1:]).status == 0
    assert last[-2] == "--report"
    return banks.run(*last[1:-2], "--json").json


def small_study(**changes):
    """The arguments of ``assess`` for a study that has one of everything, with awkward labels."""
    scenario = op.scenarios.Scenario
    lines = [{"line": name} for name in ("Agency", "Retail")]
    return {
        "losses": op.read_losses(io.StringIO(banks.text(*banks.three_cells()))),
        "by": "line",
        "threshold": 2000,
        "title": "=Bank <b>& co",
        "scenarios": [
            scenario(SCRIPTS, op.Poisson(0.1), op.LogNormal(14, 1), labels=lines[0]),
            scenario("=1+1", op.Poisson(0.2), op.LogNormal(12, 1), labels=lines[0]),
            scenario("View", use="evidence", return_periods=[(2e6, 50)], labels=lines[1]),
        ],
        "external": op.External(
            io.StringIO("line,loss\n" + "".join(f"Retail,{2e4 * 1.2**k:.0f}\n" for k in range(20))),
            threshold=2e4,
            reason="<i>peers</i>",
        ),
        "cells": {"Retail": {"max_loss": 5e7, "reason": "#N/A"}},
        "insurance": op.Policy("Cover", cells=["Agency"], deductible=1e5, max_payment=1e6),
        "dependence": "gaussian:0.3",
        "what_if": [{"name": "Controls", "frequency_factor": 0.5, "cost": 1e4}],
        "appetite": [{"amount": 1e5, "once_in_years": 10}, {"amount": 1e9, "once_in_years": 100}],
        "simulated_years": 30_000,
        **changes,
    }


class Page(HTMLParser):
    """``elements`` has each tag with its attributes, and ``text(id)`` the words inside one."""

    def __init__(self, path):
        super().__init__()
        self.html, self.elements = path.read_text(encoding="utf-8"), []
        self._open, self._texts = [], []
        self.feed(self.html)
        assert self._open == []

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        if tag != "meta":
            self._open.append((tag, dict(attrs).get("id")))

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    def handle_data(self, data):
        self._texts.append(({name for pair in self._open for name in pair}, data))

    def raw(self, name):
        return "".join(data for names, data in self._texts if name in names)

    def text(self, name="body"):
        return " ".join(" ".join(data for names, data in self._texts if name in names).split())

    def count(self, tag):
        return sum(name == tag for name, _ in self.elements)
