"""Draws from a density of a few parameters, by emcee."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...checks import Floats

CHAINS = 16
_TAIL_DEGREES = 4


def run_chains(
    log_density: Callable[[Floats], Floats],
    mode: Floats,
    covariance: Floats | None,
    warmup: int,
    steps: int,
    random: np.random.Generator,
) -> Floats:
    """Points by step and chain. ``log_density`` takes points as rows.

    The warm-up moves the chains as an ensemble, which learns the density's shape whatever its
    scale. After it they move independently of each other, as R-hat assumes: mostly by jumps from
    a Student distribution of that shape, which forget the last point at once, and else by a random
    walk.
    """
    import emcee

    def run(start: Floats, count: int, moves: object) -> Floats:
        sampler = emcee.EnsembleSampler(CHAINS, mode.size, log_density, moves=moves, vectorize=True)
        sampler.random_state = np.random.RandomState(random.integers(2**32)).get_state()
        sampler.run_mcmc(start, count, skip_initial_state_check=True)
        return np.asarray(sampler.get_chain())

    start = _scatter(log_density, mode, covariance, random)
    warm = run(start, warmup, emcee.moves.StretchMove())
    settled = warm[warmup // 3 :].reshape(-1, mode.size)
    centre, root = settled.mean(axis=0), _root(np.atleast_2d(np.cov(settled.T)))
    whiten = np.linalg.inv(root)

    def log_student(points: Floats) -> Floats:
        squares = np.sum(((points - centre) @ whiten.T) ** 2, axis=1)
        return np.asarray(-(_TAIL_DEGREES + mode.size) / 2 * np.log1p(squares / _TAIL_DEGREES))

    def propose(points: Floats, _: object) -> tuple[Floats, Floats]:
        moves = random.standard_normal(points.shape) @ root.T
        spread = np.sqrt(_TAIL_DEGREES / random.chisquare(_TAIL_DEGREES, (CHAINS, 1)))
        jumps, jumping = centre + moves * spread, random.random(CHAINS) < 0.8
        correction = np.where(jumping, log_student(points) - log_student(jumps), 0)
        return np.where(jumping[:, None], jumps, points + moves), correction

    return run(warm[-1], steps, emcee.moves.MHMove(propose))


def _root(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray(vectors * np.sqrt(np.maximum(values, max(1e-14 * values[-1], 1e-28))))


def _scatter(
    log_density: Callable[[Floats], Floats],
    mode: Floats,
    covariance: Floats | None,
    random: np.random.Generator,
) -> Floats:
    """Starting points round the mode, wider than the density, but not where it is all but zero."""
    root = np.eye(mode.size) * 0.1 if covariance is None else 1.5 * _root(covariance)
    floor = log_density(mode[None])[0] - 15
    points, waiting = np.tile(mode, (CHAINS, 1)), np.ones(CHAINS, dtype=bool)
    for attempt in range(200):
        trials = mode + 0.85**attempt * random.standard_normal(points.shape) @ root.T
        good = waiting & (log_density(trials) > floor)
        points[good], waiting = trials[good], waiting & ~good
        if not waiting.any():
            break
    return points
