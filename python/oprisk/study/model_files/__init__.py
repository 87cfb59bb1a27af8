"""Laws, portfolios and fitted models as JSON."""
