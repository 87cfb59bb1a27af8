"""Priors from external losses or from judgement, updated by the bank's own losses."""

from .inference.bayes.capital import PosteriorCapital, posterior_capital
from .inference.bayes.conjugate import predictive_count, update_rate, update_tail_index
from .inference.bayes.posterior import Posterior
from .inference.bayes.priors import ExternalPrior, external_prior
from .inference.bayes.severity import sample_posterior

__all__ = [
    "ExternalPrior",
    "Posterior",
    "PosteriorCapital",
    "external_prior",
    "posterior_capital",
    "predictive_count",
    "sample_posterior",
    "update_rate",
    "update_tail_index",
]
