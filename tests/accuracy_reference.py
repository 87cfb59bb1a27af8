"""Recomputes reference/accuracy.json without oprisk, and compares; --write replaces its figures.

    python tests/accuracy_reference.py

oprisk inverts a Laplace transform on these cells. Here each loss is put on a lattice so as to keep
its mean and variance, an FFT in extended precision gives the total's tail, and the step halves
until Richardson's extrapolations agree. The severities are SciPy's.
"""

import argparse
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft, integrate, optimize, special, stats

FILE = Path(__file__).parent / "reference" / "accuracy.json"
FIGURES = "value_at_risk", "expected_shortfall"
PADDING, DAMPING = 2, 26  # what wraps round is exp(-26) of the tail
NEAR_CELLS = 256  # next to the start of the support, where a tail is steep
FEWEST_POINTS, MOST_POINTS = 2**12, 2**20

SCIPY = {
    "LogNormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "Lomax": lambda shape, scale: stats.lomax(shape, scale=scale),
    "Pareto": lambda shape, scale: stats.pareto(shape, scale=scale),
    "GeneralizedPareto": lambda shape, scale, loc=0: stats.genpareto(shape, loc, scale),
    "Weibull": lambda shape, scale, loc=0: stats.weibull_min(shape, loc, scale),
    "Gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "LogLogistic": lambda shape, scale: stats.burr12(shape, 1, scale=scale),
    "Burr": lambda c, k, scale: stats.burr12(c, k, scale=scale),
    "Frechet": lambda shape, scale: stats.invweibull(shape, scale=scale),
}


class Loss(NamedTuple):
    sf: Callable
    start: float
    mean: float


def severity(family, truncate_lower=None, **parameters):
    if family == "LogGamma":
        shape, rate = parameters["shape"], parameters["rate"]
        return Loss(
            lambda x: special.gammaincc(shape, rate * np.log(x)), 1, (1 - 1 / rate) ** -shape
        )
    loss = SCIPY[family](**parameters)
    if truncate_lower is None:
        return Loss(loss.sf, float(loss.support()[0]), float(loss.mean()))

    def sf(x):
        return loss.sf(x) / loss.sf(truncate_lower)

    def in_logs(y):
        return math.exp(y) * sf(truncate_lower * math.exp(y))

    area = integrate.quad(in_logs, 0, 60, epsabs=0, epsrel=1e-13, limit=200)[0]
    return Loss(sf, truncate_lower, truncate_lower * (1 + area))


def frequency(family, **p):
    """The mean, and log E (1 - w)^N as a function of w."""
    if family == "Poisson":
        return p["rate"], lambda w: -p["rate"] * w
    if family == "NegativeBinomial":
        return p["mu"], lambda w: -p["size"] * np.log1p(p["mu"] / p["size"] * w)
    if family == "Binomial":
        return p["trials"] * p[
            "probability"
        ], lambda w: p["trials"] * np.log1p(-p["probability"] * w)
    horizon, decay, jump = p.get("horizon", 1), p["decay"], p["mean_jump"] / p["decay"]

    def shot_noise(w):  # Campbell's formula, over the shocks before and within the horizon
        faded = np.log1p(-jump * w * math.expm1(-decay * horizon)) / decay
        return -p["shock_rate"] * jump * w / (1 + jump * w) * (horizon + faded)

    return p["shock_rate"] * jump * horizon, shot_noise


def areas(function, edges, order):
    """Between successive edges, by Gauss's rule."""
    widths = np.diff(edges)
    nodes, weights = np.polynomial.legendre.leggauss(order)
    values = (
        w * function(edges[:-1] + widths * (1 + t) / 2) for t, w in zip(nodes, weights, strict=True)
    )
    return widths / 2 * sum(values)


def step_means(function, start, step, points):
    """The mean over each step of a function that is taken as 0 below ``start``."""
    edges, first = step * np.arange(points + 1), int(start / step)
    near, means = first + NEAR_CELLS, np.zeros(points)
    toward_start = start + (edges[first + 1] - start) * np.r_[0, 2.0 ** np.arange(-80, 1)]
    second = start + np.geomspace(*edges[first + 1 : first + 3] - start, 40)
    means[first : first + 2] = [areas(function, cuts, 20).sum() for cuts in (toward_start, second)]
    means[first + 2 : near] = areas(function, edges[first + 2 : near + 1], 20)
    means[near:] = areas(function, edges[near:], 3)
    return means / np.diff(edges)


