"""Priors, posteriors and their capital: the code behind ``op.bayes``."""
