"""Other packages' calls. Each imports its package when called, so that a missing one is skipped.

The ``*_var`` functions take log2 of the points and the step. Without them, a package uses its own
defaults.
"""

import math
import shutil
import subprocess

from . import by_hand
from .cases import LEVEL


def aggregate_var(case, log2=None, step=None, padding=1):
    from aggregate import Aggregate

    if case.is_lognormal:
        name, (shape, scale, loc) = "lognorm", (case.params[1], math.exp(case.params[0]), 0)
    else:
        name, (shape, scale, loc) = "genpareto", case.params
    cell = Aggregate(
        "cell",
        exp_en=case.rate,
        freq_name="poisson",
        sev_name=name,
        sev_a=shape,
        sev_scale=scale,
        sev_loc=loc,
    )
    if log2 is None:
        cell.update(log2=16, bs=0)
    else:  # normalising would spread the tail that a short grid cuts off over the body
        cell.update(log2=log2, bs=step, padding=padding, normalize=False, x_min=0)
    return cell.q(LEVEL)


def gemact_var(case, log2=None, step=None, tilt=0, method="fft"):
    """Its one method that needs no step is simulation."""
    import gemact
    import twiggy

    twiggy.emitters["*"].min_level = twiggy.levels.ERROR
    if case.is_lognormal:
        name, values = "lognormal", {"scale": math.exp(case.params[0]), "shape": case.params[1]}
    else:
        name, values = "genpareto", dict(zip(("c", "scale", "loc"), case.params, strict=True))
    options = {"aggr_loss_dist_method": "mc", "random_state": 1}
    if log2 is not None:
        options = {
            "aggr_loss_dist_method": method,
            "n_aggr_dist_nodes": 2**log2,
            "n_sev_discr_nodes": 2**log2,  # by default the severity gets an eighth of the grid
            "sev_discr_step": step,
            "tilt": tilt > 0,
            "tilt_value": tilt / 2**log2,
        }
    parts = gemact.Severity(name, values), gemact.Frequency("poisson", {"mu": case.rate})
    return float(gemact.LossModel(*parts, **options).ppf(LEVEL))


def _prospicio_cell(case):
    from prospicio.distributions import GeneralizedPareto, Lognormal, Poisson

    return Poisson(case.rate), (Lognormal if case.is_lognormal else GeneralizedPareto)(*case.params)


def prospicio_var(case, log2=None, step=None, method="fft"):
    from prospicio import aggregate
    from prospicio.distributions import Grid

    frequency, severity = _prospicio_cell(case)
    if log2 is None:
        return aggregate.fft_auto(frequency, severity)[0].quantile(LEVEL)
    loss = Grid.local_moment(severity, step, 2**log2)[0]
    return getattr(aggregate, method)(frequency, loss, 2**log2)[0].quantile(LEVEL)


def prospicio_years(case, years):
    from prospicio.aggregate import simulate_events

    return simulate_events(*_prospicio_cell(case), years, 1).totals()


def lossmodels_var(case, log2=None, step=None):
    """By default it simulates. Its Pareto has no location, so the case's is left out."""
    import lossmodels
    from lossmodels import aggregate

    first, second = case.params[:2]
    frequency = lossmodels.Poisson(case.rate)
    if case.is_lognormal:
        severity = lossmodels.Lognormal(first, second)
    else:
        severity = lossmodels.ParetoII(1 / first, second / first)
    if log2 is None:
        years = lossmodels.CollectiveRiskModel(frequency, severity).sample(100_000, rng=1)
        return aggregate.var(years, LEVEL)
    loss = aggregate.discretize_severity(severity, step, (2**log2 - 1) * step)
    total = aggregate.fft_aggregate_poisson(frequency, loss, 2 ** (log2 + 2) - 1)
    return aggregate.var_from_pmf(total, step, LEVEL)


def riskpy_var(case, log2, step, padding=2):
    """open-riskpy takes a lattice whose probabilities add up to 1, so NumPy makes that."""
    from riskpy import FourierTransform

    loss = by_hand.masses(case, log2, step).clip(min=0)
    loss[-1] += 1 - loss.sum()
    total = FourierTransform.compound_poisson_pmf(loss.tolist(), case.rate, padding << log2)
    return by_hand.lattice_var(total, step)


def riskpy_years(case, years):
    """It has lognormal losses only."""
    from riskpy import MonteCarloSimulator

    return MonteCarloSimulator(years, 1).simulate_aggregate_loss(case.rate, *case.params)


def _in_r(work):
    """The value of an R expression, and its seconds. R times it, so as not to count starting R."""
    if not shutil.which("Rscript"):
        raise ModuleNotFoundError("R is not installed", name="actuar")
    script = (
        "library(actuar, warn.conflicts = FALSE); began <- Sys.time(); "
        f"value <- suppressWarnings({work}); "
        "cat(format(c(value, difftime(Sys.time(), began, units = 'secs')), digits = 17))"
    )
    run = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    if "no package called" in run.stderr:
        raise ModuleNotFoundError("R has no actuar", name="actuar")
    if run.returncode:
        raise RuntimeError(run.stderr.strip())
    value, seconds = map(float, run.stdout.split())
    return value, seconds


def _actuar_loss(case):
    """Its name and arguments. actuar's `genpareto` is another distribution."""
    if case.is_lognormal:
        return "lnorm", f"{case.params[0]}, {case.params[1]}"
    shape, scale, loc = case.params
    return "pareto2", f"min = {loc}, shape = {1 / shape}, scale = {scale / shape}"


def actuar_var(case, log2, step):
    name, values = _actuar_loss(case)
    loss = (
        f"discretize(p{name}(x, {values}), from = 0, to = {step * 2**log2}, step = {step}, "
        f"method = 'unbiased', lev = lev{name}(x, {values}))"
    )
    total = (
        f"aggregateDist('recursive', model.freq = 'poisson', model.sev = {loss}, "
        f"lambda = {case.rate}, x.scale = {step}, maxit = {2**log2 - 1}, tol = 1e-12)"
    )
    return _in_r(f"VaR({total}, {LEVEL})")


def actuar_years(case, years):
    name, values = _actuar_loss(case)
    return _in_r(f"mean(rcompound({years}, rpois({case.rate}), r{name}({values})))")