def lattice_tail(loss, step, points):
    """P(the loss on the lattice > k): the mean of its sf over the kth step, which keeps its mean.

    That adds to its variance, which many losses a year would make much of, so the first two points
    take it away again.
    """
    below = np.clip(loss.start / step - np.arange(points), 0, 1)
    tail = below + step_means(loss.sf, loss.start, step, points)
    skews = step_means(lambda x: (1 - 2 * (x / step % 1)) * loss.sf(x), loss.start, step, points)
    added = np.sum(below * (1 - below) + skews)
    tail[:2] += added / 2, -added / 2
    return tail


def total_tail(log_pgf, tail):
    """P(S > k), whose generating function is (1 - pgf) / (1 - z)."""
    size = PADDING * tail.size
    rate = np.longdouble(DAMPING) / size
    damping = np.exp(-rate * np.arange(tail.size))
    turn = 8 * np.arctan(np.longdouble(1)) / size
    gap = -np.expm1(-rate - 1j * turn * np.arange(size // 2 + 1))
    spectrum = -np.expm1(log_pgf(gap * fft.rfft(tail * damping, size))) / gap
    return fft.irfft(spectrum)[: tail.size] / damping


def on_lattice(log_pgf, loss, beyond, reach, points):
    """The quantile with ``beyond`` above it, and E min(S, quantile); None if out of reach."""
    step = reach / points
    tail = total_tail(log_pgf, lattice_tail(loss, step, points))
    k = int(np.argmax(tail < beyond))
    if not 3 <= k < points - 3:
        return None
    # The lattice's tail at k stands for the true one half a step further on.
    around = (tail[k - 3 : k + 3] - beyond).astype(float)
    curve = np.polynomial.Polynomial.fit(np.arange(-3, 3) + 0.5, around, 5)
    offset = optimize.brentq(curve, -0.5, 0.5, xtol=1e-14)
    limited = tail[:k].sum() + offset * beyond + curve.integ(lbnd=0)(offset)
    return np.array([k + offset, limited]) * step


def figures(case, rtol=1e-9):
    """The value at risk and the shortfall, and how far the last two extrapolations differ."""
    (rate, log_pgf), loss = frequency(**case["frequency"]), severity(**case["severity"])
    beyond = round(1 - case["level"], 15)
    reach = max(4 * loss.start, 1e-9)
    while rate * loss.sf(reach) > beyond:
        reach *= 2
    while (rough := on_lattice(log_pgf, loss, beyond, reach, FEWEST_POINTS)) is None:
        reach *= 2
    reach, points, found, gap = 1.05 * float(rough[0]), FEWEST_POINTS, [], math.inf
    while gap > rtol and points <= MOST_POINTS:
        quantile, limited = on_lattice(log_pgf, loss, beyond, reach, points)
        found.append(np.array([quantile, quantile + (rate * loss.mean - limited) / beyond]))
        points *= 2
        if len(found) >= 3:
            last = np.array(found[-3:], dtype=float)[:, : 1 + (loss.mean < math.inf)]
            before, best = (4 * last[1:] - last[:-1]) / 3
            gap = np.abs(best / before - 1).max()
    return dict(zip(FIGURES, [*best.tolist(), math.inf], strict=False)), gap


def difference(case, found):
    """The larger relative difference from the figures in the file."""
    pairs = [(float(case[name]), found[name]) for name in FIGURES]
    return max(0 if old == new else abs(new / old - 1) for old, new in pairs)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--write", action="store_true", help="replace the figures in the file")
    write, cases, worst = parser.parse_args().write, json.loads(FILE.read_text("utf-8")), 0
    print("from the file  own error  frequency, severity, level")
    for case in cases:
        found, gap = figures(case)
        worst = max(worst, apart := difference(case, found))
        names = (" ".join(map(str, case[part].values())) for part in ("frequency", "severity"))
        print(f"{apart:13.1e}  {gap:9.1e}  {', '.join(names)}, {case['level']}", flush=True)
        case |= {k: float(f"{v:.10g}") if v < math.inf else "inf" for k, v in found.items()}
        case["methods_agree_to"] = float(f"{max(gap, 1e-9):.0e}")
    print(f"The largest difference from the file is {worst:.1e}.")
    if write:
        FILE.write_text("[\n" + ",\n".join(map(json.dumps, cases)) + "\n]\n", "utf-8")


if __name__ == "__main__":
    main()
