"""Small loss histories with known truth, and the command run in this process."""

import contextlib
import io
import json
from typing import NamedTuple

import numpy as np

import oprisk as op
from oprisk.cli import main

LAW = op.LogNormal(9, 1.5).truncate(lower=1000)


def rows(counts, law=LAW, label="a", first_year=2015):
    """Losses at the law's quantiles, in a fixed shuffle, spread evenly over each year."""
    size = sum(counts)
    amounts = np.random.default_rng(size).permutation(law.ppf((np.arange(size) + 0.5) / size))
    days = [
        np.datetime64(f"{first_year + year}-01-01")
        + np.timedelta64(int(365 * (index + 0.5) / count), "D")
        for year, count in enumerate(counts)
        for index in range(count)
    ]
    return [(str(day), label, round(float(x), 2)) for day, x in zip(days, amounts, strict=True)]


def text(*groups):
    lines = (f'{day},"{label}",{amount}\n' for group in groups for day, label, amount in group)
    return "date,line,loss\n" + "".join(lines)


def losses(*groups, **options):
    return op.read_losses(io.StringIO(text(*groups)), **options)


def three_cells():
    """Two cells that stand alone, and a thin one."""
    return (
        rows([20, 31, 12, 25, 9, 35, 14, 22], label="Retail"),
        rows([8] * 8, op.LogNormal(10, 1.2).truncate(lower=1000), "Trading"),
        rows([1, 0, 2, 1, 0, 1, 1, 1], label="Agency"),
    )


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(name):
            raise AssertionError(f"{name} is not strict JSON")

        assert (self.status, self.err) == (0, "")
        return json.loads(self.out, parse_constant=refuse)

    @property
    def words(self):
        assert (self.status, self.err) == (0, "")
        return " ".join(self.out.split())


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Run(status, out.getvalue(), err.getvalue())


def refusal(*arguments):
    """The one line that a mistake gets."""
    status, out, err = run(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1), err
    assert err.startswith("oprisk: error: ")
    return err
